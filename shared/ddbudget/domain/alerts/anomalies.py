"""Announces each jump in a budget's daily usage once."""

from collections.abc import Collection
from datetime import date

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision, hold, send
from ddbudget.domain.alerts.details import AnomalyDetails
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.told_surges import ToldSurge, routes_told_as_surge
from ddbudget.domain.budgets.routes import folded
from ddbudget.domain.calendar import DAY
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.identity import stable_id
from ddbudget.domain.standing.result import Result, Standing


def decide_anomalies(
    state: AlertState,
    result: Result,
    standing: Standing,
    today: date,
    *,
    usage_through: date | None,
    surges: Collection[ToldSurge] = (),
    default_route: str | None = None,
    snoozed: bool = False,
) -> Decision:
    """`usage_through` is the last day that the usage covers. Gives a reason for each anomaly."""
    if usage_through is None:
        return hold(state, Reason.NO_DATA)
    if not result.anomalies:
        return hold(state, Reason.NOTHING_TO_REPORT)
    decision = Decision(state)
    for anomaly in result.anomalies:
        if not _is_new(anomaly, decision.state):
            step = hold(decision.state, Reason.ALREADY_TOLD)
        elif snoozed:
            step = hold(decision.state, Reason.SNOOZED)
        else:
            recorded = decision.state.with_jump(anomaly.product, usage_through)
            told = routes_told_as_surge(surges, result.name, anomaly, usage_through, default_route)
            step = _send_to_other_routes(recorded, _alert(anomaly, result, standing), told, today)
        decision = decision.then(step)
    return decision


def _is_new(anomaly: Driver, state: AlertState) -> bool:
    """Whether it began after all the usage that we had when the product's last was announced.

    Comparing first days would not do, as more data can move a jump's first day a little.
    """
    if anomaly.since is None:
        return False
    known_through = state.jumps.get(anomaly.product)
    return known_through is None or anomaly.since > known_through + DAY


def _send_to_other_routes(
    state: AlertState, alert: Alert, told_as_surge: Collection[str | None], today: date
) -> Decision:
    routes = [route for route in alert.routes if folded(route) not in told_as_surge]
    if told_as_surge and not routes:
        return hold(state, Reason.TOLD_AS_SURGE)
    return send(state, Reason.NEW_ANOMALY, alert.to(routes), today)


def _alert(anomaly: Driver, result: Result, standing: Standing) -> Alert:
    alert_id = stable_id(Kind.ANOMALY.value, result.name, anomaly.product, str(anomaly.since))
    return Alert.about(result, standing, Kind.ANOMALY, alert_id, AnomalyDetails(drivers=(anomaly,)))
