"""Where snapshots lie: a bucket in the stack, a folder for the command line."""

from __future__ import annotations

import os
import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from ddbudget.domain.errors import InputError

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client


class Blobs(Protocol):
    """Bytes by key, visible whole or not at all."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, body: bytes) -> None: ...

    def delete(self, key: str) -> None: ...

    def names(self, folder: str) -> list[str]:
        """What lies directly under `folder/`, in order."""


class Bucket:
    def __init__(self, s3: S3Client, name: str) -> None:
        self._s3 = s3
        self._name = name

    def get(self, key: str) -> bytes | None:
        try:
            return self._s3.get_object(Bucket=self._name, Key=key)["Body"].read()
        except self._s3.exceptions.NoSuchKey:
            return None

    def put(self, key: str, body: bytes) -> None:
        kind = "text/csv; charset=utf-8" if key.endswith(".csv") else "binary/octet-stream"
        self._s3.put_object(Bucket=self._name, Key=key, Body=body, ContentType=kind)

    def delete(self, key: str) -> None:
        self._s3.delete_object(Bucket=self._name, Key=key)

    def names(self, folder: str) -> list[str]:
        prefix = f"{folder}/"
        paginator = self._s3.get_paginator("list_objects_v2")
        keys = []
        for page in paginator.paginate(Bucket=self._name, Prefix=prefix, Delimiter="/"):
            keys += [each["Key"] for each in page.get("Contents", [])]
            keys += [each["Prefix"] for each in page.get("CommonPrefixes", [])]
        return sorted(key.removeprefix(prefix).rstrip("/") for key in keys)


class Folder:
    def __init__(self, root: Path) -> None:
        self._root = root

    def get(self, key: str) -> bytes | None:
        try:
            return (self._root / key).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._unusable(error) from None

    def put(self, key: str, body: bytes) -> None:
        path = self._root / key
        draft = path.with_name(f".{secrets.token_hex(8)}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(body)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            raise self._unusable(error) from None

    def delete(self, key: str) -> None:
        (self._root / key).unlink(missing_ok=True)

    def names(self, folder: str) -> list[str]:
        return sorted(path.name for path in (self._root / folder).glob("[!.]*"))

    def _unusable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot keep snapshots in {self._root}: {error.strerror}. "
            "Name another folder with --snapshots."
        )
