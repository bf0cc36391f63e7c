"""Decides what to say of surges: one `surge` for each cause and route, and one `subsided`."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime

from ddbudget.domain.alerts.alert import Alert, Details, Kind
from ddbudget.domain.alerts.state import AlertState, Decision, budget_subject
from ddbudget.domain.alerts.told_surges import Listener, ToldSurge
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.budgets.routes import audience
from ddbudget.domain.calendar import DAY
from ddbudget.domain.identity import stable_id
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result
from ddbudget.domain.surges.surge import Surge
from ddbudget.domain.surges.survey import Burden, Cause, Survey

NEWS_FOR = 2 * DAY
"""An older surge is in the daily figures, and is left to the daily check."""
FOLLOWED_FOR = 21 * DAY
"""A surge that lasts this long is the new usual, and will not be said to subside."""
REMEMBERED_FOR = 45 * DAY
MOST_LISTENERS, MOST_SURGES = 20, 12
"""For one cause, so that its state and alerts fit one transaction."""
_ACCESS_SUBJECT = "metrics"


class SurgeNews:
    def __init__(
        self, states: Mapping[str, AlertState], snoozes: Mapping[str, date], now: datetime
    ) -> None:
        self._states, self._snoozes, self._now = states, snoozes, now
        self._decisions: dict[str, Decision] = {}

    @property
    def decisions(self) -> Collection[Decision]:
        return self._decisions.values()

    @property
    def going_on(self) -> list[Surge]:
        """The surges that were announced, and have not been seen to end."""
        told = (each for state in self._states.values() for each in state.surges)
        return [surge for each in told for surge in each.going_on]

    def of_access(self, advice: str | None) -> None:
        """Say once how to switch the watch on, and again only if it has worked in between."""
        decision = self._decision(_ACCESS_SUBJECT)
        if advice is None:
            decision.remember(notices={})
        elif not decision.state.notices:
            alert_id = stable_id(Kind.PROBLEM.value, _ACCESS_SUBJECT, decision.state.revision)
            decision.send_once(
                Alert(id=alert_id, kind=Kind.PROBLEM, details=Details(reason=advice))
            )

    def of_surges(self, survey: Survey) -> None:
        for subject, state in self._states.items():
            for told in state.surges:
                if told.going_on:
                    self._follow(self._decision(subject), told, survey)
        untold = [(cause, list(self._untold(cause))) for cause in survey.causes]
        results = survey.results(burden for _, burdens in untold for burden in burdens)
        for cause, burdens in untold:
            decision, told = self._about(cause)
            for burden in burdens:
                told = _announce(decision, told, burden, results.get(burden.name or ""))
            if told.listeners:
                self._remember(decision, _joined(told, cause))

    def _about(self, cause: Cause) -> tuple[Decision, ToldSurge]:
        culprit, surges = cause.first.origin.culprit, [each.surge for each in cause.surges]
        decision = self._decision(f"surge:{culprit}")
        known = (each for each in decision.state.surges if any(map(each.includes, surges)))
        thread = stable_id(culprit, cause.first.since.isoformat())
        return decision, next(known, ToldSurge(thread=thread, surges=(cause.first,)))

    def _untold(self, cause: Cause) -> Iterator[Burden]:
        """A snoozed budget is not marked as told, so it hears on waking if that is soon."""
        _, told = self._about(cause)
        if self._now - told.since < NEWS_FOR and told.going_on:
            heard = {listener.name for listener in told.listeners}
            for burden in cause.burdens:
                if not (burden.name in heard or self._snoozed(burden.budget) or self._seen(burden)):
                    yield burden

    def _seen(self, burden: Burden) -> bool:
        """Whether the daily check came first, and has announced it as an anomaly."""
        state, surge = self._states.get(budget_subject(burden.name or "")), burden.surges[0]
        return bool(state and state.jumps.get(surge.product, date.min) >= surge.since.date())

    def _follow(self, decision: Decision, told: ToldSurge, survey: Survey) -> None:
        if self._now - told.since >= FOLLOWED_FOR:
            ended = (each.model_copy(update={"until": self._now}) for each in told.surges)
            self._remember(decision, told.model_copy(update={"surges": tuple(ended)}))
            return
        surges = tuple(_as_ended(each, survey) for each in told.surges)
        told = told.model_copy(update={"surges": surges})
        self._remember(decision, told)
        if told.going_on:
            return
        heard: set[str | None] = set()
        for listener in told.listeners:
            wanted = _audience(listener.budget, Kind.SUBSIDED)
            routes = [route for route in wanted if route not in heard]
            if (routes or not wanted) and not self._snoozed(listener.budget):
                decision.send(_subsided(told, listener).to(routes))
                heard.update(routes)

    def _remember(self, decision: Decision, told: ToldSurge) -> None:
        known = {each.thread: each for each in (*decision.state.surges, told)}
        recent = (each for each in known.values() if self._now - each.since < REMEMBERED_FOR)
        decision.remember(surges=tuple(recent))

    def _snoozed(self, budget: PeriodBudget | None) -> bool:
        return bool(budget and budget.snoozed_until(self._snoozes))

    def _decision(self, subject: str) -> Decision:
        if subject not in self._decisions:
            state = self._states.get(subject) or AlertState(subject=subject)
            self._decisions[subject] = Decision(state, self._now.date())
        return self._decisions[subject]


def _announce(
    decision: Decision, told: ToldSurge, burden: Burden, found: tuple[Evaluation, Result] | None
) -> ToldSurge:
    """A route that several of the budgets share hears it once."""
    if len(told.listeners) >= MOST_LISTENERS:
        return told
    wanted = _audience(burden.budget, Kind.SURGE)
    routes = tuple(route for route in wanted if route not in told.routes)
    if routes or not wanted:
        alert = Alert(id=stable_id(Kind.SURGE.value, told.thread, burden.name), kind=Kind.SURGE)
        if found:
            evaluation, result = found
            alert = Alert.about(result, evaluation.standing, alert.kind, alert.id)
            alert = alert.model_copy(update={"forecast_if_lasting": burden.if_lasting(*found)})
        surges = tuple(burden.surges[:MOST_SURGES])
        decision.send(alert.to(routes).detailed(thread=told.thread, surges=surges))
    listener = Listener(budget=burden.budget, routes=routes)
    return told.model_copy(update={"listeners": (*told.listeners, listener)})


def _joined(told: ToldSurge, cause: Cause) -> ToldSurge:
    """With the series that have joined the cause since, and each listener's share of them."""
    surges = {each.origin: each for each in told.surges}
    for priced in cause.surges:
        if len(surges) < MOST_SURGES and told.going_on:
            surges.setdefault(priced.surge.origin, priced.surge)
    burdens = {burden.name: burden.shares for burden in cause.burdens}
    listeners = []
    for listener in told.listeners:
        now = {priced.surge.origin: share for priced, share in burdens.get(listener.name, ())}
        shares = now | dict(listener.shares)
        kept = tuple((origin, shares[origin]) for origin in surges if origin in shares)
        listeners.append(listener.model_copy(update={"shares": kept}))
    return ToldSurge(
        thread=told.thread,
        surges=tuple(surges.values()),
        listeners=tuple(listeners),
        covered_by=tuple(sorted({*told.covered_by, *cause.covered_by})),
    )


def _as_ended(surge: Surge, survey: Survey) -> Surge:
    """Only an end is taken in, so that a surge that goes on causes no write."""
    outcome = None if surge.until else survey.ended(surge)
    return outcome or surge


def _subsided(told: ToldSurge, listener: Listener) -> Alert:
    shares = dict(listener.shares)
    own = [each.part(shares[each.origin]) for each in told.surges if each.origin in shares]
    surges = tuple(sorted(own or told.surges, key=lambda surge: -surge.cost))
    return Alert(
        id=stable_id(Kind.SUBSIDED.value, told.thread, listener.name),
        kind=Kind.SUBSIDED,
        budget=listener.name,
        period=listener.budget.period if listener.budget else None,
        details=Details(thread=told.thread, surges=surges),
    )


def _audience(budget: PeriodBudget | None, kind: Kind) -> tuple[str | None, ...]:
    return audience(budget.routes if budget else (), kind)
