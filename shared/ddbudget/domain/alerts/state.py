"""What has been said already, so that nothing is said twice."""

from datetime import date
from decimal import Decimal
from operator import not_

from pydantic import Field

from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.alerts.told_surges import ToldSurge
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import DAY, Month, Period
from ddbudget.domain.record import Record

REMEMBER_FOR = 400 * DAY
"""Longer than any period, with the month in which it is still checked."""


class Episode(Record):
    """One budget and period, from its first check until it recovers or is changed."""

    fingerprint: str
    aliases: tuple[str, ...] = ()
    """Other fingerprints of a budget that names orgs, as at its latest check."""
    number: int = 0
    actual: frozenset[Decimal] = frozenset()
    forecast: frozenset[Decimal] = frozenset()
    """The thresholds that count as sent."""
    announced: Decimal | None = None
    """The forecast in the latest `forecast_over` or `worse`. Earlier releases kept none."""
    worsenings: int = 0

    @property
    def over(self) -> bool:
        return any(threshold >= 100 for threshold in self.actual)


class AlertState(Record):
    """What has been said about one subject: a budget, a surge, a digest, or the account."""

    subject: str
    revision: int = 0
    episodes: dict[str, Episode] = Field(default_factory=dict)
    """By period."""
    jumps: dict[str, date] = Field(default_factory=dict)
    """By product: the last day of data when its latest anomaly was announced."""
    notices: dict[str, date] = Field(default_factory=dict)
    """By id: the day sent."""
    problems: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """By period: an id for each cause of trouble that a route has been told of."""
    surges: tuple[ToldSurge, ...] = Field(default=(), exclude_if=not_)
    first_checked: date | None = None
    stale_since: date | None = None

    def episode(self, budget: PeriodBudget) -> Episode:
        """The period's current episode. A new amount or scope begins another."""
        known = self.episodes.get(budget.period)
        aliases = budget.aliases
        if known and budget.was((known.fingerprint, *known.aliases)):
            return known.model_copy(update={"aliases": aliases}) if aliases else known
        number = known.number + 1 if known else 0
        return Episode(fingerprint=budget.fingerprint, aliases=aliases, number=number)


class Decision:
    """An alert state being brought up to date, and the alerts that must go out with that change."""

    def __init__(self, state: AlertState, today: date) -> None:
        self.before = self.state = state
        self.today = today
        self.alerts: list[Alert] = []

    @property
    def changed(self) -> bool:
        return self.state != self.before

    def remember(self, **changes: object) -> None:
        self.state = self.state.model_copy(update=changes)

    def remember_episode(self, period: str, episode: Episode) -> None:
        episodes, oldest = self.state.episodes, Month.of(self.today - REMEMBER_FOR)
        if episode != episodes.get(period):
            kept = {p: each for p, each in episodes.items() if Period.parse(p).last >= oldest}
            self.remember(episodes=kept | {period: episode})

    def send(self, alert: Alert) -> None:
        self.alerts.append(alert.detailed(checked_on=self.today).bounded())

    def send_once(self, alert: Alert) -> None:
        notices = self.state.notices
        if alert.id not in notices:
            kept = {id_: day for id_, day in notices.items() if self.today - day < REMEMBER_FOR}
            self.remember(notices=kept | {alert.id: self.today})
            self.send(alert)


def budget_subject(name: str) -> str:
    return f"budget:{name}"


ACCOUNT_SUBJECT = "account"
