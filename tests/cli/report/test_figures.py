"""How the table of budgets writes its figures."""

from decimal import Decimal

import pytest

from ddbudget_cli.report.figures import column_dollars, variance_percent


@pytest.mark.parametrize(
    ("value", "whole", "exact"),
    [
        ("22.84", "+$23", "+$22.84"),
        ("-1096.50", "-$1,097", "-$1,096.50"),
        ("-0.30", "$0", "-$0.30"),
    ],
)
def test_a_column_has_cents_throughout_or_not_at_all(value, whole, exact):
    assert [column_dollars(Decimal(value), cents, "+") for cents in (False, True)] == [whole, exact]


@pytest.mark.parametrize(
    ("variance", "shown"), [(1200, "+12%"), (23, "+0.2%"), (-40, "-0.4%"), (3, "<0.1%"), (0, "0%")]
)
def test_only_no_variance_shows_as_zero_percent(variance, shown):
    assert variance_percent(Decimal(variance), Decimal(10_000)) == shown
