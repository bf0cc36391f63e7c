"""Finds the level, weekly rhythm, growth and jumps in one series of daily rates.

A Kalman filter follows three figures on a log scale: the weekday level, its growth, and the
weekend's ratio to a weekday. A rate that surprises it is judged by the ones after: if they agree
it was a step, and the level moves; if not it was a spike, and is passed over. With none after it
yet, it is given odds of lasting.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import exp, log, sqrt
from typing import NamedTuple

from ddbudget.domain.forecast.history import DAILY_SPAN, Span

SURPRISE = 2.3
"""In standard deviations: what may be a step."""
OUTLIER = 3.0
"""In standard deviations: what is surely not noise."""
DRIFT = 0.006**2
"""The variance that a day adds to the level."""
HIDDEN_STEPS = 0.002**2
"""For each day of a long span, squared: the variance from steps that its mean conceals."""
SPILL = 0.04**2
"""Where weekday and weekend meet: the variance from late usage that is counted a day on."""
GROWTH, GROWTH_VARIANCE = 0.001, 0.002**2
WEEKEND_VARIANCE = 0.22**2
FUTURE_STEPS = 0.015**2
"""The variance that each coming day adds to the level, mostly by the chance of a step."""
RISE_ODDS, FALL_ODDS, LONGER_ODDS = 0.4, 0.2, 0.7
"""That a change lasts, if seen for one day or for longer. The newest day is often incomplete."""
SPIKES = 0.25
"""What spikes to come add to usage, for each unit of daily noise. The level leaves them out."""
ERRATIC = 0.5
"""Beyond this daily noise there is no level to follow, only a mean."""


@dataclass(frozen=True, slots=True)
class UsualPattern:
    """What to expect of a series before seeing it."""

    noise: float
    weekend: float


class Jump(NamedTuple):
    """A rise that still holds."""

    since: float
    span: int
    """The first span that shows it."""
    before: float
    after: float
    """Weekday rates."""


class Trend(NamedTuple):
    level: float
    """The weekday rate to expect, with a fresh jump weighed by its odds."""
    weekend: float = 1.0
    growth: float = 0.0
    doubt: float = 0.0
    """The level's relative variance."""
    noise: float = 0.0
    """A single day's relative variance."""
    jumps: Sequence[Jump] = ()

    def over(self, span: Span) -> tuple[float, float]:
        """The usage to expect in a span that starts now, and its standard deviation."""
        days = span.end - span.start
        if days <= 0:
            return 0.0, 0.0
        mix = 1 + span.weekend * (self.weekend - 1)
        usage = self.level * mix * days * exp(self.growth * days / 2)
        usage *= 1 + SPIKES * sqrt(min(self.noise, 0.01))
        variance = self.doubt + self.noise / days + FUTURE_STEPS * days / 3
        return usage, usage * sqrt(variance + GROWTH_VARIANCE * days * days / 4)

    @property
    def average_day(self) -> float:
        """A day of the whole week, as a part of a weekday."""
        return (5 + 2 * self.weekend) / 7


class Timeline:
    """A run of spans, with all that the series measured on it have in common."""

    def __init__(self, spans: Sequence[Span], usual: UsualPattern) -> None:
        self.spans = spans
        self._usual = usual
        self._days = [span.days for span in spans]
        self._total_days = sum(self._days)
        middles = [(span.start + span.end) / 2 for span in spans]
        gaps = [later - earlier for earlier, later in pairwise([middles[0], *middles])]
        blurs = [
            HIDDEN_STEPS * (span.days - 1) ** 2 + SPILL * (span.weekend - before.weekend) ** 2
            for before, span in pairwise([spans[0], *spans])
        ]
        self._steps = [
            (gap, span.weekend, 1 / span.days, blur)
            for gap, span, blur in zip(gaps, spans, blurs, strict=True)
        ]
        self._alike = [
            (place, 1 / sqrt(1 / one.days + 1 / other.days))
            for place, (one, other) in enumerate(pairwise(spans))
            if abs(one.weekend - other.weekend) < 0.1 and max(one.days, other.days) < 4
        ]
        # Unless spans end at midnight, one day's spike shows in two of them.
        self._reach = 1 if abs(spans[-1].end - round(spans[-1].end)) < 0.1 else 2

    def fit(self, rates: Sequence[float], growth: float = GROWTH) -> Trend:
        """`growth` is what to expect until the rates say otherwise."""
        peak = max(rates)
        if peak <= 0:
            return Trend(0.0)
        least = peak / 1000
        logs = [log(rate if rate > least else least) for rate in rates]
        noise = self._noise(logs)
        if noise > ERRATIC**2:
            return self._erratic(rates)
        return self._follow(logs, noise, growth)

    def _noise(self, logs: Sequence[float]) -> float:
        """A day's variance, from the changes between like days. Jumps are clipped out of it."""
        expected = self._usual.noise
        changes = sorted([abs(logs[i + 1] - logs[i]) * scale for i, scale in self._alike])
        typical = changes[len(changes) // 2] * 1.5 if len(changes) >= 5 else expected
        most = 2.5 * typical
        squares = sum([change * change if change < most else most * most for change in changes])
        return (squares + 1.5 * expected * expected) / (len(changes) + 1.5)

    def _erratic(self, rates: Sequence[float]) -> Trend:
        weighted = list(zip(rates, self._days, strict=True))
        mean = sum(max(rate, 0.0) * days for rate, days in weighted) / self._total_days
        noise = sum((rate / mean - 1) ** 2 for rate in rates) / len(rates)
        return Trend(mean, doubt=noise / len(rates), noise=noise)

    def _follow(self, logs: Sequence[float], noise: float, growth: float) -> Trend:
        # The state and its covariance are plain locals, as this loop is the check's hot spot.
        level, rest = logs[0], log(self._usual.weekend)
        ll, lg, lr, gg, gr, rr = 1.0, 0.0, 0.0, GROWTH_VARIANCE, 0.0, WEEKEND_VARIANCE
        steps: list[tuple[int, float, float]] = []
        fresh, odds, last = 0.0, 0.0, len(logs) - 1
        for place, (gap, weekend, brevity, blur) in enumerate(self._steps):
            level += growth * gap
            ll += gap * (2 * lg + gap * gg + DRIFT)
            lg += gap * gg
            lr += gap * gr
            if weekend:
                quiet = weekend * exp(rest)
                mix = 1 - weekend + quiet
                error, pull = logs[place] - level - log(mix), quiet / mix
            else:
                error, pull = logs[place] - level, 0.0
            scatter = noise * brevity + blur
            variance = ll + pull * (2 * lr + pull * rr) + scatter

            if error * error > SURPRISE * SURPRISE * variance and place:
                first_weekend = error < 0 and pull > 0.5 and rr > WEEKEND_VARIANCE / 2
                ahead = min(place + self._reach, last)
                later = self._error(logs, ahead, level, rest)
                score = abs(error) / sqrt(variance)
                if first_weekend:  # Some teams all but stop. That is their rhythm, not a step.
                    rr += error * error
                elif later / error < 0.5:
                    continue
                elif ahead < place + self._reach:
                    if score > OUTLIER:
                        steps.append((place, level, self._onset(place, error, later)))
                    fresh, odds = later, self._odds(place, score, later)
                    break
                else:
                    if score > OUTLIER:
                        steps.append((place, level, self._onset(place, error, later)))
                    ll += error * error
                variance = ll + pull * (2 * lr + pull * rr) + scatter

            on_level, on_growth, on_rest = ll + pull * lr, lg + pull * gr, lr + pull * rr
            error /= variance
            level += on_level * error
            growth += on_growth * error
            rest += on_rest * error
            gain = on_level / variance
            ll -= gain * on_level
            lg -= gain * on_growth
            lr -= gain * on_rest
            gain = on_growth / variance
            gg -= gain * on_growth
            gr -= gain * on_rest
            rr -= on_rest * on_rest / variance

        level += growth * self._days[last] / 2
        change = exp(fresh) - 1
        weighed = 1 + odds * change
        doubt = ll + odds * (1 - odds) * (change / weighed) ** 2
        jumps = self._jumps(steps, level + fresh) if steps else ()
        return Trend(exp(level) * weighed, exp(rest), growth, doubt, noise, jumps)

    def _error(self, logs: Sequence[float], place: int, level: float, rest: float) -> float:
        return logs[place] - level - log(1 + self.spans[place].weekend * (exp(rest) - 1))

    def _odds(self, place: int, score: float, change: float) -> float:
        """The chance that a change is more than noise, and that it will last."""
        real = 1 / (1 + 30 * exp(-score * score / 2))
        seen_for = self.spans[-1].end - self.spans[place].start
        if seen_for > DAILY_SPAN:
            return real * LONGER_ODDS
        return real * (RISE_ODDS if change > 0 else FALL_ODDS)

    def _onset(self, place: int, error: float, later: float) -> float:
        """When a step came, from how much of it the first span shows."""
        span = self.spans[place]
        if place == len(self.spans) - 1 and span.days <= DAILY_SPAN:
            return span.end - 0.2  # Had it come much earlier, the span before would show it.
        shown = min(1.0, (exp(error) - 1) / (exp(later) - 1))
        return min(round(span.end - shown * span.days), span.end - 0.01)

    def _jumps(self, steps: Sequence[tuple[int, float, float]], now: float) -> list[Jump]:
        """The rises that hold, each from its own old level to the next one's. A ramp is one."""
        places = {place for place, _, _ in steps}
        starts = [step for step in steps if step[0] - 1 not in places]
        ends = [level for _, level, _ in starts[1:]] + [now]
        return [
            Jump(since, place, exp(level), exp(min(end, now)))
            for (place, level, since), end in zip(starts, ends, strict=True)
            if min(end, now) > level and sum(self._days[:place]) >= 1.5
        ]
