"""Adds drivers and a chart to new alerts. They are too slow to work out for every budget."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision
from ddbudget.domain.alerts.details import AnomalyDetails, ThresholdDetails
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.standing.evaluation import Evaluation


def explained(decisions: Mapping[str, Decision], evaluation: Evaluation) -> dict[str, Decision]:
    """Takes and returns the decisions about this evaluation's budgets, by budget name."""
    alerted = [
        result
        for result in evaluation.standing.results
        if result.name in decisions and any(map(_shows_drivers, decisions[result.name].alerts))
    ]
    jumps = evaluation.drivers((each for each in alerted if each.anomalies), anomalous=True)
    rises = evaluation.drivers(alerted)
    found = dict(decisions)
    for result in alerted:
        name, curve = result.name, tuple(evaluation.curve(result))
        alerts = (_explain(each, rises[name], jumps[name], curve) for each in found[name].alerts)
        found[name] = replace(found[name], alerts=tuple(alerts))
    return found


def _shows_drivers(alert: Alert) -> bool:
    return isinstance(alert.details, ThresholdDetails | AnomalyDetails)


def _explain(
    alert: Alert,
    rises: Sequence[Driver],
    jumps: Sequence[Driver],
    curve: tuple[tuple[date, Decimal], ...],
) -> Alert:
    details = alert.details
    if isinstance(details, ThresholdDetails):
        drivers = () if alert.kind is Kind.RECOVERED else tuple(rises)
        return alert.with_details(replace(details, drivers=drivers, curve=curve))
    if isinstance(details, AnomalyDetails):
        # These are the same jump, traced to the tags that it comes from.
        traced = tuple(each for each in jumps if each.product == details.drivers[0].product)
        return alert.with_details(replace(details, drivers=traced or details.drivers))
    return alert
