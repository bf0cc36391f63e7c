"""Puts the watch's excesses into a month's history, so that the forecast knows of them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from ddbudget.domain.surges.excess import Excess
from ddbudget.domain.surges.owners import Owners, ScopeIndex
from ddbudget.domain.usage.clock import Clock
from ddbudget.domain.usage.history import History
from ddbudget.domain.usage.surges import Ongoing, Surges


def with_surges(history: History, excesses: Iterable[Excess], owners: Owners) -> History:
    index = ScopeIndex(list(history.places))
    parts: dict[str, dict[int, list[tuple[Surges, float]]]] = defaultdict(lambda: defaultdict(list))
    for excess in excesses:
        whole = _on_clock(excess, history.clock)
        for place, share in owners.shares(excess, index).items():
            if share:
                parts[excess.product][place].append((whole, share))
    surges = {
        product: {place: Surges.combined(own) for place, own in by_place.items()}
        for product, by_place in parts.items()
    }
    return replace(history, surges=surges)


def _on_clock(excess: Excess, clock: Clock) -> Surges:
    rates = {(clock.at(start), clock.at(end)): rate for start, end, rate in excess.pieces()}
    are_peaks = excess.peaks is not None
    height = excess.rate if are_peaks and clock.at(excess.through) > 0 else 0.0
    if not excess.holds:
        return Surges(ended=rates, so_far={}, are_peaks=are_peaks, height=height)
    tags = tuple(f"{key}:{value}" for key, value in excess.origin.tags)
    ongoing = Ongoing(
        clock.at(excess.since), clock.at(excess.through), excess.rate_if_lasting, tags
    )
    return Surges(ended={}, so_far=rates, ongoing=ongoing, are_peaks=are_peaks, height=height)
