"""Gathers what one check has to say: a decision for each budget, and one for the account."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date

from ddbudget.domain.alerts import notices, problems, rules
from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.merging import merged
from ddbudget.domain.alerts.state import ACCOUNT_SUBJECT, AlertState, Decision, budget_subject
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.families import rerouted
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.spend.billing_data import BillingData
from ddbudget.domain.standing.closing import Closing
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result, Standing

_WITH_FIGURES = (
    Kind.WARNING,
    Kind.FORECAST_OVER,
    Kind.WORSE,
    Kind.OVER,
    Kind.RECOVERED,
    Kind.ANOMALY,
)


class News:
    """Each `of_` method judges one kind of thing, and adds its alerts to the decisions."""

    def __init__(
        self, states: Mapping[str, AlertState], snoozes: Mapping[str, date], today: date
    ) -> None:
        self._states, self._snoozes, self._today = states, snoozes, today
        self._decisions: dict[str, Decision] = {}
        self._account = self._decision(ACCOUNT_SUBJECT)

    @property
    def decisions(self) -> Collection[Decision]:
        return self._decisions.values()

    def of_freshness(self, billing: BillingData) -> None:
        notices.report_freshness(self._account, billing.ages(), billing.now)

    def of_running_periods(self, evaluation: Evaluation) -> None:
        standing = evaluation.standing
        seen = evaluation.billing.usage_clock(standing.month).through
        surges = [told for state in self._states.values() for told in state.surges]
        overdue = self._account.state.stale_since is not None
        for result in standing.results:
            decision, snoozed = self._about(result.name), self._snoozed(result)
            rules.judge(decision, result, standing, snoozed=snoozed)
            if not snoozed:
                problems.report_problem(decision, result, standing, overdue=overdue)
                if seen:
                    rules.report_anomalies(decision, result, standing, seen, surges)
        for budget in standing.invalid:
            if budget.name not in self._snoozes:
                problems.report_invalid(self._about(budget.name), budget, standing.month)
        self._explain(evaluation)
        for notice in notices.commitment_notices(standing):
            self._account.send_once(notice)
        for decision in self.decisions:
            decision.alerts = merged(decision.alerts)

    def of_ended_periods(
        self, evaluation: Evaluation, budgets: Iterable[Budget | InvalidBudget]
    ) -> None:
        """Periods that ended last month keep their terms, but go to today's route."""
        standing, written = evaluation.standing, {each.name: each for each in budgets}
        for result in standing.results:
            then = result.budget
            now = written.get(then.family or then.name)
            if then.period.endswith(standing.month) and now:
                routed = then if isinstance(now, InvalidBudget) else rerouted(then, now)
                rules.judge(
                    self._about(result.name),
                    result.model_copy(update={"budget": routed}),
                    standing,
                    snoozed=self._snoozed(result),
                )
        self._explain(evaluation)

    def of_close(self, closing: Closing, final: Standing) -> None:
        self._account.send_once(notices.closed_notice(closing, final))

    def _about(self, budget: str) -> Decision:
        return self._decision(budget_subject(budget))

    def _decision(self, subject: str) -> Decision:
        if subject not in self._decisions:
            state = self._states.get(subject) or AlertState(subject=subject)
            self._decisions[subject] = Decision(state, self._today)
        return self._decisions[subject]

    def _snoozed(self, result: Result) -> bool:
        return result.budget.snoozed_until(self._snoozes) is not None

    def _explain(self, evaluation: Evaluation) -> None:
        """Add drivers and a chart to the new alerts. Only they are worth that work."""
        alerted = [result for result in evaluation.standing.results if self._new_alerts(result)]
        jumped = (result for result in alerted if result.anomalies)
        anomalies = evaluation.drivers(jumped, anomalous=True)
        rises = evaluation.drivers(alerted)
        for result in alerted:
            curve = tuple(evaluation.curve(result))
            for place, alert in self._new_alerts(result):
                drivers = _drivers(alert, rises[result.name], anomalies[result.name])
                self._about(result.name).alerts[place] = alert.detailed(
                    drivers=drivers, curve=curve
                )

    def _new_alerts(self, result: Result) -> list[tuple[int, Alert]]:
        decision = self._decisions.get(budget_subject(result.name))
        return [
            (place, alert)
            for place, alert in enumerate(decision.alerts if decision else ())
            if alert.kind in _WITH_FIGURES and alert.period == result.budget.period
        ]


def _drivers(
    alert: Alert, rises: Sequence[Driver], anomalies: Sequence[Driver]
) -> tuple[Driver, ...]:
    if alert.kind is Kind.ANOMALY:
        product = alert.details.drivers[0].product
        return tuple(each for each in anomalies if each.product == product) or alert.details.drivers
    return () if alert.kind is Kind.RECOVERED else tuple(rises)
