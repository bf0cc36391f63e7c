"""Matches the surges that budgets have been told of with what the watch sees now."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.told_surges import Listener, ToldSurge
from ddbudget.domain.surges.impacts import TOGETHER, Cause, Impact
from ddbudget.domain.surges.survey import Survey

LEFT_OVER, BACK_AGAIN = 0.1, 0.25
"""An incident is over once what goes on is under the first part of what was announced. If that
grows to the second part, it is news again."""


@dataclass(frozen=True, slots=True)
class Incident:
    """One announcement to one budget, and the series that it is about."""

    subject: str
    """Of the state that holds it."""
    told: ToldSurge
    listener: Listener
    impact: Impact

    @property
    def is_open(self) -> bool:
        return bool(self.told.going_on)

    @property
    def has_ended(self) -> bool:
        ended = [cause.excess.is_over for cause in self.impact.causes]
        return any(ended) and (all(ended) or self.impact.worth < LEFT_OVER * self.told.worth)


def find_incidents(states: Mapping[str, AlertState], survey: Survey) -> list[Incident]:
    """A cause is part of one incident at most, for each budget."""
    by_budget = defaultdict(list)
    for subject, state in states.items():
        for told in state.surges:
            for listener in told.listeners:
                by_budget[listener.name].append((subject, told, listener))
    return [
        incident
        for name, records in by_budget.items()
        if name in survey.impacts
        for incident in _of_budget(records, survey.impacts[name], survey)
    ]


def _of_budget(
    records: Sequence[tuple[str, ToldSurge, Listener]], impact: Impact, survey: Survey
) -> Iterator[Incident]:
    """An alert names only the costliest series. The others are known by when they began."""
    unnamed = [c for c in impact.causes if not any(told.names(c.excess) for _, told, _ in records)]
    for subject, told, listener in sorted(records, key=lambda each: each[1].since, reverse=True):
        named = _named(told, listener, impact, survey)
        joined = _joined(told, named, unnamed)
        unnamed = [cause for cause in unnamed if id(cause) not in joined]
        own = impact.only([*named, *joined.values()])
        if told.going_on or not told.worth or own.worth < BACK_AGAIN * told.worth:
            yield Incident(subject, told, listener, own)


def _joined(told: ToldSurge, named: Sequence[Cause], others: Iterable[Cause]) -> dict[int, Cause]:
    """Those that began along with the named ones, and while they went on."""
    first, last = told.since, (told.last_start or told.since) + TOGETHER
    ends = [each.excess.through for each in named] or [each.until or last for each in told.surges]
    if all(each.excess.is_over for each in named):
        last = min(last, max(ends))
    return {
        id(cause): cause
        for cause in others
        if first - TOGETHER <= cause.excess.since <= last and cause.excess.through > first
    }


def _named(told: ToldSurge, listener: Listener, impact: Impact, survey: Survey) -> list[Cause]:
    """A series that turns out to be another budget's is still followed for those who were told."""
    named = [cause for cause in impact.causes if told.names(cause.excess)]
    missing = {each.origin for each in told.going_on} - {cause.excess.origin for cause in named}
    return named + [
        Cause(each, dict(listener.shares).get(each.origin, 1.0))
        for each in (survey.excesses if missing else ())
        if each.origin in missing and told.names(each)
    ]
