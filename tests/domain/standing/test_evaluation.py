"""The rules that decide a budget's figures, from plain values and with no store."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.settlement import settle
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Absence, Account, Bill, Charge
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.fetched import Fetched, Latest
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.spend.month_spend import MonthSpend, spend_by_usage
from ddbudget.domain.spend.no_data import Availability
from ddbudget.domain.spend.orgs import Orgs
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.standing.evaluation import evaluate_month
from ddbudget.domain.standing.month_figures import MonthFigures
from ddbudget.domain.usage.months import Months

DECEMBER = Month("2026-12")
NOW = datetime(2026, 12, 12, 7, tzinfo=UTC)
PAYMENTS = Budget(name="payments", amount=500, tags={"team": "payments"})
BILL = Bill(
    org_names={"acme": "Acme"},
    costs={"acme": {"infra_host": 1000}},
    days={date(2026, 12, 10): {"infra_host": Charge(committed=1000, total=1000)}},
)
HOSTS = Breakdown.of(
    {("acme", "payments"): [60], ("acme", "search"): [40]},
    keys=["team"],
    fields=["infra_host"],
    org_names={"acme": "Acme"},
)


def having(data):
    return Latest(Fetched(data, NOW))


def lacking(refusal=None):
    return Latest(absence=Fetched(Absence(refusal=refusal), NOW))


def result(now=NOW, *, estimated, usage):
    data, catalogue, orgs = MonthData(DECEMBER, estimated), Catalogue(), Orgs()
    spend = spend_by_usage(data, usage, lambda: None, catalogue, orgs, now)
    spends = {DECEMBER: spend, DECEMBER.shift(-1): MonthSpend(None)}
    account = Account(site="datadoghq.com")
    months = Months(account, now, catalogue, orgs, {DECEMBER: data}.get, spends.get, None)
    settlement = settle([PAYMENTS], months, DECEMBER)
    return evaluate_month(settlement, MonthFigures(DECEMBER, months, spend, {})).standing.results[0]


def test_a_team_bears_its_share_of_the_bill():
    found = result(estimated=having(BILL), usage=having(HOSTS))

    assert (found.actual, found.status) == (Decimal(600), "over")


@pytest.mark.parametrize(
    ("day", "usage", "availability"),
    [
        (12, Latest(), Availability.UNFETCHED),
        (12, Latest(is_damaged=True), Availability.UNFETCHED),
        (3, lacking(), Availability.NOT_PUBLISHED),
        (12, lacking(), Availability.UNAVAILABLE),
        (3, lacking("Forbidden"), Availability.UNAVAILABLE),
    ],
)
def test_missing_usage_is_no_data_with_its_availability(day, usage, availability):
    found = result(NOW.replace(day=day), estimated=having(BILL), usage=usage)

    assert (found.actual, found.status, found.no_data.availability) == (
        None,
        "no_data",
        availability,
    )
