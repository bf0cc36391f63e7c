"""The folder of plain CSV files that the stack writes for each closed month."""

import re
from dataclasses import dataclass
from urllib.parse import quote

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Account
from ddbudget.store.blobs import Blobs
from ddbudget.store.snapshots import account_path

FOCUS_FILE = "focus.csv"
_OURS = re.compile(r"focus\.csv|chargeback-by-[\w.~%-]+\.csv")


def chargeback_file(key: str) -> str:
    return f"chargeback-by-{quote(key, safe='')}.csv"


@dataclass(frozen=True, slots=True)
class Exports:
    blobs: Blobs
    bucket_name: str
    account: Account

    def address(self, month: Month) -> str:
        return f"s3://{self.bucket_name}/{self._folder(month)}/"

    def names(self, month: Month) -> set[str]:
        """Whatever else people have put in the folder is left out."""
        return set(filter(_OURS.fullmatch, self.blobs.names(self._folder(month))))

    def put(self, month: Month, name: str, body: bytes) -> None:
        self.blobs.put(f"{self._folder(month)}/{name}", body)

    def delete(self, month: Month, name: str) -> None:
        self.blobs.delete(f"{self._folder(month)}/{name}")

    def _folder(self, month: Month) -> str:
        return f"exports/{account_path(self.account)}/{month}"
