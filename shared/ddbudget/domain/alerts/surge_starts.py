"""Sends `surge` once a budget's surges have cost enough together. A route hears a cause once."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.decision import Decision, hold, send
from ddbudget.domain.alerts.details import SurgeDetails
from ddbudget.domain.alerts.incidents import Incident
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.alerts.told_surges import Listener, ToldSurge, routes_wanting
from ddbudget.domain.budgets.routes import folded
from ddbudget.domain.calendar import DAY
from ddbudget.domain.identity import stable_id
from ddbudget.domain.money import ZERO
from ddbudget.domain.surges.excess import Key
from ddbudget.domain.surges.impacts import Impact
from ddbudget.domain.surges.survey import Figures, Survey

ANNOUNCE_WITHIN = 2 * DAY
"""An older surge shows in the daily figures. If it was already notable a day ago, and nobody was
told, it is left to the daily check."""
GROWN_BY, GROWN_PAST_AMOUNT_BY = 3, 1.25
"""An incident is announced again when it has grown to the first of these times what was said. The
second is enough if the budget was said to end within its amount, and now would not."""
MOST_SURGES, MOST_COVERING = 12, 100
"""How many series and budgets a record names. These keep it within a DynamoDB item."""


@dataclass
class Announcer:
    """Serves one run, in which it keeps track of what each route has heard."""

    survey: Survey
    default_route: str | None
    now: datetime
    _heard: dict[str | None, set[Key]] = field(default_factory=lambda: defaultdict(set))

    def remember(self, routes: Collection[str | None], impact: Impact) -> None:
        for route in routes:
            self._heard[self._channel(route)].update(each.key for each, _ in impact.causes)

    def decide_start(
        self, state: AlertState, untold: Impact, jumps: Mapping[str, date], *, snoozed: bool
    ) -> Decision:
        """`jumps` has the budget's anomalies that the daily check has announced."""
        if not untold.causes:
            return hold(state, Reason.ALREADY_TOLD)
        if not untold.is_notable:
            return hold(state, Reason.CHANGE_TOO_SMALL)
        news = untold.only(
            cause
            for cause in untold.causes
            if jumps.get(cause.excess.product, date.min) < cause.excess.since.date()
        )
        if not news.is_notable:
            return hold(state, Reason.TOLD_AS_ANOMALY)
        if not (news := self._without_old(news)).is_notable:
            return hold(state, Reason.TOO_OLD)
        if snoozed:  # It is not recorded as told, so it is told if it wakes in time.
            return hold(state, Reason.SNOOZED)
        wanting = routes_wanting(Kind.SURGE, news.budget)
        routes = tuple(route for route in wanting if self._is_news_to(route, news))
        if wanting and not routes:
            return hold(state, Reason.ALREADY_TOLD)
        costliest = news.surges()[0]
        thread = stable_id(costliest.origin.culprit, costliest.since.isoformat(), len(state.surges))
        listener = Listener(budget=news.budget, routes=routes)
        return self._announce(state, thread, listener, news, Reason.NEW_SURGE)

    def decide_growth(self, state: AlertState, incident: Incident, *, snoozed: bool) -> Decision:
        """So that nobody is left with a figure that has become far too low."""
        told, holding = incident.told, incident.impact.holding()
        if not (told.worth and holding.is_notable and self._has_grown(told, holding)):
            return hold(state, Reason.STILL_GOING_ON)
        if snoozed:
            return hold(state, Reason.SNOOZED)
        return self._announce(
            state, told.thread, incident.listener, holding, Reason.SURGE_GREW, earlier=told
        )

    def _has_grown(self, told: ToldSurge, impact: Impact) -> bool:
        if impact.worth >= GROWN_BY * told.worth:
            return True
        if not told.ends_within or impact.worth < GROWN_PAST_AMOUNT_BY * told.worth:
            return False
        figures = self.survey.figures().get(impact.name)
        return figures is not None and figures.ends_within is False

    def _without_old(self, impact: Impact) -> Impact:
        ages = [(cause, self.now - cause.excess.since) for cause in impact.causes]
        a_day_ago = sum(
            impact.only([cause]).cost_so_far * (1 - DAY / age)
            for cause, age in ages
            if age >= ANNOUNCE_WITHIN
        )
        if a_day_ago < impact.notable_from:
            return impact
        return impact.only(cause for cause, age in ages if age < ANNOUNCE_WITHIN)

    def _is_news_to(self, route: str | None, impact: Impact) -> bool:
        """Not if all but a little of it was in other budgets' alerts to this route."""
        heard = self._heard[self._channel(route)]
        rest = impact.only(cause for cause in impact.causes if cause.excess.key not in heard)
        return rest.is_notable or rest.cost_so_far > impact.cost_so_far / 2

    def _channel(self, route: str | None) -> str | None:
        return folded(route or self.default_route)

    def _announce(
        self,
        state: AlertState,
        thread: str,
        listener: Listener,
        impact: Impact,
        reason: Reason,
        earlier: ToldSurge | None = None,
    ) -> Decision:
        figures = self.survey.figures().get(impact.name) if impact.budget else None
        starts = [cause.excess.since for cause in impact.causes]
        details = _details(thread, impact, has_grown=earlier is not None)
        named = {each.origin for each in details.surges}
        shares = tuple(
            (each.origin, share) for each, share in impact.causes if each.origin in named
        )
        told = ToldSurge(
            thread=thread,
            surges=details.surges,
            listeners=(replace(listener, shares=shares),),
            covered_by=self._covered_by(impact),
            first_start=min(*starts, earlier.since if earlier else self.now),
            last_start=max(starts),
            worth=impact.worth,
            ends_within=bool(figures and figures.ends_within),
        )
        which = (f"{earlier.worth:.6g}",) if earlier else ()
        alert = _alert(stable_id(Kind.SURGE.value, thread, impact.name, *which), figures, details)
        self.remember(listener.routes, impact)
        state = state.with_surge(told, self.now)
        return send(state, reason, alert.to(listener.routes), self.now.date())

    def _covered_by(self, impact: Impact) -> tuple[str, ...]:
        names = {name for each, _ in impact.causes for name in self._covering.get(each.key, ())}
        return tuple(sorted(names, key=lambda name: (name != impact.name, name))[:MOST_COVERING])

    @cached_property
    def _covering(self) -> Mapping[Key, Sequence[str]]:
        names = defaultdict(list)
        for name in filter(None, self.survey.impacts):
            for excess, _ in self.survey.impacts[name].causes:
                names[excess.key].append(name)
        return names


def _alert(alert_id: str, figures: Figures | None, details: SurgeDetails) -> Alert:
    if figures is None:
        return Alert(id=alert_id, kind=Kind.SURGE, details=details)
    details = replace(details, products=figures.result.products)
    alert = Alert.about(figures.result, figures.standing, Kind.SURGE, alert_id, details)
    return alert.model_copy(update={"forecast_if_lasting": figures.if_lasting})


def _details(thread: str, impact: Impact, *, has_grown: bool) -> SurgeDetails:
    surges = impact.surges()
    hourly = (each.extra_per_hour for each in surges if each.peak_cost is None)
    return SurgeDetails(
        thread=thread,
        surges=tuple(surges[:MOST_SURGES]),
        culprits=len({each.origin.culprit for each in surges}),
        extra_per_hour=sum(hourly, ZERO),
        peak_cost=sum((each.peak_cost or ZERO for each in surges), ZERO),
        has_grown=has_grown,
    )
