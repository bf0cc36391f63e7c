"""The company file as one item of the budgets table.

Its content is JSON text, since a DynamoDB map would lose the order in which entries are tried.
"""

import gzip
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ddbudget.domain.errors import InputError
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.no_data import Availability, Missing, NoData

NAME = "#company"
VERSION = 1
MOST_BYTES = 400_000
"""DynamoDB allows an item 409,600."""
REPLACEABLE: dict[str, Any] = {
    "ConditionExpression": "(attribute_not_exists(#version) OR #version IN (:number, :text)) AND "
    "(attribute_exists(content) OR "
    "(attribute_not_exists(amount) AND attribute_not_exists(amounts)))",
    "ExpressionAttributeNames": {"#version": "version"},
    "ExpressionAttributeValues": {":number": VERSION, ":text": str(VERSION)},
}
"""The condition that the item is neither a later release's, nor a budget."""


@dataclass(frozen=True, slots=True)
class StoredCompany:
    company: Company | NoData
    newer: bool = False
    """Written by a later release, so we must neither read nor replace it."""


def is_company(item: Mapping[str, Any]) -> bool:
    """Earlier releases let a budget have this name. Only a budget has an amount."""
    has_amount = "amount" in item or "amounts" in item
    return item["name"] == NAME and ("content" in item or not has_amount)


def as_text(company: Company) -> str:
    return company.model_dump_json(exclude_defaults=True)


def company_item(company: Company) -> dict[str, Any]:
    """It has no `managed_by`, so that an earlier release's `--prune` leaves it."""
    text = as_text(company)
    if len(text.encode()) <= MOST_BYTES:
        return {"name": NAME, "version": VERSION, "content": text}
    packed = gzip.compress(text.encode(), mtime=0)
    if len(packed) > MOST_BYTES:
        raise InputError(
            f"The company file is too large for the stack: compressed, it has {len(packed):,} "
            f"bytes, and the limit is {MOST_BYTES:,}. Let wildcards stand for many values."
        )
    return {"name": NAME, "version": VERSION, "content": packed}


def read_company_item(item: Mapping[str, Any]) -> StoredCompany:
    if str(item.get("version", VERSION)) != str(VERSION):
        why = "was written by a later release of ddbudget. Upgrade ddbudget"
        return StoredCompany(_unreadable(why), newer=True)
    try:
        content = item["content"]
        text = content if isinstance(content, str) else gzip.decompress(content.value)
        return StoredCompany(Company.model_validate_json(text))
    except (KeyError, AttributeError, ValueError, OSError, EOFError, zlib.error):
        why = "is damaged. Run `ddbudget budgets apply` with the company file to write it again"
        return StoredCompany(_unreadable(why))


def _unreadable(why: str) -> NoData:
    return NoData(
        availability=Availability.UNAVAILABLE,
        missing=Missing.COMPANY,
        reason=f"the stack's company file (the item {NAME} in the budgets table) {why}",
    )
