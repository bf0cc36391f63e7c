"""A rise in usage, and whether it is clear enough to interrupt anyone."""

from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

from ddbudget.domain.trend.week import Week

OVER_USUAL = 1.5
"""The newest day must be this many times what that day of the week has been."""
FIRST_DAY, SECOND_DAY, LATER = 2.5, 1.8, 1.5
"""Most jumps are over in a day or two, so the younger one is, the steeper it must be."""
NO_SPIKE = 1.4
"""One day is enough only if no earlier day reached this many times the level."""


class Jump(NamedTuple):
    """A rise that still holds."""

    since: float
    span: int
    """The first span that shows it."""
    before: float
    after: float
    """Weekday rates."""
    is_clear: bool = True
    part_seen: float = 1.0
    """The part of the rise that has been seen. A quiet weekend alone shows little of a week's."""
    part_if_lasting: float = 1.0
    """The part that comes if it lasts. A weekend no busier than a weekday spares the weekdays."""


def is_clear(
    jump: Jump, step: int, week: Week, rates: Sequence[float], as_weekdays: Sequence[float]
) -> bool:
    """`step` is the jump's place among the rates."""
    newest = len(rates) - 1
    like = [rates[at] for at in week.like(newest) if at < step]
    if like and rates[newest] < OVER_USUAL * median(like):
        return False
    ratio = min(jump.after, as_weekdays[newest]) / jump.before
    if step < newest:
        return ratio >= (SECOND_DAY if step == newest - 1 else LATER)
    # The day before is no spike that came and went: the jump may have begun in the course of it.
    highest = max((as_weekdays[at] for at in week.daily if at < step - 1), default=0.0)
    return ratio >= FIRST_DAY and highest < NO_SPIKE * jump.before


def above_like_days(week: Week, rates: Sequence[float]) -> tuple[int, float, float] | None:
    """For a series with no level: where two or more newest days that each far pass their like
    days begin, and their mean rate before and now."""
    step, usual = len(rates), []
    while like := [rates[at] for at in week.like(step - 1)]:
        if rates[step - 1] <= SECOND_DAY * max(like):
            break
        step -= 1
        usual.append(max(like))
    return (step, fmean(usual), fmean(rates[step:])) if len(usual) > 1 else None
