"""Finds where a series moves to a new level. The method is known as binary segmentation."""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul

from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.timeline import Timeline


def find_steps(
    logs: Sequence[float], timeline: Timeline, noise: float, settings: TrendSettings
) -> list[int]:
    """The index of the first span of each new level, oldest first.

    It finds the sharpest step, then the sharpest in what comes after that, and so on. It never
    looks back before a step, because the forecast rests on the newest level.
    """
    threshold = max(settings.step_threshold * noise, settings.min_step)
    running_sums = list(accumulate(map(mul, logs, timeline.lengths), initial=0.0))
    running_days = list(accumulate(timeline.lengths, initial=0.0))
    steps: list[int] = []
    start = 0
    while (step := _sharpest_step(running_sums, running_days, start, threshold)) is not None:
        steps.append(step)
        start = step
    return steps


def _sharpest_step(
    running_sums: Sequence[float], running_days: Sequence[float], start: int, threshold: float
) -> int | None:
    """Tries every cut after `start`, and compares the mean before it with the mean after it.

    As in a t-test, a difference scores higher the more days there are on both sides. So one day
    must differ by much, and a whole week by little. Scores are squared, to save a square root.
    """
    best_cut, best_score = None, threshold**2
    for cut in range(start + 1, len(running_days) - 1):
        days_before = running_days[cut] - running_days[start]
        days_after = running_days[-1] - running_days[cut]
        mean_before = (running_sums[cut] - running_sums[start]) / days_before
        mean_after = (running_sums[-1] - running_sums[cut]) / days_after
        difference = mean_after - mean_before
        score = difference * difference * days_before * days_after / (days_before + days_after)
        if score > best_score:
            best_cut, best_score = cut, score
    return best_cut
