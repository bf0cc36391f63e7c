"""How soon a tripling of logs is reported, and how often a calm month cries wolf."""

from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from random import Random

from benchmarks.replay import standings
from benchmarks.scenarios import REPORTING_SEEDS, Scenario
from ddbudget.domain.standing.result import Standing

LOGS = "logs_indexed_15day"
MOST_FALSE = 1 / 12

Catch = tuple[bool, int | None]
"""Whether the jump began on a weekend, and which check with data of it first reported it."""


def run(seeds: Sequence[int] = REPORTING_SEEDS) -> bool:
    with ProcessPoolExecutor() as pool:
        found = [catch for each in pool.map(_tripled, seeds) for catch in each]
        return report(found, [count for each in pool.map(_calm, seeds) for count in each])


def report(found: Sequence[Catch], false: Sequence[int]) -> bool:
    checks = Counter(check for _, check in found)
    late = len(found) - checks[1] - checks[2]
    print(
        f"Triplings of a team's indexed logs: {len(found)} simulated, "
        f"{sum(weekend for weekend, _ in found)} of them on a weekend. Reported on the first day "
        f"of data: {checks[1]}; on the second: {checks[2]}; later or never: {late}."
    )
    print(f"False anomalies: {sum(false)} in {len(false)} calm budget-months (under 1 in 12).")
    return not late and sum(false) / len(false) < MOST_FALSE


def with_triplings(seed: int) -> tuple[Scenario, dict[str, date]]:
    scenario, random = Scenario.of(seed, calm=True), Random(seed)
    first = scenario.month.first_day
    began = {team: first.replace(day=random.randint(2, 24)) for team in scenario.account.teams}
    for team, day in began.items():  # Its own services: two teams share a gateway.
        scenario.account.multiply({"team": team, "service": f"{team}-*"}, LOGS, day, 3)
    return scenario, began


def catches(scenario: Scenario, began: dict[str, date], checks: Iterable[Standing]) -> list[Catch]:
    shown: dict[str, set[date]] = {team: set() for team in began}
    caught: dict[str, int] = {}
    for standing in checks:
        newest = scenario.seen_through(standing.checked_at.date())
        for result in standing.results:
            if newest >= began[result.name]:
                shown[result.name].add(newest)  # A stall brings no day of data.
                if any(anomaly.product == LOGS for anomaly in result.anomalies):
                    caught.setdefault(result.name, len(shown[result.name]))
    return [(day.weekday() >= 5, caught.get(team)) for team, day in began.items()]


def false_anomalies(scenario: Scenario, checks: Iterable[Standing]) -> list[int]:
    """For each budget, how many were ever listed."""
    listed = {(r.name, a.product, a.since) for s in checks for r in s.results for a in r.anomalies}
    return [sum(name == budget.name for name, _, _ in listed) for budget in scenario.budgets]


def _checks(scenario: Scenario) -> Iterable[Standing]:
    return standings(scenario.api, scenario.month, scenario.days, scenario.budgets)


def _tripled(seed: int) -> list[Catch]:
    scenario, began = with_triplings(seed)
    return catches(scenario, began, _checks(scenario))


def _calm(seed: int) -> list[int]:
    scenario = Scenario.of(seed, calm=True)
    return false_anomalies(scenario, _checks(scenario))
