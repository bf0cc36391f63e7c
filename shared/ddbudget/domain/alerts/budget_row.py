"""One budget's line in a list of budgets: a digest, a month's close, or the reply to `/budget`."""

from datetime import date
from decimal import Decimal
from operator import not_
from typing import Self

from pydantic import Field

from ddbudget.domain.budgets.budget import InvalidBudget
from ddbudget.domain.record import Record
from ddbudget.domain.standing.result import Result, Status

MOST_LINES = 40
"""A list shows this many budgets, and counts the rest."""


class BudgetRow(Record):
    name: str
    status: Status
    amount: Decimal | None = None
    currency: str | None = Field(default=None, exclude_if=not_)
    own_amount: Decimal | None = Field(default=None, exclude_if=not_)
    actual: Decimal | None = None
    shared: Decimal | None = Field(default=None, exclude_if=not_)
    forecast: Decimal | None = None
    earlier: Decimal | None = None
    """In a digest, the forecast in the previous one. At a month's close, our estimate."""
    earlier_actual: Decimal | None = None
    """The spend in the previous digest."""
    snoozed_until: date | None = None
    unmatched: bool = False
    silent: bool = False
    invalid: bool = False

    @classmethod
    def of(
        cls,
        result: Result,
        *,
        earlier: Decimal | None = None,
        earlier_actual: Decimal | None = None,
        snoozed_until: date | None = None,
    ) -> Self:
        return cls(
            name=result.name,
            status=result.status,
            amount=result.budget.amount,
            currency=result.budget.currency,
            own_amount=result.budget.own_amount,
            actual=result.actual,
            shared=result.shared,
            forecast=result.forecast,
            earlier=earlier,
            earlier_actual=earlier_actual,
            snoozed_until=snoozed_until,
            unmatched=result.unmatched is not None,
            silent=result.silent is not None,
        )

    @classmethod
    def of_invalid(cls, budget: InvalidBudget) -> Self:
        return cls(name=budget.name, status=Status.NO_DATA, invalid=True)

    @property
    def is_on_track(self) -> bool:
        """A budget that is invalid, or has no data, is not `ok`."""
        return self.status is Status.OK and not (self.unmatched or self.silent)

    @property
    def urgency(self) -> int:
        """Sorts the worst first. A budget that cannot alert is worse than one on track."""
        return -(Status.NO_DATA if self.unmatched else self.status).severity
