"""Turns the stretches of one metric into excesses, which are in billed units."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from statistics import fmean

from ddbudget.domain.calendar import HOUR, Month, Period
from ddbudget.domain.forecast.account import AccountForecast
from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.surges.excess import Excess, Key
from ddbudget.domain.surges.hours import Stretch
from ddbudget.domain.surges.moves import Move, find_moves
from ddbudget.domain.surges.owners import Owners
from ddbudget.domain.surges.peaks import raised_peak
from ddbudget.domain.surges.scaling import scale_of
from ddbudget.domain.surges.scan import Scan, Window
from ddbudget.domain.surges.surge import Origin


def measure(
    scan: Scan, forecast: AccountForecast, owners: Owners, known: Mapping[Key, Excess]
) -> list[Excess]:
    """`forecast` gives the scale, and `known` is what earlier runs measured."""
    watched, window = scan.watched, scan.window
    products = {
        name: forecast.products[name] for name in watched.products if name in forecast.products
    }
    if not (products and scan.stretches):
        return []
    scale = scale_of(scan, products.values(), forecast.month)
    by_peak, excesses = defaultdict(list), []
    for origin, stretch, fields in _with_moves(scan, owners, known):
        product = owners.product(origin, watched.keys, products)
        excess = _excess(origin, watched.keys, product, stretch, window, scale)
        excess = excess.model_copy(update=fields)
        if _is_billed_on_peak(products[product]):
            by_peak[origin.org].append((excess, stretch))
        else:
            excesses.append(excess)
    for org, own in by_peak.items():
        excesses += _with_peaks(own, scan.by_org[org], window, scale)
    return excesses


def _is_billed_on_peak(product: ProductForecast) -> bool:
    return product.usage.aggregation is Aggregation.HIGH_WATER and not product.contract.by_the_hour


def _with_moves(
    scan: Scan, owners: Owners, known: Mapping[Key, Excess]
) -> Iterator[tuple[Origin, Stretch, dict[str, object]]]:
    """Each stretch, with the fields of its excess that it does not show by itself."""
    rises = [each for each in scan.stretches if each[1].extra_if_lasting]
    moves = find_moves(rises, scan.falls, lambda origin: owners.team(origin, scan.watched.keys))
    for origin, whole in scan.stretches:
        before = known.get((origin, scan.window.moment(whole.start)))
        stretch, move = whole, moves.get(origin) if whole.extra_if_lasting else None
        if move and before and _has_taken_over(before, move, owners, scan.window):
            stretch, move = whole.ending_at(move.start), None
        yield origin, stretch, _carried(before, move, stretch)


def _excess(
    origin: Origin,
    keys: tuple[str, ...],
    product: str,
    stretch: Stretch,
    window: Window,
    scale: float,
) -> Excess:
    by_day: dict[date, list[float]] = defaultdict(list)
    for at, extra in enumerate(stretch.extras, stretch.start):
        by_day[window.moment(at).date()].append(extra)
    return Excess(
        origin=origin,
        keys=keys,
        product=product,
        since=window.moment(stretch.start),
        through=window.moment(stretch.end),
        is_over=stretch.over,
        is_fading=stretch.is_fading,
        times=stretch.times,
        in_metric=stretch.extra,
        rate=scale * stretch.extra,
        rate_if_lasting=scale * stretch.extra_if_lasting,
        rate_by_day={day: scale * fmean(extras) for day, extras in by_day.items()},
    )


def _carried(before: Excess | None, move: Move | None, stretch: Stretch) -> dict[str, object]:
    """A move shows only while the stretch holds. After that, the last one seen stands."""
    fields: dict[str, object] = {"is_notable": bool(before and before.is_notable)}
    if move:
        return fields | {"moved": move.part, "moved_from": move.source}
    if before and not stretch.extra_if_lasting:
        return fields | {"moved": before.moved, "moved_from": before.moved_from}
    return fields


def _has_taken_over(before: Excess, move: Move, owners: Owners, window: Window) -> bool:
    """Whether a new name ran beside the old one, was announced, and has now replaced it."""
    teams = {owners.team(each, before.keys) for each in (before.origin, move.source)} - {None}
    ran_beside = window.moment(move.start) > before.since and not before.moved
    return before.is_notable and ran_beside and move.part == 1 and len(teams) <= 1


def _with_peaks(
    found: Sequence[tuple[Excess, Stretch]], totals: Sequence[float], window: Window, scale: float
) -> Iterator[Excess]:
    """One org's. What has only moved between series raises no peak, but has a peak of its own."""
    net = [_scaled(stretch, 1 - excess.moved) for excess, stretch in found]
    first = Month.of(min(excess.since for excess, _ in found))
    months = Period(first, Month.of(window.end - HOUR)).months
    peaks = {month: raised_peak(totals, net, window, month) for month in months}
    for number, (excess, _) in enumerate(found):
        own = [month for month in months if month.end > excess.since]
        own = [month for month in own if excess.holds or month.start < excess.through]
        added = {
            month: scale * peaks[month].added[number] + excess.moved * excess.rate for month in own
        }
        yield excess.model_copy(update={"peaks": added, "free_hours": peaks[own[-1]].free_hours})


def _scaled(stretch: Stretch, factor: float) -> Stretch:
    return replace(
        stretch,
        extras=[factor * each for each in stretch.extras],
        extra=factor * stretch.extra,
        extra_if_lasting=factor * stretch.extra_if_lasting,
    )
