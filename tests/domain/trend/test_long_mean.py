"""A mean of many days does not show when a change began."""

import pytest

from ddbudget.domain.trend.long_mean import hidden_by_long_mean
from ddbudget.domain.trend.settings import DEFAULT_SETTINGS
from ddbudget.domain.trend.span import Span
from ddbudget.domain.trend.timeline import build_timeline


def hidden(rates, days):
    spans = [Span(-30, 0, 0), Span(0, days, 0)][-len(rates) :]
    return hidden_by_long_mean(rates, rates[-1], build_timeline(spans), DEFAULT_SETTINGS)


@pytest.mark.parametrize(
    ("rates", "days", "lowest", "highest"),
    [
        ([100, 150], 20, 100, 300),
        ([100, 150], 2, 100, 200),
        ([100, 150], 1, 150, 150),
        ([100, 90], 20, 60, 100),
        ([100, 100], 20, 100, 100),
        ([100], 20, 85, 115),
    ],
)
def test_todays_level_lies_between_the_old_one_and_that_of_a_late_change(
    rates, days, lowest, highest
):
    below, above = hidden(rates, days)

    assert (rates[-1] * (1 - below), rates[-1] * (1 + above)) == pytest.approx((lowest, highest))
