"""How close month-end forecasts come, and how early overruns are announced."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean, median

from benchmarks.replay import standings
from benchmarks.scenarios import REPORTING_SEEDS, SCORED_DAYS, Scenario
from ddbudget.domain.alerts.alert import Kind
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.thresholds import decide_thresholds
from ddbudget.domain.standing.result import Standing
from ddbudget_sandbox.datadog import oracle_forecasts

MOST_RATIO, AIM = 1.5, 1.15
COVERAGE = (0.70, 0.92)
METHODS = ("ddbudget", "oracle", "straight line", "last attributed")


@dataclass(frozen=True)
class Score:
    day: int
    errors: dict[str, float]
    in_range: bool


@dataclass
class Tally:
    scores: list[Score] = field(default_factory=list)
    warnings: list[int | None] = field(default_factory=list)
    """For each overrun, the days from the forecast alert to the overrun. None without one."""
    false_alerts: int = 0
    within_budget: int = 0


def run(seeds: Sequence[int] = REPORTING_SEEDS) -> bool:
    passed = []
    for plain, title in ((False, "Mixed contracts"), (True, "\nCommitments alone")):
        print(title)
        with ProcessPoolExecutor() as pool:
            passed.append(report(list(pool.map(partial(_replay, plain=plain), seeds))))
    return all(passed)


def report(tallies: Sequence[Tally]) -> bool:
    scores = [score for tally in tallies for score in tally.scores]
    print(f"Month-end error of {len(scores)} team forecasts in {len(tallies)} simulated accounts")
    print(f"{'day':>6}" + "".join(f"{name:>17}" for name in METHODS) + "   ratio  in range")
    for day in SCORED_DAYS:
        _row(str(day), [score for score in scores if score.day == day])
    ratio, coverage = _row("all", scores)
    _print_alert_record(tallies)
    print(
        f"Ratio at most {MOST_RATIO} (aim {AIM}); in range {COVERAGE[0]:.0%} to {COVERAGE[1]:.0%}."
    )
    return ratio <= MOST_RATIO and COVERAGE[0] <= coverage <= COVERAGE[1]


def tally(scenario: Scenario, checks: Iterable[Standing]) -> Tally:
    found = Tally()
    states = {budget.name: AlertState(subject=budget.name) for budget in scenario.budgets}
    alerted: dict[str, int] = {}
    for standing in checks:
        today = standing.checked_at.date()
        for result in standing.results:
            decision = decide_thresholds(
                states[result.name], result, standing, today, snoozed=False
            )
            states[result.name] = decision.state
            if any(alert.kind is Kind.FORECAST_OVER for alert in decision.alerts):
                alerted.setdefault(result.name, today.day)
        if today.day in SCORED_DAYS:
            found.scores += _scores(scenario, standing)
    for budget in scenario.budgets:
        if (over_on := _overrun_day(scenario, budget.name, float(budget.amount or 0))) is None:
            found.within_budget += 1
            found.false_alerts += budget.name in alerted
        else:
            found.warnings.append(
                over_on - alerted[budget.name] if budget.name in alerted else None
            )
    return found


def _replay(seed: int, *, plain: bool) -> Tally:
    scenario = Scenario.of(seed, plain=plain)
    return tally(scenario, standings(scenario.api, scenario.month, scenario.days, scenario.budgets))


def _scores(scenario: Scenario, standing: Standing) -> Iterable[Score]:
    today, month = standing.checked_at.date(), scenario.month
    teams = [{"team": result.name} for result in standing.results]
    oracle = oracle_forecasts(scenario.account, month, scenario.seen_through(today), teams)
    attributed = month.shift(-1 if today.day >= scenario.behaviour.attribution_day else -2)
    for result, best in zip(standing.results, oracle, strict=True):
        low, forecast, high = result.forecast_low, result.forecast, result.forecast_high
        assert low and forecast and high and result.actual and standing.data_through  # noqa: PT018
        line = result.actual * month.days / standing.data_through.day
        guesses = (
            float(forecast),
            float(best),
            float(line),
            scenario.truth(result.name, attributed),
        )
        truth = scenario.truth(result.name)
        errors = {name: guess / truth - 1 for name, guess in zip(METHODS, guesses, strict=True)}
        yield Score(today.day, errors, low <= truth <= high)


def _overrun_day(scenario: Scenario, team: str, amount: float) -> int | None:
    """The day on which true cost first passed the amount, in a month that ended over it."""
    if scenario.truth(team) <= amount:
        return None
    month, cost = scenario.month, scenario.account.true_cost
    days = (month.first_day.replace(day=day + 1) for day in range(month.days))
    return next(day.day for day in days if cost(month, day, tags={"team": team}) > amount)


def _print_alert_record(tallies: Sequence[Tally]) -> None:
    overruns = [days for tally in tallies for days in tally.warnings]
    early = [days for days in overruns if days is not None and days > 0]
    print(
        f"Overruns announced before they happened: {len(early)} of {len(overruns)}, "
        f"a median {median(early):.0f} days ahead. False forecast alerts: "
        f"{sum(tally.false_alerts for tally in tallies)} in "
        f"{sum(tally.within_budget for tally in tallies)} budget-months that stayed within."
    )


def _row(name: str, scores: Sequence[Score]) -> tuple[float, float]:
    errors = [fmean(abs(score.errors[method]) for score in scores) for method in METHODS]
    ratio, coverage = errors[0] / errors[1], fmean(score.in_range for score in scores)
    print(
        f"{name:>6}" + "".join(f"{e:>17.2%}" for e in errors) + f"{ratio:>7.2f}×{coverage:>10.0%}"
    )
    return ratio, coverage
