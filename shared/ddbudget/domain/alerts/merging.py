"""Makes one message of alerts that have one cause. Their events stay separate.

One alert carries all that the message says, and the others are marked as told with it. They enter
the outbox together, so the order and the batches in which they arrive do not matter.
"""

from collections.abc import Sequence

from ddbudget.domain.alerts.alert import Alert, Kind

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
        carrier = next((each for each in carriers if _can_carry(each, alert)), alert)
        if carrier is not alert:
            found[carrier.id] = _carrying(found[carrier.id], alert)
            found[alert.id] = alert.detailed(told_with=carrier.kind)
    return list(found.values())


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
