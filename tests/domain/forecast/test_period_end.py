"""Ten days into November, logs have cost $10 a day, of which one team has borne a quarter."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from ddbudget.domain.calendar import Month
from ddbudget.domain.forecast.period_end import PeriodSoFar, period_end, runs_out_on
from ddbudget.domain.forecast.product_forecast import forecast_by_charges
from ddbudget.domain.forecast.product_months import charges_alone
from ddbudget.domain.forecast.product_share import share_by_spend
from ddbudget.domain.forecast.scope_forecast import ScopeForecast
from ddbudget.domain.spend.bill import Bill, Charge
from ddbudget.domain.spend.fetched import Fetched, Latest
from ddbudget.domain.spend.month_data import MonthData
from ddbudget.domain.usage.clock import Clock
from ddbudget.domain.usage.history import History

NOVEMBER = Month("2026-11")
DAYS = {date(2026, 11, day): {"logs": Charge(total=10 * day)} for day in range(1, 11)}
BILL = Latest(Fetched(Bill(org_names={}, costs={}, days=DAYS), NOVEMBER.end))
LOGS = forecast_by_charges(charges_alone("logs", MonthData(NOVEMBER, BILL)), "")
TEAM = ScopeForecast(History(Clock(NOVEMBER), {}, [], {}), 1, [share_by_spend(LOGS, 25, 0.25)])


def period(earlier=0, later_months=0, forecast=TEAM):
    return PeriodSoFar(NOVEMBER, max(DAYS), Decimal(earlier), Decimal(25), forecast, later_months)


def test_a_month_ends_at_the_teams_share_of_the_forecast():
    end = period_end(period())

    assert 25 < end.low < end.expected == 75 < end.high


def test_a_quarter_adds_its_other_months_and_is_less_certain():
    month, quarter = period_end(period()), period_end(period(earlier=80, later_months=1))

    assert quarter.expected == 80 + 75 + 75
    assert quarter.high - quarter.low > month.high - month.low


def test_however_uncertain_a_cost_is_its_range_does_not_reach_below_nothing():
    unsure = replace(TEAM, shares=[TEAM.shares[0]._replace(below=500)])

    assert period_end(period(earlier=80, forecast=unsure)).low == 80


def test_a_final_month_stands_for_the_later_ones():
    assert period_end(period(earlier=80, later_months=2, forecast=None)) == (155, 155, 155)


def test_the_amount_runs_out_on_the_first_day_above_it():
    assert runs_out_on(period(), Decimal(51)) == date(2026, 11, 21)
    assert runs_out_on(period(earlier=80, later_months=1), Decimal(192)) == date(2026, 12, 16)
    assert runs_out_on(period(), Decimal(76)) is None
