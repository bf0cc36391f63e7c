"""Removes one-day spikes and dips, so that they neither move the level nor pass for steps."""

from collections.abc import Sequence

from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.timeline import Timeline


def without_spikes(
    logs: Sequence[float], timeline: Timeline, noise: float, settings: TrendSettings
) -> list[float]:
    """Replaces each day that is far from both its neighbours with the nearer of them.

    Rates of 100, 400, 110 become 100, 110, 110. The newest day always stays: it has only one
    neighbour, and may be the first day of a step.
    """
    cleaned = list(logs)
    threshold = max(settings.spike_threshold * noise, settings.min_spike)
    for i in reversed(timeline.single_days):
        if 0 < i < len(cleaned) - 1:
            median_of_three = sorted(cleaned[i - 1 : i + 2])[1]
            if abs(cleaned[i] - median_of_three) > threshold:
                cleaned[i] = median_of_three
    return cleaned
