"""Real daily series, each replayed as one team's on-demand logs through the real check."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import accumulate, pairwise
from random import Random
from statistics import fmean, median

from benchmarks.replay import evaluation, fetches
from benchmarks.series_data import Series, daily_series
from benchmarks.spreadsheet import SPREADSHEET, auto_ets, like_weekdays
from ddbudget.domain.alerts.alert import Kind
from ddbudget.domain.alerts.anomalies import decide_anomalies
from ddbudget.domain.alerts.decision import Decision
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.thresholds import decide_thresholds
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import DAY, Month
from ddbudget.domain.standing.result import Result, Standing
from ddbudget_sandbox.datadog import LOGS_INDEXED, PARENT, Account, Api, Change, Usage, Workload

SCORED_DAYS = (5, 10, 15, 20, 25)
LAST_MONTH, PRICE, HEADROOM = 10_000, Decimal("0.0001"), 1.1
"""Each series is scaled so that last month cost this much."""
HISTORY, LAG = 28, 2
RAISED, LASTS, DOUBLED = 1.25, 4, 5
"""An anomaly lasts if each of its first four days is 1.25 times that weekday's usual."""
CHANCES = (0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 1.01)


@dataclass
class Record:
    """Of one series in one month."""

    errors: list[dict[str, float]] = field(default_factory=list)
    in_range: list[bool] = field(default_factory=list)
    chances: list[float] = field(default_factory=list)
    """One a day, while the budget is not yet spent."""
    alerted_on: int | None = None
    over_on: int | None = None
    passing_anomalies: int = 0
    doubling_reported: bool = False


def run(*, tuning: bool = False) -> bool:
    series = daily_series(tuning=tuning)
    cases = [(each, month) for each in series for month in each.months]
    if not cases:
        return True
    with ProcessPoolExecutor() as pool:
        records = list(pool.map(replay, *zip(*cases, strict=True)))
    print(f"{len(records)} months of {len(series)} real series, with budgets at 110% of the last")
    passed = [_forecasts(records), _alerts(records), _anomalies(records)]
    _print_chances(records)
    return all(passed)


def replay(series: Series, month: Month) -> Record:
    scale = LAST_MONTH / sum(series.days(month.shift(-1)))
    costs = Series(series.name, {day: value * scale for day, value in series.values.items()})
    to_date = enumerate(accumulate(costs.days(month)), 1)
    record = Record(over_on=next((d for d, cost in to_date if cost > HEADROOM * LAST_MONTH), None))
    state = AlertState(subject="team")
    # Fetches begin early enough to give it the four weeks that the other methods see.
    for standing in _checks(
        costs, month, range(-6, month.days + 1), fetched_from=SCORED_DAYS[0] - HISTORY
    ):
        (result,), today = standing.results, standing.checked_at.date()
        decision = decide_anomalies(state, result, standing, today, usage_through=today - LAG * DAY)
        if standing.month == month and standing.data_through:
            crossed = decide_thresholds(decision.state, result, standing, today, snoozed=False)
            decision = decision.then(crossed)
            _note(record, costs, result, decision, today)
            _score(record, costs, result, today)
        state = decision.state
    record.doubling_reported = _reports_a_doubling(costs, month)
    return record


def _checks(costs: Series, month: Month, days: range, fetched_from: int) -> Iterator[Standing]:
    first = month.shift(-2).first_day
    near = (first + DAY * day for day in range(3 * 31))
    changes = tuple(Change(day, costs.values.get(day, 0.0), days=1) for day in near)
    usage = {LOGS_INDEXED.name: Usage(float(1 / PRICE), starts=first, changes=changes)}
    logs = LOGS_INDEXED.terms(price=PRICE / LOGS_INDEXED.markup)
    account = Account([logs], [Workload(PARENT, {"team": ["team"]}, usage)], first_month=first)
    budget = Budget(name="team", tags={"team": ("team",)}, amount=Decimal(HEADROOM * LAST_MONTH))
    for now, snapshots in fetches(Api(account), month, range(fetched_from, days.stop)):
        if (now - month.start).days + 1 in days:
            yield evaluation(snapshots, now, [budget]).standing


def _note(record: Record, costs: Series, result: Result, decision: Decision, today: date) -> None:
    if result.chance_over is not None and (result.actual or 0) <= (result.budget.amount or 0):
        record.chances.append(result.chance_over)
    for alert in decision.alerts:
        if alert.kind is Kind.FORECAST_OVER:
            record.alerted_on = record.alerted_on or today.day
        if alert.kind is Kind.ANOMALY and (since := alert.details.drivers[0].since):
            record.passing_anomalies += not _lasts(costs, since)


def _score(record: Record, costs: Series, result: Result, today: date) -> None:
    if today.day in SCORED_DAYS:
        days, seen = costs.days(Month.of(today)), today.day - LAG
        truth, recent = sum(days), costs.before(today - (LAG - 1) * DAY, HISTORY)
        guesses = {"ddbudget": float(result.forecast or 0)} | {
            name: sum(days[:seen]) + method(recent, seen, len(days) - seen)
            for name, method in (SPREADSHEET | {"AutoETS": auto_ets}).items()
        }
        record.errors.append({name: abs(guess / truth - 1) for name, guess in guesses.items()})
        low, high = result.forecast_low or 0, result.forecast_high or 0
        record.in_range.append(low <= round(truth, 2) <= high)


def _lasts(costs: Series, since: date) -> bool:
    before = [costs.values.get(since - back * DAY, 0.0) for back in range(HISTORY, 0, -1)]
    return all(
        costs.values.get(since + day * DAY, 0.0) >= RAISED * like_weekdays(before, day)
        for day in range(LASTS)
    )


def _reports_a_doubling(costs: Series, month: Month) -> bool:
    first = Random(f"{costs.name}/{month}").randint(2, 21)
    since = month.first_day.replace(day=first)
    doubled = {since + day * DAY: 2 * costs.values[since + day * DAY] for day in range(DOUBLED)}
    days = range(first - 5, first + DOUBLED + LAG)
    return any(
        anomaly.since and anomaly.since >= since - 2 * DAY
        for standing in _checks(
            costs._replace(values={**costs.values, **doubled}), month, days, days.start
        )
        if standing.checked_at.date() >= since + LAG * DAY
        for anomaly in standing.results[0].anomalies
    )


def _forecasts(records: Sequence[Record]) -> bool:
    scored = [errors for record in records for errors in record.errors]
    errors = {name: fmean(each[name] for each in scored) for name in scored[0]}
    best = min(errors[name] for name in SPREADSHEET)
    for name, error in errors.items():
        print(f"{name:>16}{error:>8.2%}{error / best:>7.2f}×")
    in_range = fmean(held for record in records for held in record.in_range)
    print(f"Ours may be 0.95× (aim 0.85×). In the 80% range: {in_range:.0%} (74% to 88%).")
    return errors["ddbudget"] / best <= 0.95 and 0.74 <= in_range <= 0.88


def _alerts(records: Sequence[Record]) -> bool:
    right = [bool(record.over_on) for record in records if record.alerted_on]
    overruns = [record for record in records if record.over_on]
    ahead = [r.over_on - r.alerted_on for r in overruns if r.over_on and r.alerted_on]
    announced = len(ahead) / len(overruns)
    print(
        f"Of {len(right)} months with an alert, {fmean(right):.0%} overran (70%, aim 80%).\n"
        f"Of {len(overruns)} overruns, {announced:.0%} were announced (90%), "
        f"a median {median(ahead):.0f} days ahead (12)."
    )
    return fmean(right) >= 0.7 and announced >= 0.9 and median(ahead) >= 12


def _print_chances(records: Sequence[Record]) -> None:
    for low, high in pairwise(CHANCES):
        given = [bool(r.over_on) for r in records for chance in r.chances if low <= chance < high]
        print(f"Given {low:.0%}–{min(high, 1):.0%}: {fmean(given):.0%} of {len(given)} overran")


def _anomalies(records: Sequence[Record]) -> bool:
    passing = fmean(record.passing_anomalies for record in records)
    reported = fmean(record.doubling_reported for record in records)
    print(
        f"Anomalies that did not last {LASTS} days: {passing:.2f} a budget-month (0.2).\n"
        f"Doublings of {DOUBLED} days that were reported: {reported:.0%} (75%)."
    )
    return passing <= 0.2 and reported >= 0.75
