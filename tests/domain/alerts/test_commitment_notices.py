"""Which on-demand costs are news. Each product has $1,000 committed."""

from datetime import UTC, date, datetime

import pytest

from ddbudget.domain.alerts.merging import merged
from ddbudget.domain.alerts.notices import commitment_notices
from ddbudget.domain.alerts.state import AlertState, Decision
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.identity import stable_id
from ddbudget.domain.standing.result import Standing
from ddbudget.notify.email import plain_text
from ddbudget.notify.wording import word


def notices(month, **costs):
    usual = {"cost": 1000, "used": 0.5, "expected": 2, "runs_out": None, "unused": 0}
    commitments = [
        Commitment(product=product, last_on_demand=last, on_demand=now, **usual)
        for product, (last, now) in costs.items()
    ]
    checked = datetime(2026, 11, 12, tzinfo=UTC)
    return commitment_notices(Standing(month=month, checked_at=checked, commitments=commitments))


@pytest.mark.parametrize(
    ("month", "last", "now", "told"),
    [
        ("2026-11", 1000, 1249, False),
        ("2026-11", 1000, 1250, True),
        ("2026-11", 100, 199, False),
        ("2026-11", None, 5000, False),
        ("2027-03", 0, 100, True),
        ("2027-03", 400, 550, False),  # $50 a day, for 28 days and for 31.
        ("2027-03", 400, 660, True),
    ],
)
def test_only_a_notable_rise_on_last_month_is_told(month, last, now, told):
    assert len(list(notices(month, infra_host=(last, now)))) == told


def test_products_share_a_message_that_leaves_out_those_already_told():
    today = date(2026, 11, 12)
    earlier = {stable_id("commitment", "timeseries", "2026-11"): today}
    decision = Decision(AlertState(subject="account", notices=earlier), today)
    for notice in notices("2026-11", apm_host=(0, 300), infra_host=(200, 900), timeseries=(0, 999)):
        decision.send_once(notice)

    first, second = merged(decision.alerts)

    assert (first.details.told_with, second.details.told_with) == (None, "commitment")
    text = plain_text(word(first))
    assert "about $1,200 this month for infra hosts, APM hosts\n" in text
    assert "$900 on demand is expected by month end, against $200 last month." in text
    assert "$300 on demand is expected by month end, against none last month." in text
