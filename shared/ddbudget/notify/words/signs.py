"""What every kind of message shares: its icon, and the line on how fresh its figures are."""

from datetime import date

from ddbudget.domain.alerts.alert import Kind
from ddbudget.domain.calendar import short_date
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.standing.result import Status

ICONS = {
    Kind.OVER: "🔴",
    Kind.FORECAST_OVER: "🟠",
    Kind.WORSE: "🟠",
    Kind.SURGE: "⚡",
    Kind.ANOMALY: "📈",
    Kind.WARNING: "🟡",
    Kind.PROBLEM: "⚠️",
    Kind.STALE: "⚠️",
    Kind.COMMITMENT: "📦",
    Kind.RECOVERED: "🟢",
    Kind.SUBSIDED: "🟢",
    Kind.FRESH: "🟢",
    Kind.CLOSED: "🧾",
    Kind.DIGEST: "📊",
}
"""The most urgent first."""
STATUS_ICONS = {
    Status.OVER: "🔴",
    Status.FORECAST_OVER: "🟠",
    Status.WARNING: "🟡",
    Status.NO_DATA: "⚪",
    Status.OK: "🟢",
}
_BASES = {
    Basis.ESTIMATED: "Estimated from Datadog's cost and usage through {}",
    Basis.HISTORICAL: "Datadog's final cost through {}, split by usage",
    Basis.ATTRIBUTED: "Datadog's own attribution through {}",
}


def freshness(data_through: date | None, basis: Basis | None) -> str | None:
    if data_through is None:
        return None
    return _BASES[basis or Basis.ESTIMATED].format(short_date(data_through))
