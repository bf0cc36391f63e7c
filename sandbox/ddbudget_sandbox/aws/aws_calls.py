"""One place that every boto3 call in the process goes through."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest.mock import patch

from botocore.client import BaseClient
from botocore.response import StreamingBody

from ddbudget_sandbox.aws.template import Json


@dataclass(frozen=True)
class AwsCall:
    """A call as boto3 was given it, such as `s3`, `PutObject` and its keyword arguments."""

    service: str
    operation: str
    params: Json


class RefusedError(Exception):
    """An answer that the caller gets as the `ClientError` that AWS would have caused."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class ReplyLost(BaseException):
    """Raised by a hook after a call: AWS applied it, but botocore never heard and repeats it."""


def stream(body: bytes) -> StreamingBody:
    """A reply's body, as boto3 hands it over."""
    raw: Any = io.BytesIO(body)
    return StreamingBody(raw, len(body))


@contextmanager
def intercepted(route: Callable[[AwsCall, Callable[[], Json]], Json]) -> Iterator[None]:
    """Give each call to `route`, along with a way to send it on to moto.

    botocore's own events would miss the clients of any session but the one they are set on.
    """
    send = vars(BaseClient)["_make_api_call"]

    def make_api_call(client: BaseClient, operation: str, params: Json) -> Json:
        call = AwsCall(client.meta.service_model.service_name, operation, params)
        try:
            return route(call, partial(send, client, operation, params))
        except RefusedError as refusal:
            reply: Any = {"Error": {"Code": refusal.code, "Message": str(refusal)}}
            error: Any = client.exceptions.from_code(refusal.code)
            raise error(reply, operation) from None

    with patch.object(BaseClient, "_make_api_call", make_api_call):
        yield
