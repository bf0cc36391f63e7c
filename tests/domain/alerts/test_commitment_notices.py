"""Which on-demand costs are news. Each product has $1,000 committed."""

from datetime import UTC, datetime

import pytest

from ddbudget.domain.alerts.merging import merged
from ddbudget.domain.alerts.notices import decide_commitments
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.identity import stable_id
from ddbudget.domain.standing.result import Standing
from ddbudget.notify.email import plain_text
from ddbudget.notify.wording import word


def notices(month, sent=(), **costs):
    usual = {"cost": 1000, "used": 0.5, "expected": 2, "runs_out": None, "unused": 0}
    commitments = [
        Commitment(product=product, last_on_demand=last, on_demand=now, **usual)
        for product, (last, now) in costs.items()
    ]
    checked = datetime(2026, 11, 12, tzinfo=UTC)
    standing = Standing(month=month, checked_at=checked, commitments=commitments)
    state = AlertState(subject="account", notices=dict.fromkeys(sent, checked.date()))
    return decide_commitments(state, standing, checked.date())


@pytest.mark.parametrize(
    ("month", "last", "now", "reason"),
    [
        ("2026-11", 1000, 1249, "change_too_small"),
        ("2026-11", 1000, 1250, "on_demand_cost_rose"),
        ("2026-11", 100, 199, "change_too_small"),
        ("2026-11", None, 5000, "nothing_to_compare"),
        ("2027-03", 0, 100, "on_demand_cost_rose"),
        ("2027-03", 400, 550, "change_too_small"),  # $50 a day, for 28 days and for 31.
        ("2027-03", 400, 660, "on_demand_cost_rose"),
    ],
)
def test_only_a_notable_rise_on_last_month_is_told(month, last, now, reason):
    decision = notices(month, infra_host=(last, now))

    assert decision.reasons == (reason,)
    assert len(decision.alerts) == (reason == "on_demand_cost_rose")


def test_products_share_a_message_that_leaves_out_those_already_told():
    sent = [stable_id("commitment", "timeseries", "2026-11")]
    costs = {"apm_host": (0, 300), "infra_host": (200, 900), "timeseries": (0, 999)}
    decision = notices("2026-11", sent, **costs)

    first, second = merged(decision.alerts)

    assert (first.details.told_with, second.details.told_with) == (None, "commitment")
    text = plain_text(word(first))
    assert "about $1,200 this month for infra hosts, APM hosts\n" in text
    assert "$900 on demand is expected by month end, against $200 last month." in text
    assert "$300 on demand is expected by month end, against none last month." in text
