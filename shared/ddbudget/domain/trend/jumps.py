"""Finds the rises that still hold, and says which are clear enough to interrupt anyone.

Steps are looked for only after the sharpest one, so an earlier, smaller rise is not listed.
Every jump can explain why a cost has risen. Only a clear one may be announced as an anomaly.
"""

from collections.abc import Sequence
from math import exp
from statistics import median
from typing import NamedTuple

from ddbudget.domain.trend.levels import level_in_week_before, median_level, usual_level_before
from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.span import WEEK, Span
from ddbudget.domain.trend.timeline import Timeline
from ddbudget.domain.trend.weekends import average_day

_MOMENT = 1e-3
"""In days. It keeps the start of a step inside the span that shows it."""


class Jump(NamedTuple):
    """A rise that still holds."""

    since: float
    """When it began."""
    span: int
    """The index of the first span that shows it, among all spans, even those too old to be used."""
    before: float
    """The level before it."""
    after: float
    """The level that it reached, and still holds."""
    is_clear: bool = True
    """Whether it is steep enough, for its age, to be announced."""
    part_seen: float = 1.0
    """The fraction of the rise that has really been seen. If only a weekend shows it, this is a
    weekend day's usage divided by an average day's, as a quiet day that triples adds little."""
    part_if_lasting: float = 1.0
    """The fraction of the rise to expect if it lasts. It is under 1 if a weekend has only become
    as busy as a weekday, since then the weekends would grow and the weekdays would not."""


def find_jumps(
    logs: Sequence[float], steps: Sequence[int], level_now: float, timeline: Timeline
) -> list[Jump]:
    """The steps that are rises and still hold, oldest first. Give each to `judge_jump` next."""
    if not timeline.single_days:
        return []
    # Steps on consecutive days are one ramp, which counts from its first day.
    starts = [step for step in steps if step - 1 not in steps]
    jumps = []
    for number, step in enumerate(starts):
        if step <= timeline.single_days[0]:
            continue  # All that came before it is a long mean, which may hide days just as high.

        # It must pass the usual level too, or the end of a holiday would be a jump.
        before = max(
            level_in_week_before(logs, step, timeline), usual_level_before(logs, step, timeline)
        )
        if number > 0:  # A small rise on top of a jump must not be given the whole jump again.
            before = max(before, median_level(logs[starts[number - 1] : step]))
        after = level_now
        if number + 1 < len(starts):  # Nor does a jump take the credit for a later one.
            after = min(after, median_level(logs[step : starts[number + 1]]))

        if after > before:
            part_shown = (exp(logs[step]) - before) / (after - before)
            since = start_of_step(timeline.spans[step], part_shown)
            jumps.append(Jump(since, timeline.skipped + step, before, after))
    return jumps


def start_of_step(first_span: Span, part_shown: float) -> float:
    """When a step began, to the nearest midnight.

    If a span of four days shows a quarter of the rise, the step began one day before its end.
    """
    part_shown = min(max(part_shown, 0.0), 1.0)
    began = round(first_span.end - part_shown * first_span.days)
    return min(began, first_span.end - _MOMENT)


def judge_jump(
    jump: Jump,
    rates: Sequence[float],
    weekday_rates: Sequence[float],
    weekend_ratio: float,
    timeline: Timeline,
    settings: TrendSettings,
) -> Jump:
    """Fills in `is_clear`, `part_seen` and `part_if_lasting`. The rates still have their spikes."""
    step = jump.span - timeline.skipped
    is_clear = _is_high_for_its_weekday(step, rates, timeline, settings) and _is_steep_enough(
        jump, step, weekday_rates, timeline, settings
    )
    if not all(span.is_weekend for span in timeline.spans[step:]):
        return jump._replace(is_clear=is_clear)

    part_seen = weekend_ratio / average_day(weekend_ratio)
    only_as_busy_as_a_weekday = (
        jump.after * weekend_ratio < settings.busy_weekend_ratio * jump.before
    )
    part_if_lasting = part_seen * 2 / WEEK if only_as_busy_as_a_weekday else 1.0
    return jump._replace(is_clear=is_clear, part_seen=part_seen, part_if_lasting=part_if_lasting)


def _is_high_for_its_weekday(
    step: int, rates: Sequence[float], timeline: Timeline, settings: TrendSettings
) -> bool:
    """Whether the newest day is well above what that day of the week was before the step."""
    earlier = [rates[i] for i in timeline.same_weekdays[-1] if i < step]
    return not earlier or rates[-1] >= settings.same_weekday_jump * median(earlier)


def _is_steep_enough(
    jump: Jump,
    step: int,
    weekday_rates: Sequence[float],
    timeline: Timeline,
    settings: TrendSettings,
) -> bool:
    """Most jumps are over in a day or two, so the younger one is, the steeper it must be."""
    ratio = min(jump.after, weekday_rates[-1]) / jump.before
    spans_held = len(weekday_rates) - step
    if spans_held > 2:
        return ratio >= settings.later_jump
    if spans_held == 2:
        return ratio >= settings.second_day_jump
    # The day before the step is left out, because the jump may have begun in the course of it.
    earlier_days = [weekday_rates[i] for i in timeline.single_days if i < step - 1]
    has_spiked = max(earlier_days, default=0.0) >= settings.earlier_spike_ratio * jump.before
    return ratio >= settings.first_day_jump and not has_spiked
