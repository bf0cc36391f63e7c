"""Decides whether a month's usage can be compared with Datadog's own split of its cost."""

from datetime import datetime

from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.fetched import Latest, why_missing
from ddbudget.domain.spend.no_data import Availability, Missing, NoData
from ddbudget.domain.spend.split_comparison import SplitComparison

SETTLES_IN = 4 * DAY
"""This long after a month's last day, Datadog has all of its usage."""


def compare_splits(
    month: Month, attribution: Latest[Breakdown], whole_usage: Latest[Breakdown], now: datetime
) -> SplitComparison | NoData:
    """`whole_usage` must have been fetched once the month had settled."""
    theirs, usage = attribution.data, whole_usage.data
    if month >= Month.of(now):
        return NoData(
            availability=Availability.NOT_PUBLISHED,
            missing=Missing.DATASET,
            subject="cost attribution",
            reason=f"{month} has not closed",
        )
    if theirs is None:
        return why_missing(attribution, "cost attribution", month, now)
    if not theirs.keys:
        return _wrong_keys(f"no tag key was configured in {month}")
    if usage is None:
        return why_missing(whole_usage, "whole-month usage attribution", month, now)
    if set(usage.keys) != set(theirs.keys):
        return _wrong_keys(
            f"Datadog splits the cost and the usage of {month} by different tag keys"
        )
    return SplitComparison(month, theirs, usage)


def _wrong_keys(reason: str) -> NoData:
    return NoData(availability=Availability.UNAVAILABLE, missing=Missing.TAG_KEY, reason=reason)
