"""Measures the level of a series since a step, and before it. Each takes logs and gives a rate."""

from collections.abc import Sequence
from math import exp
from operator import mul
from statistics import median

from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.span import WEEK
from ddbudget.domain.trend.timeline import Timeline


def growth_since(
    logs: Sequence[float],
    step: int,
    timeline: Timeline,
    noise: float,
    usual_growth: float,
    settings: TrendSettings,
) -> float:
    """The daily growth since a step, as a fraction: 0.001 is 0.1% a day.

    It is the least-squares slope of the logs, blended with the usual growth (a ridge regression).
    A few noisy days give almost the usual growth, and calm weeks give mostly their own.
    """
    if noise <= settings.min_noise:
        usual_growth = 0.0  # In so steady a series, any growth would show.
    ages, lengths = timeline.ages[step:], timeline.lengths[step:]
    mean_age = sum(map(mul, ages, lengths)) / sum(lengths)
    centred_times = [length * (mean_age - age) for length, age in zip(lengths, ages, strict=True)]
    covariance = sum(map(mul, centred_times, logs[step:]))
    variance = -sum(map(mul, centred_times, ages))  # Ages run backward in time, hence the minus.
    usual_weight = (noise / settings.growth_deviation) ** 2
    return float((covariance + usual_weight * usual_growth) / (usual_weight + variance))


def level_since(logs: Sequence[float], step: int, timeline: Timeline, growth: float) -> float:
    """Today's level: the mean since a step, each day grown to today, the newest counting most."""
    ages, weights = timeline.ages[step:], timeline.weights[step:]
    as_of_today = [exp(log + growth * age) for log, age in zip(logs[step:], ages, strict=True)]
    return float(sum(map(mul, as_of_today, weights)) / sum(weights))


def median_level(logs: Sequence[float]) -> float:
    return exp(median(logs))


def level_in_week_before(logs: Sequence[float], step: int, timeline: Timeline) -> float:
    """The median of the week before a step. After a gap in the data, the span before the gap."""
    spans = timeline.spans
    week_ago = spans[step].start - WEEK
    return median_level([logs[i] for i in range(step) if spans[i].end > week_ago or i == step - 1])


def usual_level_before(logs: Sequence[float], step: int, timeline: Timeline) -> float:
    """The median of all the days before a step. Unlike that of a week, a holiday cannot move it."""
    days: list[float] = []
    for log, length in zip(logs[:step], timeline.lengths[:step], strict=True):
        days += [log] * max(1, round(length))  # A span of three days counts three times.
    return median_level(days)
