"""A budget, as people write it in a file or in the budgets table."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import cached_property
from operator import not_
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from ddbudget.domain.budgets.routes import (
    PLACEHOLDER,
    Route,
    RouteName,
    Routes,
    all_routes,
    readable_routes,
)
from ddbudget.domain.calendar import Month, Period
from ddbudget.domain.money import USD, ZERO, cents
from ddbudget.domain.record import Record
from ddbudget.domain.spend.scope import Exclusion, Scope
from ddbudget.domain.spend.written import Currency, Patterns, Tags, Text, listed, scope_of

MAX_BUDGETS = 100_000
DEFAULT_CONFIDENCE = Decimal(75)
LEAST_CONFIDENCE, MOST_CONFIDENCE = 10, 99
"""A forecast's range says little of smaller chances, and no forecast is certain."""
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MENTION = r"<?@?([UW][A-Z0-9]{2,20})>?|(?:<!subteam\^|@)?(S[A-Z0-9]{2,20})>?|(@[a-z0-9._-]{1,80})"


def _amount(value: object) -> Decimal:
    try:
        amount = Decimal(str(value))
        if 0 < cents(amount) < 10**12:
            return cents(amount)
    except InvalidOperation:
        raise ValueError(f"{value!r} is not an amount of dollars") from None
    raise ValueError(f"{value} is out of range: an amount is above zero and under a trillion")


def _amount_or_auto(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    return validate("auto" if str(value).lower() == "auto" else _amount(value))


def _confidence(percent: Decimal) -> Decimal:
    if not LEAST_CONFIDENCE <= percent <= MOST_CONFIDENCE:
        raise ValueError(
            f"{percent} is out of range: give a percent from {LEAST_CONFIDENCE} to "
            f"{MOST_CONFIDENCE}, such as {DEFAULT_CONFIDENCE}"
        )
    return percent


def _tolerance(value: object) -> Decimal:
    try:
        tolerance = Decimal(str(value))
        if 0 <= tolerance < 10**12:
            return cents(tolerance)
    except InvalidOperation:
        raise ValueError(f"{value!r} is not an amount of dollars") from None
    raise ValueError(f"{value} is out of range: a tolerance is zero or more, and under a trillion")


def _whole_month(edge: Callable[[Month], date]) -> BeforeValidator:
    """Accept a date for a month, where that loses nothing. Spreadsheets turn months into 1sts."""

    def convert(value: object) -> object:
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
            return value
        day = date.fromisoformat(str(value))
        if day not in (Month.of(day).first_day, edge(Month.of(day))):
            raise ValueError(f"a budget covers whole months: write {Month.of(day)}, not {day}")
        return Month.of(day)

    return BeforeValidator(convert)


def _mention(text: str) -> str:
    found = re.fullmatch(_MENTION, text)
    if not found or text in ("@here", "@channel", "@everyone"):
        raise ValueError("give the ID of a Slack user (U012AB3CD) or group (S012AB3CD)")
    return found[1] or found[2] or found[3]


Amount = Annotated[Decimal, BeforeValidator(_amount)]
AmountOrAuto = Annotated[Decimal | Literal["auto"], WrapValidator(_amount_or_auto)]
Percent = Annotated[Decimal, Field(gt=0, le=10_000, decimal_places=4)]
Thresholds = Annotated[
    tuple[Percent, ...],
    BeforeValidator(listed),
    Field(max_length=50),
    AfterValidator(lambda percents: tuple(sorted(set(percents)))),
]


class Exclude(Record):
    """What a budget leaves out. Each part is written as in the budget itself."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    tags: Tags = Field({}, description="Leaves out the usage that matches every one of these keys.")
    products: Patterns = Field((), description="Leaves out these products.")
    orgs: Patterns = Field((), description="Leaves out these Datadog organizations.")

    @cached_property
    def exclusion(self) -> Exclusion:
        scope = scope_of(self.tags, self.products, self.orgs)
        return Exclusion(scope.tags, scope.products, scope.orgs)


def _unless_empty(exclude: Exclude) -> Exclude | None:
    return exclude if exclude.tags or exclude.products or exclude.orgs else None


class Terms(Record):
    """What may differ between the budgets that one `for_each` makes."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    amount: AmountOrAuto | None = Field(
        None,
        description="Money for a period, or `auto`: the last closed months' average plus headroom.",
    )
    amounts: dict[Month, Amount] = Field(
        {}, description="Planned money for each month (YYYY-MM). Other months use `amount`."
    )
    headroom: Decimal = Field(
        Decimal(10), ge=0, le=1000, description="Percent added to an `auto` amount."
    )
    thresholds: Thresholds = Field(
        (Decimal(100),), description="Percents of the amount at which actual cost alerts."
    )
    forecast_thresholds: Thresholds = Field(
        (Decimal(100),), description="Percents of the amount at which the forecast alerts."
    )
    confidence: Annotated[Decimal, Field(decimal_places=4), AfterValidator(_confidence)] = Field(
        DEFAULT_CONFIDENCE,
        description="The chance, in percent, at which a forecast threshold alerts. "
        "50 alerts on the central forecast.",
    )
    tolerance: Annotated[Decimal, BeforeValidator(_tolerance)] | None = Field(
        None,
        description="USD by which the forecast must pass a threshold before it alerts. "
        "Else 2% of the amount or $500, whichever is less.",
    )
    slack: RouteName | None = Field(
        None, description="A channel (#name) or a webhook's name. Else the stack's default."
    )
    notify: Routes = Field(
        (), description="More routes: each a channel, a webhook's name, or `{route, kinds}`."
    )
    mention: Annotated[Text, AfterValidator(_mention)] | None = Field(
        None, description="The ID of the Slack user or group to call on an overrun."
    )

    @property
    def routes(self) -> tuple[Route, ...]:
        return all_routes(self.slack, self.notify)


class Budget(Terms):
    """An amount, the scope that it covers, and who hears when it is at risk."""

    name: Annotated[Text, Field(max_length=100)] = Field(description="Unique among the budgets.")
    tags: Tags = Field(
        {}, description="Keys are ANDed and values ORed. `*` is a wildcard; null is untagged."
    )
    products: Patterns = Field((), description="Datadog's product names, such as `logs_*`.")
    orgs: Patterns = Field((), description="Names or public ids of Datadog organizations.")
    exclude: Annotated[Exclude, AfterValidator(_unless_empty)] | None = Field(
        None, description="Leaves out the cost that its tags, products or orgs match."
    )
    with_shared: bool = Field(
        False, description="Whether to measure it after the company file's sharing."
    )
    currency: Currency = Field(
        USD, description="That of its amounts, such as EUR. The company file needs a rate for it."
    )
    period: Literal["month", "quarter", "year"] = Field(
        "month", description="What one amount covers."
    )
    fiscal_year_start: int = Field(
        1, ge=1, le=12, description="The month (1 to 12) from which years and quarters count."
    )
    start: Annotated[Month, _whole_month(lambda month: month.first_day)] | None = Field(
        None, description="The first month in which the budget applies."
    )
    end: Annotated[Month, _whole_month(lambda month: month.last_day)] | None = Field(
        None, description="The last month in which the budget applies."
    )
    for_each: Annotated[Text, AfterValidator(str.lower)] | None = Field(
        None, description="A tag key. Makes a budget `<name>/<value>` for each of its values."
    )
    overrides: dict[Text, Terms] = Field(
        {}, description="With `for_each`: other terms for single values."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.amount is None and not self.amounts:
            raise FieldError("amount", "give an `amount`, or `amounts` for each month")
        if self.start and self.end and self.end < self.start:
            raise FieldError("end", f"`end` ({self.end}) is before `start` ({self.start})")
        if len({value.lower() for value in self.overrides}) < len(self.overrides):
            raise FieldError(
                "overrides", "a value in `overrides` is repeated in another letter case"
            )
        return self

    @model_validator(mode="after")
    def _family_terms(self) -> Self:
        by_value = any(PLACEHOLDER in each.route for each in self.routes)
        if not self.for_each and (self.overrides or by_value):
            raise FieldError("for_each", "`overrides` and a route with {value} need `for_each`")
        return self

    @cached_property
    def scope(self) -> Scope:
        tags = {self.for_each: ("*",)} | self.tags if self.for_each else self.tags
        exclusion = self.exclude.exclusion if self.exclude else None
        return scope_of(tags, self.products, self.orgs, exclusion, with_shared=self.with_shared)

    def period_of(self, month: Month) -> Period | None:
        """The period that holds `month`, cut to `start` and `end`. None outside those."""
        if not (self.start or month) <= month <= (self.end or month):
            return None
        if self.period == "month":
            return Period(month, month)
        length = _MONTHS_IN[self.period]
        first = month.shift(-((month.number - self.fiscal_year_start) % length))
        last = first.shift(length - 1)
        return Period(max(first, self.start or first), min(last, self.end or last))

    def amount_for(self, period: Period, auto_monthly: Decimal | None = None) -> Decimal | None:
        """Planned months, plus an equal part of `amount` for each other. None if one is unknown."""
        months = period.months
        planned = [self.amounts[month] for month in months if month in self.amounts]
        monthly = self.amount / len(months) if isinstance(self.amount, Decimal) else auto_monthly
        if monthly is None and len(planned) < len(months):
            return None
        return cents(sum(planned, ZERO) + (monthly or ZERO) * (len(months) - len(planned)))

    def written(self) -> dict[str, Any]:
        """The fields that differ from their defaults, as a file or the table holds them."""
        fields = self.model_dump(exclude_defaults=True)
        if self.overrides:  # An override that restores a default must be kept.
            fields["overrides"] = {
                value: terms.model_dump(exclude_unset=True)
                for value, terms in self.overrides.items()
            }
        return {"name": self.name} | fields


class FieldError(ValueError):
    """Names the field at fault, for a check that pydantic does not tie to one."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


class InvalidBudget(Record):
    """An item of the budgets table that is not a valid budget, and why."""

    name: str
    reason: str
    faulty_fields: tuple[str, ...] = Field((), exclude=True)
    """What tells one problem from another, however `reason` is worded."""
    slack: str | None = None
    notify: tuple[Route, ...] = Field((), exclude_if=not_)
    """If it has any routes but `slack`: all of them."""
    written: dict[str, Any] = Field({}, exclude=True, repr=False)
    """If it is a family: its raw fields, from which its members' routes may still be read."""

    @property
    def routes(self) -> tuple[Route, ...]:
        return self.notify or all_routes(self.slack, ())

    @classmethod
    def of(cls, fields: Mapping[str, object], error: Exception) -> Self:
        reason = str(error)
        if isinstance(error, ValidationError):
            reason = "; ".join(
                ": ".join(filter(None, (".".join(map(str, each["loc"])), each["msg"])))
                for each in error.errors()
            ).replace("Value error, ", "")
        slack, notify = readable_routes(fields.get("slack")), readable_routes(fields.get("notify"))
        usable = (each.route for each in slack if PLACEHOLDER not in each.route)
        return cls(
            name=str(fields.get("name")),
            reason=reason,
            faulty_fields=_faulty_fields(error),
            slack=next(usable, None),
            notify=(*slack, *notify) if notify else (),
            written=dict(fields) if "for_each" in fields else {},
        )


def _faulty_fields(error: Exception) -> tuple[str, ...]:
    """Their paths, such as `overrides.web.amount`."""
    if isinstance(error, FieldError):
        return (error.field,)
    if not isinstance(error, ValidationError):
        return ()
    paths: set[str] = set()
    for each in error.errors():
        if each["loc"]:
            paths.add(".".join(map(str, each["loc"])))
        elif raised := each.get("ctx", {}).get("error"):
            paths.update(_faulty_fields(raised))
    return tuple(sorted(paths))
