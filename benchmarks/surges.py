"""Real hourly series, each replayed as one service's logs through the real watch."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random
from statistics import fmean, median, quantiles

from benchmarks.replay import Install, Memory
from benchmarks.series_data import rows
from ddbudget.domain.alerts.alert import Kind
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import DAY, HOUR, Month
from ddbudget.domain.surges.survey import Survey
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
GIVE_UP_AFTER, FETCHED_AT = 24, 7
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
    spent: list[float] = field(default_factory=list)
    """The extra dollars before the team hears, or in a day if it does not."""
    unheard: int = 0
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
    print(
        f"{'':>18}{'named in 3 h':>14}{'priced':>8}{'others a month':>16}"
        f"{'spent first: median, 90%':>26}{'unheard in a day':>18}"
    )
    scores = {way: _score(way, [each[way] for each in records]) for way in records[0]}
    print("Limits: 90% named, 80% with dollars within a third, 0.5 others a month.")
    named, priced, others = scores["ddbudget"]
    return named >= 0.9 and priced >= 0.8 and others <= 0.5


def replay(name: str, values: Sequence[float]) -> dict[str, Record]:
    random, mean = Random(name), fmean(values)
    costs = [AN_HOUR * value / mean for value in values]
    behaviour = Behaviour(estimate_error=random.choice((-1, 1)) * random.uniform(0.1, 0.2))
    calm, stored = Install(Api(_account(costs), behaviour), [BUDGET]), []
    for day in range(len(costs) // 24):
        calm.fetch(_moment(24 * day + FETCHED_AT))
        stored.append(dict(calm.memory.bodies))

    def watch(install: Install, hour: int) -> Survey:
        """With the snapshots as they stood then, and the install's own log of surges."""
        log = {key: body for key, body in install.memory.bodies.items() if "surges/" in key}
        install.memory = Memory(stored[(hour - FETCHED_AT - 1) // 24] | log)
        return install.watch(_moment(hour) + RUNS_AT)

    for hour in range(WARM_UP, len(costs)):
        watch(calm, hour)
    others = sum(alert.kind is Kind.SURGE for alert in calm.alerts)
    ours = Record(others=others, months=(len(costs) - WARM_UP) / MONTH_HOURS)

    starts = random.sample(range(WARM_UP, len(costs) - WITHIN), TRIALS)
    for start in starts:
        account = _account(costs)
        account.surge("team", LOGS_INDEXED.name, _moment(start), FACTOR)
        install, listed = Install(Api(account, behaviour), [BUDGET]), []
        for hours in range(1, min(GIVE_UP_AFTER, len(costs) - start) + 1):
            found = watch(install, start + hours).holding
            if found and hours < WITHIN:
                listed.append((found[0].per_hour, (FACTOR - 1) * fmean(costs[start:][:hours])))
            if install.alerts:
                break
        ours.named.append(bool(listed))
        ours.priced.append(any(abs(said - truth) <= truth / 3 for said, truth in listed[:1]))
        ours.spent.append((FACTOR - 1) * sum(costs[start:][:hours]))
        ours.unheard += not install.alerts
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


def _by_threshold(costs: Sequence[float], threshold: float, starts: Sequence[int]) -> Record:
    above = [cost > threshold for cost in costs]
    record = Record(
        named=[FACTOR * max(costs[start : start + WITHIN]) > threshold for start in starts],
        others=sum(above[at] and not above[at - 1] for at in range(WARM_UP, len(costs))),
        months=(len(costs) - WARM_UP) / MONTH_HOURS,
    )
    for start in starts:
        day = costs[start : start + GIVE_UP_AFTER]
        hours = next((n for n, cost in enumerate(day, 1) if FACTOR * cost > threshold), None)
        record.spent.append((FACTOR - 1) * sum(day[:hours]))
        record.unheard += hours is None
    return record


def _score(way: str, records: Sequence[Record]) -> tuple[float, float, float]:
    named = fmean(each for record in records for each in record.named)
    priced = [each for record in records for each in record.priced]
    others = sum(record.others for record in records) / sum(record.months for record in records)
    spent = [each for record in records for each in record.spent]
    before_heard = f"${median(spent):,.0f}, ${quantiles(spent, n=10)[-1]:,.0f}"
    print(
        f"{way:>18}{named:>14.1%}{f'{fmean(priced):.1%}' if priced else '':>8}{others:>16.2f}"
        f"{before_heard:>26}{sum(record.unheard for record in records):>18}"
    )
    return named, fmean(priced or [0]), others


def _moment(hour: int) -> datetime:
    return FIRST.start + hour * HOUR
