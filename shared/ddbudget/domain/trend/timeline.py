"""Finds the level, the weekend's dip and the jumps in one series of daily rates.

1. Weekend days are scaled up to what a weekday would have been.
2. One-day spikes and dips are set aside.
3. What is left is cut wherever it steps to a new level.
4. The forecast is the newest level, pulled back toward the one before while the step is young.
5. Two plain methods give a second opinion.

A series that has no level, such as a weekly batch job, is forecast by the mean of whole weeks.

The constants were chosen on real series: see docs/benchmarks.md.
"""

from collections.abc import Sequence
from itertools import accumulate, chain, pairwise, repeat
from math import exp, hypot, log, sqrt
from operator import mul, truediv
from statistics import median

from ddbudget.domain.trend.jumps import OVER_USUAL, Jump, above_like_days, is_clear
from ddbudget.domain.trend.second_opinion import tempered
from ddbudget.domain.trend.span import DAILY_SPAN, Span
from ddbudget.domain.trend.trend import Trend, UsualPattern, long_run_weight
from ddbudget.domain.trend.week import ENOUGH, NOTHING, WEEK, WEEKEND_DAY, Week

WINDOW_DAYS = 28
HALF_LIFE = 7
"""In days: how fast older days at one level count for less."""
SPIKE = 2.5
"""In deviations of the daily noise: how far from both its neighbours a spike is."""
STEP = 3.5
"""In deviations of the difference: how far apart two levels are."""
LEAST_SPIKE, LEAST_STEP = 0.15, 0.12
"""Nor is either smaller than this, as a few weeks can make a series seem far calmer than it is.
The second is for one day against many. A longer step may be smaller."""
LEAST_NOISE = 0.01
FIRST_DAY_ODDS = 0.1
"""That a change which only the newest day shows will last."""
UNREST_DAYS, RISE_DAYS = 10, 8
"""A step has even odds of lasting once its days, cubed, are this many times the series' unrest.
Bursts are commoner than dips, so a rise takes that many times more."""
DECISIVE = 1.5
"""Sharpens those odds, as a forecast should be the likeliest month rather than the mean one."""
STOPPED = 0.01
"""A fall to under this part may be an outage or a few idle days, so it is believed slowly."""
FALL_DOUBT = 0.5
"""However calm a series was, a fall in it may be a holiday. The range allows this much for it."""
RETURN = 0.5
"""A step that leaves under this part of the way back to the usual level is a return to it."""
GROWTH_SPREAD = 0.0005
"""The deviation of daily growth among series. Less evidence than that moves a forecast little."""
STEP_SPREAD = 0.6
"""What the range takes from a young step."""
WILD = 1.0
"""Days that mostly differ from the day before by this logarithm have no level to follow."""
BUSY_WEEKEND = 1.1
"""A weekend with up to this many times a weekday's usage may be busy for reasons of its own."""


class Timeline:
    """A run of spans, with all that the series measured on it have in common."""

    def __init__(self, spans: Sequence[Span]) -> None:
        now = spans[-1].end
        self._first = next(at for at, span in enumerate(spans) if span.end > now - WINDOW_DAYS)
        self._spans = spans = spans[self._first :]
        self._weekends = [span.weekend for span in spans]
        self._sizes = [min(span.days, WEEK) for span in spans]  # A long mean hides its steps.
        self._ages = [now - span.end + span.days / 2 for span in spans]
        self._weights = [
            size * 0.5 ** (age / HALF_LIFE)
            for size, age in zip(self._sizes, self._ages, strict=True)
        ]
        self._whole_weight = sum(self._weights)
        self._week = Week(spans)
        self._daily = self._week.daily

    def fit(self, rates: Sequence[float], usual: UsualPattern) -> Trend:
        rates = rates[self._first :]
        least = max(rates) * NOTHING
        if least <= 0:
            return Trend(0.0)
        weekend = self._week.weekend(rates, usual.weekend)
        days = [
            max(rate / (1 + part * (weekend - 1)), least)
            for rate, part in zip(rates, self._weekends, strict=True)
        ]
        logs = list(map(log, days))
        changes = [abs(logs[at] - logs[at - 1]) for at in self._week.paired]
        noise = max(_typical(changes, usual.noise), LEAST_NOISE)
        if noise > WILD or self._week.has_shape(rates, days):
            return self._by_whole_weeks(rates)
        logs = self._without_spikes(logs, noise)
        steps = self._steps(logs, noise)
        start = steps[-1] if steps else 0
        expected_growth = usual.growth if noise > LEAST_NOISE else 0.0
        lasting, growth = self._level(logs, start, noise, expected_growth)
        unrest = self._unrest(logs, start, usual.noise)
        level, doubt = lasting, noise / sqrt(sum(self._weights[start:]))
        settled = self._settled(logs, steps, lasting) if steps else None
        if steps:
            level, undecided = self._weigh_step(logs, steps, lasting, weekend, unrest)
            doubt = hypot(doubt, undecided)
        jumps = [
            self._judged(jump, rates, days, weekend) for jump in self._jumps(logs, steps, lasting)
        ]
        week = (5 + 2 * weekend) / WEEK
        level = tempered(level * week, rates, self._week.last_week, noise, unrest) / week
        return Trend(level, lasting, weekend, growth, noise, unrest, doubt, jumps, settled)

    def shares(self, rates: Sequence[float], whole: Sequence[float]) -> list[float]:
        """Empty if the whole was ever nothing."""
        whole = whole[self._first :]
        return list(map(truediv, rates[self._first :], whole)) if min(whole) > 0 else []

    def recent_mean(self, shares: Sequence[float]) -> float:
        return float(sum(map(mul, shares, self._weights)) / self._whole_weight)

    def _by_whole_weeks(self, rates: Sequence[float]) -> Trend:
        """The mean of the last two weeks."""
        recent = [at for at, age in enumerate(self._ages) if age < 2 * WEEK]
        days = sum(self._sizes[at] for at in recent)
        level = sum(rates[at] * self._sizes[at] for at in recent) / days
        if level <= 0:
            return Trend(0.0)
        noise = sum(abs(rates[at] / level - 1) * self._sizes[at] for at in recent) / days
        jumps = []
        if risen := above_like_days(self._week, rates):
            step, before, after = risen
            jumps = [Jump(self._onset(step, 1), self._first + step, before, after)]
        return Trend(level, level, noise=noise, doubt=noise / sqrt(days), jumps=jumps)

    def _without_spikes(self, logs: list[float], noise: float) -> list[float]:
        """The newest day stays, as it may be the first of a step."""
        logs, most = logs.copy(), max(SPIKE * noise, LEAST_SPIKE)
        for at in reversed(self._daily):
            if 0 < at < len(logs) - 1:
                middle = sorted(logs[at - 1 : at + 2])[1]
                if abs(logs[at] - middle) > most:
                    logs[at] = middle
        return logs

    def _steps(self, logs: Sequence[float], noise: float) -> list[int]:
        """Where new levels begin: at the sharpest step, then the sharpest after it, and so on."""
        steps: list[int] = []
        start = 0
        sums = list(accumulate(map(mul, logs, self._sizes), initial=0.0))
        sizes = list(accumulate(self._sizes, initial=0.0))
        while True:
            sharpest, found = max(STEP * noise, LEAST_STEP) ** 2, 0
            for at in range(start + 1, len(logs)):
                early, late = sizes[at] - sizes[start], sizes[-1] - sizes[at]
                apart = (sums[-1] - sums[at]) / late - (sums[at] - sums[start]) / early
                if (score := apart * apart * early * late / (early + late)) > sharpest:
                    sharpest, found = score, at
            if not found:
                return steps
            steps.append(start := found)

    def _level(
        self, logs: Sequence[float], start: int, noise: float, usual_growth: float
    ) -> tuple[float, float]:
        """Today's rate and its daily growth, by the spans from `start` on."""
        logs, ages, sizes = logs[start:], self._ages[start:], self._sizes[start:]
        middle = sum(map(mul, ages, sizes)) / sum(sizes)
        pulls = [size * (middle - age) for size, age in zip(sizes, ages, strict=True)]
        prior = (noise / GROWTH_SPREAD) ** 2
        growth = (sum(map(mul, pulls, logs)) + prior * usual_growth) / (
            prior - sum(map(mul, pulls, ages))
        )
        today = [exp(each + growth * age) for each, age in zip(logs, ages, strict=True)]
        weights = self._weights[start:]
        return sum(map(mul, today, weights)) / sum(weights), growth

    def _weigh_step(
        self,
        logs: Sequence[float],
        steps: Sequence[int],
        lasting: float,
        weekend: float,
        unrest: float,
    ) -> tuple[float, float]:
        """The level to expect after the newest step, and its deviation as a part of it."""
        before, spans = self._level_before(logs, steps[-1]), self._spans[steps[-1] :]
        usual = self._usual_before(logs, steps[-1])
        if abs(log(lasting / usual)) < RETURN * abs(log(before / usual)):
            before = usual
        odds = self._odds(spans, lasting / before, weekend, unrest)
        level, unsure = before + odds * (lasting - before), odds * (1 - odds)
        if lasting < before / OVER_USUAL:
            unsure = max(unsure, FALL_DOUBT * (1 - long_run_weight(spans[-1].end - spans[0].start)))
        return level, STEP_SPREAD * sqrt(unsure) * abs(lasting - before) / level

    def _settled(self, logs: Sequence[float], steps: Sequence[int], lasting: float) -> float:
        """A step must hold for far longer to be believed of a year than of a month."""
        level = self._level_before(logs, steps[0])
        for start, end in pairwise([*steps, len(logs)]):
            reached = lasting if end == len(logs) else exp(median(logs[start:end]))
            level += long_run_weight(self._spans[end - 1].end - self._spans[start].start) * (
                reached - level
            )
        return level

    def _level_before(self, logs: Sequence[float], step: int) -> float:
        """The median of the week before."""
        week = self._spans[step].start - WEEK
        return exp(
            median(logs[at] for at in range(step) if self._spans[at].end > week or at == step - 1)
        )

    def _usual_before(self, logs: Sequence[float], step: int) -> float:
        """The median of all the days before, which a holiday does not move."""
        days = (repeat(logs[at], max(1, round(self._sizes[at]))) for at in range(step))
        return exp(median(chain.from_iterable(days)))

    def _unrest(self, logs: Sequence[float], start: int, usual: float) -> float:
        """Of the days before the newest step, or of those since if they are the more."""
        before = [logs[at] for at in self._daily if at < start]
        days = before if len(before) >= WEEK else [logs[at] for at in self._daily if at >= start]
        if len(days) < ENOUGH:
            return usual
        middle = median(days)
        return sum([abs(each - middle) for each in days]) / len(days)

    def _odds(self, spans: Sequence[Span], ratio: float, weekend: float, unrest: float) -> float:
        """That a step will last. A weekend shows less of that than a weekday, if it is quieter."""
        if (
            all(span.weekend >= WEEKEND_DAY for span in spans)
            and 1 < ratio < BUSY_WEEKEND / weekend
        ):
            return 0.0  # A weekend as busy as a weekday says nothing of the weekdays.
        days = sum(span.days * (1 + span.weekend * (min(weekend, 1) - 1)) for span in spans)
        if spans[-1].end - spans[0].start <= DAILY_SPAN:
            return FIRST_DAY_ODDS
        if ratio < STOPPED:
            return long_run_weight(days)
        even = UNREST_DAYS * unrest * (RISE_DAYS if ratio > 1 else 1)
        return float(1 / (1 + (even / days**3) ** DECISIVE))

    def _jumps(self, logs: Sequence[float], steps: Sequence[int], now: float) -> list[Jump]:
        """The rises that hold. A ramp is one, and without daily history before it there is none."""
        starts = [step for step in steps if step - 1 not in steps]
        jumps = []
        for earlier, step, following in zip([0, *starts], starts, [*starts[1:], 0], strict=False):
            # A return from a dip is no jump. Nor is a creep on top of a jump.
            before = max(self._level_before(logs, step), self._usual_before(logs, step))
            before = max(before, exp(median(logs[earlier:step]))) if earlier else before
            after = min(now, exp(median(logs[step:following]))) if following else now
            if after > before and self._daily and self._daily[0] < step:
                since = self._onset(step, (exp(logs[step]) - before) / (after - before))
                jumps.append(Jump(since, self._first + step, before, after))
        return jumps

    def _judged(
        self, jump: Jump, rates: Sequence[float], days: Sequence[float], weekend: float
    ) -> Jump:
        step = jump.span - self._first
        jump = jump._replace(is_clear=is_clear(jump, step, self._week, rates, days))
        if min(self._weekends[step:]) < WEEKEND_DAY:
            return jump
        shown = weekend * WEEK / (5 + 2 * weekend)
        weekends_alone = jump.after * weekend < BUSY_WEEKEND * jump.before
        if_lasting = shown * 2 / WEEK if weekends_alone else 1.0
        return jump._replace(part_seen=shown, part_if_lasting=if_lasting)

    def _onset(self, step: int, shown: float) -> float:
        """When a step came, from the part of it that its first span shows."""
        span = self._spans[step]
        began = round(span.end - min(max(shown, 0.0), 1.0) * span.days)
        return min(began, span.end - NOTHING)


def _typical(samples: Sequence[float], usual: float) -> float:
    return median(samples) if len(samples) >= ENOUGH else median([*samples, usual, usual])
