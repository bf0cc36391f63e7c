"""Combines related alerts into one message. Each is still published as its own event.

One alert, the carrier, gets everything that the message says. The others are marked `told_with`
it, and get no message. All this is settled before they enter the outbox, so the order in which
they are delivered does not matter. A route that does not want the carrier's kind gets the message
of the best carrier that it does want.
"""

from collections.abc import Sequence
from dataclasses import replace

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.details import AnomalyDetails, CommitmentDetails, ThresholdDetails
from ddbudget.domain.budgets.routes import folded

_CARRIER_KINDS = (
    Kind.OVER,
    Kind.FORECAST_OVER,
    Kind.WORSE,
    Kind.WARNING,
    Kind.RECOVERED,
    Kind.ANOMALY,
    Kind.COMMITMENT,
)
"""The best carrier first."""


def merged(alerts: Sequence[Alert]) -> tuple[Alert, ...]:
    """Takes one check's alerts about one budget, or about the account. Keeps their order."""
    by_id = {alert.id: alert for alert in alerts}
    best_first = sorted(
        (alert for alert in alerts if alert.kind in _CARRIER_KINDS),
        key=lambda alert: _CARRIER_KINDS.index(alert.kind),
    )
    for alert in alerts:
        carriers = [each for each in best_first if _can_carry(each, alert)]
        if carriers and carriers[0] is not alert:
            by_id |= _merge_into_carriers(alert, carriers, by_id)
    return tuple(by_id.values())


def _can_carry(carrier: Alert, alert: Alert) -> bool:
    if carrier.period != alert.period:
        return False
    if alert.kind is Kind.WARNING:
        return carrier.kind is Kind.WORSE  # Its message gives the spend too.
    return alert.kind in (Kind.ANOMALY, Kind.COMMITMENT)


def _merge_into_carriers(
    alert: Alert, carriers: Sequence[Alert], by_id: dict[str, Alert]
) -> dict[str, Alert]:
    """Adds it to the best carrier, which email gets, and to the best that each route gets.

    Returns the alerts that this changes, by id.
    """
    best = carriers[0]
    by_route = {route: _first_going_to(route, carriers) or alert for route in alert.routes}
    carrier_ids = {each.id for each in (best, *by_route.values())} - {alert.id}
    updated = {each: _including(by_id[each], alert) for each in carrier_ids}

    without_carrier = tuple(route for route, carrier in by_route.items() if carrier is alert)
    details = replace(by_id[alert.id].details, told_with=best.kind, told_apart=without_carrier)
    return updated | {alert.id: alert.with_details(details)}


def _first_going_to(route: str | None, alerts: Sequence[Alert]) -> Alert | None:
    return next((alert for alert in alerts if folded(route) in map(folded, alert.routes)), None)


def _including(carrier: Alert, alert: Alert) -> Alert:
    """The carrier, with what the other alert has to say."""
    own, added = carrier.details, alert.details
    if isinstance(own, CommitmentDetails) and isinstance(added, CommitmentDetails):
        others = (*own.other_commitments, added.commitment)
        return carrier.with_details(replace(own, other_commitments=others))
    if isinstance(own, ThresholdDetails | AnomalyDetails) and isinstance(added, AnomalyDetails):
        return carrier.with_details(replace(own, jumps=(*own.jumps, *added.drivers)))
    return carrier
