"""The stored record of which alerts have been sent, so that none is sent twice."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from operator import not_
from typing import Self, TypeVar

from pydantic import Field

from ddbudget.domain.alerts.told_surges import ToldSurge
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import DAY, Month, Period
from ddbudget.domain.record import Record

REMEMBER_FOR = 400 * DAY
"""Longer than the longest period plus the following month, in which it is still checked."""
REMEMBER_SURGES_FOR = 45 * DAY
MOST_ENDED_SURGES = 10
ACCOUNT_SUBJECT = "account"
COMPANY_SUBJECT = "company"

_Value = TypeVar("_Value")


@dataclass(frozen=True, kw_only=True)
class Episode:
    """The threshold alerts sent for one budget and period.

    A new episode begins when the budget recovers, or when its amount or scope is changed. Its
    thresholds can then alert again.
    """

    fingerprint: str
    """Identifies the budget's amount and scope."""
    aliases: tuple[str, ...] = ()
    """The fingerprints that the budget would have with its orgs under their other names."""
    number: int = 0
    actual: frozenset[Decimal] = frozenset()
    """The thresholds on spend that count as announced."""
    forecast: frozenset[Decimal] = frozenset()
    """The thresholds on the forecast that count as announced."""
    announced: Decimal | None = None
    """The forecast in the latest `forecast_over` or `worse`. Earlier releases did not store it."""
    worsenings: int = 0
    """How many `worse` alerts have been sent."""

    @property
    def over(self) -> bool:
        """Whether `over` has been sent."""
        return any(threshold >= 100 for threshold in self.actual)


class AlertState(Record):
    """What has been sent about one subject: a budget, a surge, a digest, or the account.

    Each `with_` method returns a changed copy.
    """

    subject: str
    revision: int = 0
    """Goes up with each write, so that of two runs that overlap only one stores its decision."""
    episodes: dict[str, Episode] = Field(default_factory=dict)
    """By period."""
    jumps: dict[str, date] = Field(default_factory=dict)
    """By product: the last day of usage that we had when its latest anomaly was announced."""
    notices: dict[str, date] = Field(default_factory=dict)
    """By alert id: the day on which it was sent."""
    problems: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """By period: a mark for each cause of a problem and each route that has been told of it."""
    surges: tuple[ToldSurge, ...] = Field(default=(), exclude_if=not_)
    first_checked: date | None = None
    stale_since: date | None = None

    def episode(self, budget: PeriodBudget) -> Episode:
        """The period's stored episode, or a new one if the amount or scope has changed."""
        stored = self.episodes.get(budget.period)
        aliases = budget.aliases
        if stored and budget.was((stored.fingerprint, *stored.aliases)):
            return replace(stored, aliases=aliases) if aliases else stored
        number = stored.number + 1 if stored else 0
        return Episode(fingerprint=budget.fingerprint, aliases=aliases, number=number)

    def with_episode(self, period: str, episode: Episode, today: date) -> Self:
        return self.model_copy(update={"episodes": _set(self.episodes, period, episode, today)})

    def with_problems(self, period: str, marks: tuple[str, ...], today: date) -> Self:
        return self.model_copy(update={"problems": _set(self.problems, period, marks, today)})

    def with_jump(self, product: str, usage_through: date) -> Self:
        return self.model_copy(update={"jumps": self.jumps | {product: usage_through}})

    def with_notice(self, alert_id: str, today: date) -> Self:
        recent = {each: day for each, day in self.notices.items() if today - day < REMEMBER_FOR}
        return self.model_copy(update={"notices": recent | {alert_id: today}})

    def without_notices(self) -> Self:
        return self.model_copy(update={"notices": {}})

    def with_surge(self, told: ToldSurge, now: datetime) -> Self:
        """Adds it, or replaces the one with the same thread."""
        by_thread = {each.thread: each for each in (*self.surges, told)}
        return self.model_copy(update={"surges": tuple(by_thread.values())}).with_recent_surges(now)

    def with_recent_surges(self, now: datetime) -> Self:
        ended = [each.thread for each in self.surges if not each.going_on]
        recent = (
            each
            for each in self.surges
            if now - each.since < REMEMBER_SURGES_FOR
            and each.thread not in ended[:-MOST_ENDED_SURGES]
        )
        return self.model_copy(update={"surges": tuple(recent)})

    def expires(self, now: datetime) -> datetime | None:
        """When the state of a surge may be deleted. No other state ever may."""
        if not self.subject.startswith(("surge:", "surges:")):  # The first is earlier releases'.
            return None
        return max((each.since + REMEMBER_SURGES_FOR for each in self.surges), default=now) + DAY

    def with_freshness(self, *, first_checked: date, stale_since: date | None) -> Self:
        return self.model_copy(update={"first_checked": first_checked, "stale_since": stale_since})


def budget_subject(name: str) -> str:
    return f"budget:{name}"


def surge_subject(budget: str | None) -> str:
    """Apart from the budget's own, so that the watch and the check never write the same item."""
    return f"surges:{budget or ''}"


def state_of(stored: Mapping[str, AlertState], subject: str) -> AlertState:
    """An empty state if nothing has been sent about the subject yet."""
    return stored.get(subject) or AlertState(subject=subject)


def _set(
    by_period: dict[str, _Value], period: str, value: _Value, today: date
) -> dict[str, _Value]:
    """Old periods are dropped only along with a real change, so that it takes no extra write."""
    if by_period.get(period) == value:
        return by_period
    oldest = Month.of(today - REMEMBER_FOR)
    recent = {each: kept for each, kept in by_period.items() if Period.parse(each).last >= oldest}
    return recent | {period: value}
