"""Why a figure is missing."""

from enum import StrEnum

from ddbudget.domain.record import Record


class Cause(StrEnum):
    NOT_PUBLISHED = "young"
    """Datadog has yet to publish the month's first figures."""
    UNFETCHED = "unfetched"
    """No fetch has brought them. The next may."""
    LASTING = "lasting"


class NoData(Record):
    cause: Cause
    reason: str
