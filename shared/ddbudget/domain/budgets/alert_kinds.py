"""The kinds of alert. Budgets name them in their routes, and events carry them."""

from enum import StrEnum


class Kind(StrEnum):
    WARNING = "warning"
    FORECAST_OVER = "forecast_over"
    WORSE = "worse"
    OVER = "over"
    RECOVERED = "recovered"
    ANOMALY = "anomaly"
    SURGE = "surge"
    SUBSIDED = "subsided"
    PROBLEM = "problem"
    COMMITMENT = "commitment"
    CLOSED = "closed"
    DIGEST = "digest"
    STALE = "stale"
    FRESH = "fresh"


ACCOUNT_KINDS = (Kind.COMMITMENT, Kind.CLOSED, Kind.STALE, Kind.FRESH)
"""These are about no budget, so they go to the default route alone."""
BUDGET_KINDS = tuple(kind for kind in Kind if kind not in ACCOUNT_KINDS)
