from datetime import date

import pytest

from benchmarks.replay import evaluation, fetches
from ddbudget.domain.alerts.anomalies import decide_anomalies
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import DailyUsage
from ddbudget.notify.phrases import driver_phrase
from ddbudget.store import kinds
from ddbudget_sandbox.datadog import INFRA_HOST, LOGS_INDEXED, PARENT, Account, Api, Usage, Workload

LOGS = LOGS_INDEXED.name


def shop(*, size=1.0, weekend=1.0, commitment=0):
    """Each service of checkout logs $150 a weekday on demand, and so does search."""

    def workload(team, service):
        usage = {LOGS: Usage(10_000 * size, weekend), "infra_host": Usage(50)}
        return Workload(PARENT, {"team": [team], "service": [service]}, usage)

    services = [("checkout", "checkout-api"), ("checkout", "cart"), ("search", "indexer")]
    products = [LOGS_INDEXED.terms(price="0.01", commitment=commitment), INFRA_HOST.terms(price=20)]
    return Account(products, [workload(*each) for each in services], tag_keys=("team", "service"))


def anomalies(check):
    return [(r.name, a.product, a.since) for r in check.standing.results for a in r.anomalies]


def announced(evaluations):
    state, days = AlertState(subject="checkout"), []
    for check in evaluations:
        standing, today = check.standing, check.months.now.date()
        seen = check.usage_through
        decision = decide_anomalies(state, standing.results[0], standing, today, usage_through=seen)
        state = decision.state
        days += [today for _ in decision.alerts]
    return days


@pytest.mark.parametrize("day", [11, 14, 15, 16], ids=["Wed", "Sat", "Sun", "Mon"])
def test_a_tripling_is_reported_on_the_first_day_of_data(replay, day):
    account = shop(weekend=0.5)
    account.multiply("checkout", LOGS, date(2026, 11, day), 3)

    days = replay(account, [day, day + 1, day + 2])

    assert anomalies(days[day + 1]) == []
    assert anomalies(days[day + 2]) == [("checkout", LOGS, date(2026, 11, day))]


def test_the_first_part_of_a_jump_is_not_taken_for_an_earlier_spike(replay):
    account = shop()
    account.workloads[0].usage[LOGS] = Usage(10_000, noise=0.15, seed=1)
    account.multiply("checkout", LOGS, date(2026, 11, 10), 1.5)
    account.multiply("checkout", LOGS, date(2026, 11, 11), 3)

    days = replay(account, [12, 13])

    assert [each[:2] for each in anomalies(days[13])] == [("checkout", LOGS)]


@pytest.mark.parametrize("weekend", [0.3, 0.5, 1.0])
def test_weekdays_that_a_meter_has_yet_to_show_are_no_jump(replay, weekend):
    """On the 4th, usage reaches Tuesday, and cost only Sunday the 1st."""
    days = replay(shop(weekend=weekend), [3, 4], cost_lag_days=3, usage_lag_days=1)

    assert anomalies(days[4]) == []
    assert date(2026, 11, 3) <= days[4].usage_through <= date(2026, 11, 4)


def test_a_driver_names_the_product_the_service_the_dollars_and_the_day(replay):
    account = shop()
    account.multiply({"service": "checkout-api"}, LOGS, date(2026, 11, 9), 3)

    check = replay(account, range(8, 14))[13]
    (driver,) = check.drivers(check.standing.results)["checkout"]

    assert float(driver.extra_per_day) == pytest.approx(300, rel=0.02)
    assert driver_phrase(driver.model_copy(update={"extra_per_day": 300})) == (
        "indexed logs, service:checkout-api, +$300 a day since 9 Nov"
    )


def test_one_teams_runaway_is_no_anomaly_of_another_whose_share_it_moves(replay):
    account = shop(commitment=5_000_000)
    account.multiply("checkout", LOGS, date(2026, 11, 9), 3)

    days = replay(account, range(9, 14))

    search = [days[day].standing.results[1] for day in (10, 13)]
    assert search[1].actual < search[0].actual
    assert [name for name, _, _ in anomalies(days[13])] == ["checkout"]


def test_a_jump_of_a_few_dollars_is_not_news(replay):
    account = shop(size=0.005)
    account.multiply("checkout", LOGS, date(2026, 11, 9), 3)

    assert anomalies(replay(account, [11, 12])[12]) == []


def test_a_doubled_fleet_is_an_anomaly(replay):
    account = shop()
    account.multiply("checkout", "infra_host", date(2026, 11, 9), 2)

    (anomaly,) = replay(account, [10, 11])[11].standing.results[0].anomalies

    assert (anomaly.product, anomaly.since) == ("infra_host", date(2026, 11, 9))
    assert float(anomaly.extra_per_day) == pytest.approx(100 * 30 / 30, rel=0.03)


@pytest.mark.parametrize("stamps", [(0,), (14, 9, 17)])
def test_each_jump_is_announced_once(replay, stamps):
    account = shop(weekend=0.7)
    account.multiply("checkout", LOGS, date(2026, 11, 9), 3)
    account.multiply("checkout", LOGS, date(2026, 11, 19), 3)

    days = replay(account, range(8, 31), usage_stamp_hours=stamps)

    assert [day.day for day in announced(days.values())] in ([11, 21], [10, 20])


def test_a_jump_late_in_one_month_is_not_announced_again_in_the_next():
    account = shop()
    account.multiply("checkout", LOGS, date(2026, 11, 24), 3)
    account.multiply("checkout", "infra_host", date(2026, 11, 24), 2)
    budgets = [Budget(name="checkout", tags={"team": "checkout"}, amount=10**6)]

    fetched = fetches(Api(account), Month("2026-11"), range(23, 56))

    assert announced(evaluation(s, now, budgets) for now, s in fetched) == [date(2026, 11, 26)] * 2


def test_a_tag_key_that_last_month_lacked_is_no_jump():
    account = shop()
    account.tag_keys = ("service",)
    (_, snapshots), *_ = fetches(Api(account), Month("2026-11"), [5])
    last_month = snapshots.latest(kinds.USAGE, Month("2026-10"))
    (now, snapshots), *_ = fetches(Api(shop()), Month("2026-11"), [5])
    snapshots.save(kinds.USAGE, Month("2026-10"), last_month.data, now)
    snapshots.save(kinds.HOURLY, Month("2026-11"), DailyUsage(), now)
    budgets = [Budget(name="checkout", tags={"team": "checkout"}, amount=10**6)]

    assert anomalies(evaluation(snapshots, now, budgets)) == []


def test_a_fresh_jump_says_where_the_month_ends_if_it_lasts(replay):
    account = shop()
    account.multiply("checkout", LOGS, date(2026, 11, 9), 3)

    checkout, search = replay(account, [10, 11])[11].standing.results

    assert float(checkout.forecast_if_lasting) == pytest.approx(8 * 300 + 22 * 900 + 3000, rel=0.02)
    assert checkout.forecast < checkout.forecast_if_lasting
    assert search.forecast_if_lasting is None


def test_a_jump_that_only_a_weekend_has_shown_is_given_at_the_weekends_dollars(replay):
    account = shop(weekend=0.3)
    account.multiply("checkout", LOGS, date(2026, 11, 14), 3)

    (anomaly,) = replay(account, range(12, 18))[17].standing.results[0].anomalies

    assert float(anomaly.extra_per_day) == pytest.approx(2 * 0.3 * 300, rel=0.02)


def test_if_a_weekend_as_busy_as_a_weekday_lasts_only_the_weekends_grow(replay):
    account = shop(weekend=0.3)
    account.multiply("checkout", LOGS, date(2026, 11, 14), 1 / 0.3, days=2)

    checkout, _ = replay(account, range(12, 18))[17].standing.results

    assert float(checkout.forecast_if_lasting - checkout.forecast) == pytest.approx(
        4 * 210, rel=0.1
    )
