"""Makes one message of alerts that have one cause. Their events stay separate.

One alert carries all that the message says, and the others are marked as told with it. They enter
the outbox together, so the order and the batches in which they arrive do not matter.
A route that does not want the carrier's kind hears from the next best that it does want.
"""

from collections.abc import Sequence

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.budgets.routes import folded

_CARRIERS = (
    Kind.OVER,
    Kind.FORECAST_OVER,
    Kind.WORSE,
    Kind.WARNING,
    Kind.RECOVERED,
    Kind.ANOMALY,
    Kind.COMMITMENT,
)
"""Where several could carry an alert, the first of these does."""


def merged(alerts: Sequence[Alert]) -> list[Alert]:
    """Takes what one check says of one budget, or of the account, and keeps its order."""
    found = {alert.id: alert for alert in alerts}
    carriers = sorted(
        (alert for alert in alerts if alert.kind in _CARRIERS),
        key=lambda alert: _CARRIERS.index(alert.kind),
    )
    for alert in alerts:
        able = [each for each in carriers if _can_carry(each, alert)]
        if able and able[0] is not alert:
            _hand_over(alert, able, found)
    return list(found.values())


def _hand_over(alert: Alert, able: Sequence[Alert], found: dict[str, Alert]) -> None:
    """To the best carrier, which email gets, and to the best that each route gets."""
    by_route = {route: _first_to(route, able) or alert for route in alert.routes}
    for carrier_id in {each.id for each in (able[0], *by_route.values())} - {alert.id}:
        found[carrier_id] = _carrying(found[carrier_id], alert)
    apart = tuple(route for route, carrier in by_route.items() if carrier is alert)
    found[alert.id] = found[alert.id].detailed(told_with=able[0].kind, told_apart=apart)


def _first_to(route: str | None, alerts: Sequence[Alert]) -> Alert | None:
    return next((alert for alert in alerts if folded(route) in map(folded, alert.routes)), None)


def _can_carry(carrier: Alert, alert: Alert) -> bool:
    if carrier.period != alert.period:
        return False
    if alert.kind is Kind.WARNING:
        return carrier.kind is Kind.WORSE  # Whose message gives the spend too.
    return alert.kind in (Kind.ANOMALY, Kind.COMMITMENT)


def _carrying(carrier: Alert, alert: Alert) -> Alert:
    carried, details = carrier.details, alert.details
    if details.commitment:
        return carrier.detailed(other_commitments=(*carried.other_commitments, details.commitment))
    if alert.kind is Kind.ANOMALY:
        return carrier.detailed(jumps=(*carried.jumps, *details.drivers))
    return carrier
