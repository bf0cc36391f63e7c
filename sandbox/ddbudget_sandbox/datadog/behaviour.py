"""The ways in which one Datadog differs from another, or may: each is a switch."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal


@dataclass(frozen=True, slots=True)
class RateLimit:
    """Calls to each endpoint in a period."""

    calls: int = 1_000_000
    seconds: int = 60


ONE_A_MINUTE = RateLimit(calls=1, seconds=60)


@dataclass(frozen=True, slots=True, kw_only=True)
class Behaviour:
    # When data appears.
    cost_lag_days: int = 2
    """On the 21st, a lag of 2 gives cost through the 19th. At least 1."""
    usage_lag_days: int = 2
    usage_stamp_hours: tuple[int, ...] = (0,)
    """Hours of the following day that usage also covers, taken in turn from day to day."""
    fresh_stamps: bool = True
    """``updated_at`` is the last full hour, however far usage reaches. Else it is that reach."""
    stalls: frozenset[date] = frozenset()
    """The days on which usage attribution gains nothing."""
    restated: bool = False
    """The newest day is published a tenth short, and put right the day after."""
    tags_changed_on: date | None = None
    """Usage attribution for that month leaves out the days before."""
    projection_day: int = 12
    historical_day: int = 16
    attribution_day: int = 19

    # The estimated usage metrics.
    estimate_error: float | None = None
    """0.15 reads 15% above what is billed. With None, each product is 10% to 20% off."""
    metrics_late_minutes: int = 0
    """The newest minutes have not been counted yet."""
    parent_is_self: bool = False
    """The parent org's own usage has ``child_org_name:self``, instead of no such tag."""
    missing_hours: frozenset[datetime] = frozenset()
    """The hours for which no series has a point."""
    missing_points: float = 0.0
    """The odds that any one point is null."""

    # What the account has.
    cost_attribution: bool = True
    usage_attribution: bool = True
    mapping: bool = True
    billable_summary: bool = True
    billable_terms: bool = True
    """Billable summary has committed and on-demand usage."""
    committed_in_hours: bool = False
    """An hourly meter's commitment is the month's hours, rather than a level."""
    absent_status: int = 403
    """The answer for what the account does not have. With 200 it is an empty list."""
    child_keys: bool = False
    permissions: frozenset[str] = frozenset(
        {"usage_read", "billing_read", "timeseries_query", "apm_service_catalog_read"}
    )
    rate_limit: RateLimit | None = RateLimit()
    """None sends no rate-limit headers."""

    # How requests are read.
    end_date_inclusive: bool = False
    end_month_inclusive: bool = False
    refuses_final_month: bool = False
    """Estimated cost answers 400 for a month that is final, instead of leaving it out."""
    longest_history_months: int = 2
    billable_takes_timestamp: bool = False

    # How replies are written.
    page_size: int = 500
    last_cursor: Literal["null", "empty", "missing"] = "null"
    aggregates: bool = True
    """Attribution states each field's sum, by which a lost page can be noticed."""
    rounded_rows: bool = False
    """Each row of monthly usage is rounded to a whole number."""
    aggregates_before_rounding: bool = False
    short_months: bool = False
    """``month`` reads ``2025-11``."""
    short_updated_at: bool = False
    """Monthly ``updated_at`` reads ``2025-05-10T02``, as the hourly one always does."""
    total_charges: bool = True
    second_billable_key: bool = True
    """Hosts also have a ``_sum`` key, in host hours, on which nothing is billed."""
    novelties: bool = False
    """Replies hold unknown fields and products, and null where there is no usage."""
