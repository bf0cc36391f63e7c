"""Real hourly series, each replayed as one service's logs through the real watch."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random
from statistics import fmean

from benchmarks.replay import Direct, fetches
from benchmarks.series_data import rows
from ddbudget.datadog.metrics import Metrics
from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.surge_news import decide_surges, ongoing_surges
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import DAY, HOUR, Month
from ddbudget.jobs.load import Loader
from ddbudget.jobs.survey import Surveyor
from ddbudget.store.snapshots import Snapshots
from ddbudget_sandbox.datadog import (
    LOGS_INDEXED,
    PARENT,
    Account,
    Api,
    Behaviour,
    Change,
    Usage,
    Workload,
)

FIRST = Month("2026-06")
"""It opens on a Monday, as each series does."""
AN_HOUR, PRICE, MONTH_HOURS = 20, Decimal("0.0001"), 730
WARM_UP = 14 * 24
TRIALS, FACTOR, WITHIN = 50, 4, 3
RUNS_AT = timedelta(minutes=10)
BUDGET = Budget(name="team", tags={"team": ("team",)}, amount=Decimal(AN_HOUR * MONTH_HOURS * 1.1))
THRESHOLDS = {
    "twice the mean": lambda hours: 2 * fmean(hours),
    "the highest hour": max,
}
"""Of the warm-up. A monitor on the same metric fires in any hour above it."""


@dataclass
class Record:
    """Of one way to watch one series."""

    named: list[bool] = field(default_factory=list)
    priced: list[bool] = field(default_factory=list)
    others: int = 0
    months: float = 0.0


def run(*, tuning: bool = False) -> bool:
    series: dict[str, list[float]] = defaultdict(list)
    for row in rows("hourly.csv"):
        series[row["series"]].append(float(row["value"]))
    names = sorted(series)[0 if tuning else 1 :: 2]
    if not names:
        return True
    with ProcessPoolExecutor() as pool:
        records = list(pool.map(replay, names, [series[name] for name in names]))
    print(f"{TRIALS} quadruplings in each of {', '.join(names)}")
    print(f"{'':>18}{'named in 3 h':>14}{'priced':>8}{'other surges a budget-month':>30}")
    scores = {way: _score(way, [each[way] for each in records]) for way in records[0]}
    print("Limits: 90% named, 80% with dollars within a third, 0.5 others a month.")
    named, priced, others = scores["ddbudget"]
    return named >= 0.9 and priced >= 0.8 and others <= 0.5


def replay(name: str, values: Sequence[float]) -> dict[str, Record]:
    random, mean = Random(name), fmean(values)
    costs = [AN_HOUR * value / mean for value in values]
    behaviour = Behaviour(estimate_error=random.choice((-1, 1)) * random.uniform(0.1, 0.2))
    calm = Api(_account(costs), behaviour)
    stored = [snapshots for _, snapshots in fetches(calm, FIRST, range(1, len(costs) // 24 + 1))]
    ours = Record(months=(len(costs) - WARM_UP) / MONTH_HOURS)

    def watch(api: Api, hour: int, states: dict[str, AlertState]) -> list[Alert]:
        return _watch(api, stored[(hour - 8) // 24], _moment(hour) + RUNS_AT, states)

    states: dict[str, AlertState] = {}
    ours.others = sum(len(watch(calm, hour, states)) for hour in range(WARM_UP, len(costs)))
    starts = random.sample(range(WARM_UP, len(costs) - WITHIN), TRIALS)
    for start in starts:
        account = _account(costs)
        account.surge("team", LOGS_INDEXED.name, _moment(start), FACTOR)
        runs = (watch(Api(account, behaviour), start + after, {}) for after in range(1, WITHIN))
        hours, alerts = next(((n, found) for n, found in enumerate(runs, 1) if found), (1, []))
        truth = (FACTOR - 1) * fmean(costs[start : start + hours])
        said = [float(alert.details.surges[0].extra_per_hour) for alert in alerts]
        ours.named.append(bool(alerts))
        ours.priced.append(any(abs(each - truth) <= truth / 3 for each in said))
    fixed = {
        way: _by_threshold(costs, at(costs[:WARM_UP]), starts) for way, at in THRESHOLDS.items()
    }
    return {"ddbudget": ours} | fixed


def _account(costs: Sequence[float]) -> Account:
    first = FIRST.first_day
    days = {first + DAY * day: costs[24 * day : 24 * day + 24] for day in range(len(costs) // 24)}
    usage = Usage(
        float(1 / PRICE),
        starts=first,
        changes=tuple(Change(day, sum(hours), days=1) for day, hours in days.items()),
        rhythm=lambda day: days.get(day, [1.0] * 24),
    )
    workload = Workload(PARENT, {"team": ["team"], "service": ["api"]}, {LOGS_INDEXED.name: usage})
    logs = LOGS_INDEXED.terms(price=PRICE / LOGS_INDEXED.markup)
    return Account([logs], [workload], first_month=first)


def _watch(
    api: Api, snapshots: Snapshots, now: datetime, states: dict[str, AlertState]
) -> list[Alert]:
    """One run, with its alert state kept in `states`. Returns the `surge` alerts."""
    surveyor = Surveyor(Metrics(Direct(api, now)), Loader(snapshots, now))
    decisions = decide_surges(surveyor.survey([BUDGET], ongoing_surges(states)), states, {}, now)
    states |= {each.state.subject: each.state for each in decisions}
    return [a for each in decisions for a in each.alerts if a.kind is Kind.SURGE]


def _by_threshold(costs: Sequence[float], threshold: float, starts: Sequence[int]) -> Record:
    above = [cost > threshold for cost in costs]
    return Record(
        named=[FACTOR * max(costs[start : start + WITHIN]) > threshold for start in starts],
        others=sum(above[at] and not above[at - 1] for at in range(WARM_UP, len(costs))),
        months=(len(costs) - WARM_UP) / MONTH_HOURS,
    )


def _score(way: str, records: Sequence[Record]) -> tuple[float, float, float]:
    named = fmean(each for record in records for each in record.named)
    priced = [each for record in records for each in record.priced]
    others = sum(record.others for record in records) / sum(record.months for record in records)
    print(f"{way:>18}{named:>14.1%}{f'{fmean(priced):.1%}' if priced else '':>8}{others:>30.2f}")
    return named, fmean(priced or [0]), others


def _moment(hour: int) -> datetime:
    return FIRST.start + hour * HOUR
