"""The budgets table. An item is a budget as people write it, keyed by its name, or the company."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ddbudget.domain.budgets.budget import MAX_BUDGETS, Budget, FieldError, InvalidBudget
from ddbudget.domain.errors import DdbudgetError, NewerFormatError
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.no_data import NoData
from ddbudget.store.company import (
    NAME,
    REPLACEABLE,
    StoredCompany,
    company_item,
    is_company,
    read_company_item,
)

if TYPE_CHECKING:
    from mypy_boto3_dynamodb.service_resource import Table

VERSION = 1


@dataclass(frozen=True, slots=True)
class StoredBudget:
    budget: Budget | InvalidBudget
    managed_by: str | None
    newer: bool = False
    """Written by a later release, so we must neither read nor replace it."""


@dataclass(frozen=True, slots=True)
class Contents:
    stored: list[StoredBudget]
    stored_company: StoredCompany | None

    @property
    def budgets(self) -> list[Budget | InvalidBudget]:
        return [each.budget for each in self.stored]

    @property
    def company(self) -> Company | NoData:
        return self.stored_company.company if self.stored_company else NO_COMPANY


class BudgetTable:
    def __init__(self, table: Table) -> None:
        self._table = table

    def contents(self) -> Contents:
        """Every budget by name, and the company. An item that does not validate spoils no other."""
        found, company = [], None
        for item in self._scan():
            if is_company(item):
                company = read_company_item(item)
            else:
                found.append(_read(item))
            if len(found) > MAX_BUDGETS:
                raise DdbudgetError(
                    f"The budgets table has more than {MAX_BUDGETS:,} items, which is the limit. "
                    "Delete some, or let one `for_each` budget stand for many."
                )
        return Contents(sorted(found, key=lambda each: each.budget.name), company)

    def stored(self) -> list[StoredBudget]:
        return self.contents().stored

    def budgets(self) -> list[Budget | InvalidBudget]:
        return self.contents().budgets

    def company(self) -> Company | NoData:
        return self.contents().company

    def put(self, budget: Budget, *, managed_by: str, take_over: bool = True) -> None:
        """Never replaces an item of a newer format, nor, without `take_over`, another's."""
        item = _plain(budget.written()) | {"version": VERSION, "managed_by": managed_by}
        with self._unless_changed(budget.name):
            condition = _replaceable(None if take_over else managed_by)
            self._table.put_item(Item=item, **condition)

    def delete(self, name: str, *, managed_by: str | None = None) -> None:
        """Never deletes an item of a newer format, nor, given `managed_by`, another's."""
        with self._unless_changed(name):
            condition = _replaceable(managed_by)
            self._table.delete_item(Key={"name": name}, **condition)

    def put_company(self, company: Company) -> None:
        with self._unless_changed(NAME):
            self._table.put_item(Item=company_item(company), **REPLACEABLE)

    def delete_company(self) -> None:
        with self._unless_changed(NAME):
            self._table.delete_item(Key={"name": NAME}, **REPLACEABLE)

    @contextmanager
    def _unless_changed(self, name: str) -> Iterator[None]:
        try:
            yield
        except self._table.meta.client.exceptions.ConditionalCheckFailedException:
            raise DdbudgetError(
                f"Someone else has just written the budget {name!r}, so it was left as it is. "
                "Run `ddbudget budgets plan` to see how it differs."
            ) from None

    def _scan(self) -> Iterator[Mapping[str, Any]]:
        pages = self._table.meta.client.get_paginator("scan")
        for page in pages.paginate(TableName=self._table.name, ConsistentRead=True):
            yield from page["Items"]


def _replaceable(owner: str | None) -> dict[str, Any]:
    """The condition that an item is absent, or in our format and, if one is named, `owner`'s."""
    allowed = "attribute_not_exists(#version) OR #version IN (:number, :text)"
    values: dict[str, object] = {":number": VERSION, ":text": str(VERSION)}
    if owner:
        allowed = f"({allowed}) AND managed_by = :owner"
        values[":owner"] = owner
    return {
        "ConditionExpression": f"attribute_not_exists(#name) OR ({allowed})",
        "ExpressionAttributeNames": {"#name": "name", "#version": "version"},
        "ExpressionAttributeValues": values,
    }


def _read(item: Mapping[str, Any]) -> StoredBudget:
    fields = dict(item)
    version = fields.pop("version", VERSION)
    owner = str(fields.pop("managed_by", None) or "") or None
    if str(version) != str(VERSION):
        refusal = NewerFormatError("This item", version, VERSION)
        return StoredBudget(InvalidBudget.of(fields, refusal), owner, newer=True)
    try:
        budget = Budget.model_validate(fields)
        if budget.name != fields["name"]:
            raise FieldError("name", "name: remove the spaces around it")
    except ValueError as error:
        return StoredBudget(InvalidBudget.of(fields, error), owner)
    return StoredBudget(budget, owner)


def _plain(value: Any) -> Any:
    """DynamoDB takes lists, not tuples, and plain text for keys."""
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    return value
