"""A budget as it applies to one period: its values expanded and its amount settled."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from operator import not_

from pydantic import Field

from ddbudget.domain.budgets.budget import DEFAULT_CONFIDENCE, Budget
from ddbudget.domain.budgets.routes import PLACEHOLDER, Route, all_routes
from ddbudget.domain.calendar import Period
from ddbudget.domain.identity import stable_id
from ddbudget.domain.money import CENT, ZERO, cents
from ddbudget.domain.record import Record
from ddbudget.domain.spend.no_data import NoData
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.scope import Scope

DEFAULT_TOLERANCE_FRACTION = Decimal("0.02")
LARGEST_DEFAULT_TOLERANCE = Decimal(500)


class PeriodBudget(Record):
    name: str
    period: str
    scope: Scope
    amount: Decimal | None
    """In dollars."""
    currency: str | None = Field(default=None, exclude_if=not_)
    own_amount: Decimal | None = Field(default=None, exclude_if=not_)
    """If the budget is in another currency: that, and the amount in it."""
    written_amount: str | None = Field(default=None, exclude_if=not_)
    """Stands for `amount` in the fingerprint if that depends on a rate, which may be edited."""
    thresholds: tuple[Decimal, ...]
    forecast_thresholds: tuple[Decimal, ...]
    confidence: Decimal = DEFAULT_CONFIDENCE
    own_tolerance: Decimal | None = Field(default=None, exclude_if=lambda own: own is None)
    """None if the budget sets none."""
    route: str | None = None
    notify: tuple[Route, ...] = Field(default=(), exclude_if=not_)
    """If the budget has `notify`: all of its routes, with `route` among them."""
    mention: str | None = None
    family: str | None = None
    """The `for_each` budget that made this one."""
    unsettled: NoData | None = None
    """Why there is no amount."""
    by_id: Scope | None = Field(default=None, exclude_if=not_)
    """If the scope names orgs: the same, with their public ids."""
    org_spellings: tuple[tuple[str, ...], ...] = Field(default=(), exclude=True)
    """The other ways in which its orgs may have been listed."""

    @classmethod
    def of(
        cls,
        budget: Budget,
        period: Period,
        amount: Decimal | None,
        *,
        family: str | None = None,
        unsettled: NoData | None = None,
    ) -> "PeriodBudget":
        return cls(
            name=budget.name,
            period=str(period),
            scope=budget.scope,
            amount=amount,
            thresholds=budget.thresholds,
            forecast_thresholds=budget.forecast_thresholds,
            confidence=budget.confidence,
            own_tolerance=budget.tolerance,
            route=None if PLACEHOLDER in (budget.slack or "") else budget.slack,
            notify=budget.routes if budget.notify else (),
            mention=budget.mention,
            family=family,
            unsettled=unsettled,
        )

    @property
    def routes(self) -> tuple[Route, ...]:
        return self.notify or all_routes(self.route, ())

    @property
    def tolerance(self) -> Decimal:
        """The dollars by which the forecast must pass a threshold before it alerts."""
        if self.own_tolerance is not None:
            return self.own_tolerance
        part = cents((self.amount or ZERO) * DEFAULT_TOLERANCE_FRACTION)
        return min(part, LARGEST_DEFAULT_TOLERANCE)

    def converted(self, currency: str, rate: Decimal, written: Decimal) -> "PeriodBudget":
        """In dollars. The `written` part of its amount is in `currency`, and any rest is `auto`."""
        auto = (self.amount or ZERO) - written
        converted = {
            "amount": max(cents(written / rate) + auto, CENT),
            "currency": currency,
            "own_amount": written + cents(auto * rate),
            "written_amount": f"{written:.2f} {currency} + {auto:.2f}" if written else None,
        }
        return self.model_copy(update=converted)

    def with_org_ids(self, orgs: Orgs) -> "PeriodBudget":
        """With its orgs' public ids, so that it is the same budget under any of their names."""
        if (by_id := orgs.by_id(self.scope)) is None:
            return self
        return self.model_copy(update={"by_id": by_id, "org_spellings": orgs.spellings(by_id.orgs)})

    def has_scope_of(self, other: "PeriodBudget") -> bool:
        return self.scope == other.scope or (self.by_id is not None and self.by_id == other.by_id)

    def snoozed_until(self, snoozes: Mapping[str, date]) -> date | None:
        """Snoozing a `for_each` budget quiets all that it makes."""
        days = [snoozes.get(self.name)]
        if self.family:  # A member is named after a tag value, which has no letter case.
            member = self.name.lower()
            days += [day for name, day in snoozes.items() if name.lower() == member]
            days += [snoozes.get(self.family)]
        return max(filter(None, days), default=None)

    @property
    def fingerprint(self) -> str:
        """Changes with the amount or the scope, and with nothing else."""
        return self._fingerprint(self.scope)

    @property
    def aliases(self) -> tuple[str, ...]:
        """If it names orgs: its fingerprint as written, and by id.

        A rename changes the first, and a new org that a wildcard takes changes the second.
        """
        return (self.fingerprint, self._fingerprint(self.by_id)) if self.by_id else ()

    def was(self, fingerprints: Iterable[str]) -> bool:
        """Whether any of these fingerprints is this budget's, under any name of its orgs."""
        scopes = scope_spellings(self.scope, self.by_id, self.org_spellings)
        return not set(fingerprints).isdisjoint(map(self._fingerprint, scopes))

    def _fingerprint(self, scope: Scope) -> str:
        amount = self.written_amount or (self.amount and f"{self.amount:.2f}")
        return stable_id(amount, *scope_parts(scope))


def scope_spellings(
    scope: Scope, by_id: Scope | None, spellings: Iterable[tuple[str, ...]]
) -> Iterator[Scope]:
    """Every way in which stored state may name a scope: as written, by org id, or by old name."""
    yield scope
    if by_id:
        yield by_id
        yield from (replace(scope, orgs=orgs) for orgs in spellings)


def scope_parts(scope: Scope) -> tuple[object, ...]:
    """What stored ids are made from. Later fields count only if set, so older ids stay the same."""
    parts: tuple[object, ...] = scope.tags, scope.products, scope.orgs
    if exclude := scope.exclude:
        parts += exclude.tags, exclude.products, exclude.orgs
    return (*parts, "with_shared") if scope.with_shared else parts
