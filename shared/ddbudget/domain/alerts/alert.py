"""The event that is published for each alert and notice."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    SerializationInfo,
    TypeAdapter,
    ValidationInfo,
    field_serializer,
    field_validator,
)

from ddbudget.domain.alerts.details import DETAILS_BY_KIND, Details, DigestDetails
from ddbudget.domain.budgets.alert_kinds import Kind as Kind
from ddbudget.domain.budgets.routes import audience
from ddbudget.domain.record import Record
from ddbudget.domain.standing.result import Result, Standing

VERSION = 1
LONGEST_TEXT = 450
"""Longer than any real name. A full list of budgets with names of this length still fits SNS's
limit of 256 KB, even if every character becomes a 12-byte JSON escape."""

Number = Annotated[
    Decimal, PlainSerializer(lambda n: int(n) if n == int(n) else float(n), when_used="json")
]
"""A Decimal that is a number in JSON, where money is a string."""


class Alert(Record):
    """Every field but `details` is public: users' programs read them."""

    version: int = VERSION
    id: str
    kind: Kind
    budget: str | None = None
    period: str | None = None
    threshold: Number | None = None
    data_through: date | None = None
    amount: Decimal | None = None
    actual: Decimal | None = None
    forecast: Decimal | None = None
    forecast_low: Decimal | None = None
    forecast_high: Decimal | None = None
    chance_over: float | None = None
    forecast_if_lasting: Decimal | None = None
    runs_out: date | None = None
    cost: Decimal | None = None
    details: Details = Field(default={}, validate_default=True)
    """Of the type that `DETAILS_BY_KIND` gives for this kind."""

    @field_validator("details", mode="before")
    @classmethod
    def _as_type_for_kind(cls, details: object, info: ValidationInfo) -> object:
        if "kind" not in info.data:
            return details  # The kind is invalid, and pydantic reports that.
        return _adapter(info.data["kind"]).validate_python(details)

    @field_serializer("details")
    def _with_all_fields(self, details: Details, info: SerializationInfo) -> Any:
        """By itself, pydantic would write only the fields of the base class."""
        mode: Literal["json", "python"] = "json" if info.mode_is_json() else "python"
        return _adapter(self.kind).dump_python(details, mode=mode)

    @classmethod
    def about(
        cls,
        result: Result,
        standing: Standing,
        kind: Kind,
        alert_id: str,
        details: Details,
        *,
        threshold: Decimal | None = None,
    ) -> Self:
        """An alert with a budget's figures, for those of its routes that want this kind."""
        budget = result.budget
        alert = cls(
            id=alert_id,
            kind=kind,
            budget=budget.name,
            period=budget.period,
            threshold=threshold,
            data_through=result.through or standing.data_through,
            amount=budget.amount,
            actual=result.actual,
            forecast=result.forecast,
            forecast_low=result.forecast_low,
            forecast_high=result.forecast_high,
            chance_over=result.chance_over,
            forecast_if_lasting=result.forecast_if_lasting,
            runs_out=result.runs_out,
            details=replace(
                details,
                basis=standing.basis,
                shared=result.shared,
                currency=budget.currency,
                own_amount=budget.own_amount,
            ),
        )
        return alert.to(audience(budget.routes, kind))

    @property
    def routes(self) -> tuple[str | None, ...]:
        """Where it goes. None is the stack's default route."""
        details = self.details
        return (details.route,) if details.routes is None else details.routes

    def to(self, routes: Sequence[str | None]) -> Self:
        """A copy that goes to these routes. With none, it goes only to SNS and email."""
        first = routes[0] if routes else None
        several = None if len(routes) == 1 else tuple(routes)
        return self.with_details(replace(self.details, route=first, routes=several))

    def needs_message(self, route: str | None) -> bool:
        """False for a routine digest, or if another alert's message to the route includes it."""
        if isinstance(self.details, DigestDetails):
            return not self.details.routine
        return not self.details.told_with or route in self.details.told_apart

    def with_details(self, details: Details) -> Self:
        return self.model_copy(update={"details": details})

    def truncated(self) -> Self:
        """A copy with long texts cut short, so that no name or tag value makes it unsendable."""
        return self.model_validate(_truncate(self.model_dump()))


@cache
def _adapter(kind: Kind) -> TypeAdapter[Details]:
    return TypeAdapter(DETAILS_BY_KIND[kind])


def _truncate(value: object) -> object:
    match value:
        case str() if len(value) > LONGEST_TEXT:
            return f"{value[: LONGEST_TEXT - 1]}…"
        case dict():
            return {key: _truncate(each) for key, each in value.items()}
        case tuple():
            return tuple(map(_truncate, value))
    return value
