"""Delivers a batch from the queue: each alert once to each of its routes, and none lost."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.budgets.routes import folded
from ddbudget.domain.errors import DdbudgetError, NewerFormatError
from ddbudget.jobs.slots import Slots
from ddbudget.jobs.threads import Place, place_of, place_of_diverted
from ddbudget.jobs.turns import MOST_AT_ONCE, Task, take_turns
from ddbudget.notify import batch
from ddbudget.notify.batch import Delivery
from ddbudget.notify.post import Event, Format, Post, PostError, RefusedError
from ddbudget.notify.poster import Poster
from ddbudget.store.deliveries import Deliveries, Turn

TIME_TO_DIVERT = 0.15
"""The part of a run that is kept for what the routes refused."""

_FAILURES = (DdbudgetError, BotoCoreError, ClientError)
_TAKEN = "Another run is posting this alert."


@dataclass
class Notifier:
    """Serves one batch."""

    poster: Poster
    deliveries: Deliveries
    default_route: str | None
    clock: Callable[[], datetime]
    refusals: list[str] = field(default_factory=list)
    """Why routes refused their messages, which went to the default route."""
    notes: list[str] = field(default_factory=list)
    """Failures to record a delivery, which only need logging."""
    _refused: dict[str, list[Delivery]] = field(default_factory=lambda: defaultdict(list))
    """By event. They stay claimed until they are diverted."""
    _reasons: dict[str, str] = field(default_factory=dict)
    """By the key of each that was refused."""
    _failed: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    """By event: its reasons, each once."""
    _last_post: dict[str, Future[str | None]] = field(default_factory=dict)
    """By route."""

    @cached_property
    def _slots(self) -> Slots:
        return Slots(self.deliveries, self.clock)

    def deliver(self, bodies: Mapping[str, str]) -> dict[str, str]:
        """Takes bodies by message id. Returns, by the same id, why each that failed did.

        The queue offers those again, and only the routes that lack them are then posted to.
        """
        failures, events = {}, {}
        for message_id, body in bodies.items():
            try:
                events[message_id] = batch.read_event(body)
            except (ValueError, TypeError, ArithmeticError, NewerFormatError) as error:
                failures[message_id] = f"This is no alert that we can read: {error}"
        routes = self._by_route({event.id: event for event in events.values()}.values())
        with self.poster.keeping_back(TIME_TO_DIVERT), ThreadPoolExecutor(MOST_AT_ONCE) as pool:
            take_turns(self._tasks(routes, pool))
        self._divert()
        return failures | {
            message_id: " ".join(self._failed[event.id])
            for message_id, event in events.items()
            if event.id in self._failed
        }

    def _by_route(self, events: Iterable[Event]) -> dict[str, list[Delivery]]:
        routes = defaultdict(list)
        for event in events:
            for each in batch.deliveries_of(event, self.default_route):
                route = each.route and self.poster.resolve(each.route)
                if route and self._is_posted(each, route):
                    routes[route].append(each)
                elif not route and each.needs_message:
                    self._fail([each], "This alert has no route. Set DefaultSlackRoute.")
        return routes

    def _is_posted(self, delivery: Delivery, route: str) -> bool:
        """An alert whose message includes this one stays in the queue until it is posted."""
        return delivery.needs_message or self.poster.format_of(route).for_programs

    def _tasks(self, routes: Mapping[str, list[Delivery]], pool: Executor) -> Iterator[Task]:
        """A task for each route. Those that share a limit come last."""
        limited: dict[Format, dict[str, list[Delivery]]] = defaultdict(dict)
        for route, own in routes.items():
            form = self.poster.format_of(route)
            if form.limit:
                limited[form][route] = own
            else:
                yield self._serve(route, own, batch.MOST_SINGLY, pool)
        for form, sharing in limited.items():
            yield from self._tasks_under_limit(sharing, form.limit or 0, pool)

    def _tasks_under_limit(
        self, routes: Mapping[str, list[Delivery]], limit: int, pool: Executor
    ) -> Iterator[Task]:
        """A task for each message, so that the most urgent of any route get the slots.

        Each wait for a slot uses one of the queue's five tries. So if the messages are more than
        the limit, even two alerts for one route are rolled up.
        """
        count = sum(len(batch.messages_of(own, batch.MOST_SINGLY)) for own in routes.values())
        most_singly = batch.MOST_SINGLY if count <= limit else 1
        messages = [
            (route, message)
            for route, own in routes.items()
            for message in batch.messages_of(own, most_singly)
        ]
        for route, message in sorted(messages, key=lambda each: batch.precedence(each[1])):
            yield self._serve(route, message, most_singly, pool)

    def _serve(
        self, route: str, deliveries: Sequence[Delivery], most_singly: int, pool: Executor
    ) -> Task:
        for wanted in batch.messages_of(deliveries, most_singly):
            ours = [each for each in wanted if self._claim(each)]
            for claimed in batch.as_messages(ours, most_singly):
                with self._or_hand_back(claimed):
                    yield from self._post(route, claimed, pool)

    def _claim(self, delivery: Delivery) -> bool:
        if not self.poster.has_time():
            self._fail([delivery], "This run had no time left to post.")
            return False
        try:
            turn = self.deliveries.claim(delivery.key, self.clock())
        except _FAILURES as error:
            self._fail([delivery], str(error))
            return False
        if turn is Turn.TAKEN:
            self._fail([delivery], _TAKEN)
        return turn is Turn.OURS

    def _post(self, route: str, claimed: Sequence[Delivery], pool: Executor) -> Task:
        post = batch.post_of(claimed)
        threaded = self.poster.has_threads(route)
        place = place_of(post, claimed[0].route or route, self.deliveries) if threaded else None
        try:
            with self._slots.one(self.poster.format_of(route)):
                sending = pool.submit(self._send, route, post, place, self._last_post.get(route))
                self._last_post[route] = sending
                yield sending
                self._record(claimed, place, sending.result())
        except RefusedError as refusal:
            self.refusals.append(str(refusal))
            if not self.default_route or folded(route) == folded(self.default_route):
                raise
            for each in claimed:
                self._refused[each.event.id].append(each)
                self._reasons[each.key] = str(refusal)

    def _divert(self) -> None:
        """Takes all that was refused together, so that a thousand bad routes are one message."""
        if not self.default_route:
            return
        route = self.poster.resolve(self.default_route)
        due = [each for refused in self._refused.values() for each in self._due(refused, route)]
        for group in batch.in_groups(due):
            for claimed in batch.as_messages(group):
                reasons = filter(None, (self._reasons.get(each.key) for each in claimed))
                post = batch.diverted(batch.post_of(claimed), reasons)
                with self._or_hand_back(claimed), self._slots.one(self.poster.format_of(route)):
                    threaded = self.poster.has_threads(route)
                    place = place_of_diverted(post, route, self.deliveries) if threaded else None
                    self._record(claimed, place, self._send(route, post, place))

    def _due(self, refused: list[Delivery], default_route: str) -> list[Delivery]:
        """Of one event's refusals, the claims that a message to the default route is to settle.

        There are none if that route is one of the event's own, or has had it for another's sake.
        """
        event = refused[0].event
        own = [folded(each.route) for each in batch.deliveries_of(event, default_route)]
        wanted = any(self._is_posted(each, default_route) for each in refused)
        if folded(default_route) in own or not wanted:
            self._record(refused)
            return []
        if len(own) == 1:
            return refused  # No other route can refuse it later.
        diversion = batch.diversion_of(event, default_route)
        with self._or_hand_back(refused):
            turn = self.deliveries.claim(diversion.key, self.clock())
            if turn is Turn.TAKEN:
                raise PostError(_TAKEN)
            if turn is Turn.OURS:
                return [diversion, *refused]
            self._record(refused)
        return []

    def _send(
        self, route: str, post: Post, place: Place | None, after: Future[str | None] | None = None
    ) -> str | None:
        if after:  # A route with a limit has several tasks, and its posts must keep their order.
            wait([after])
        try:
            return self.poster.post(route, replace(post, reply=place.reply if place else None))
        except PostError as error:
            raise type(error)(self.poster.explain(route, error)) from None

    def _record(
        self, sent: Sequence[Delivery], place: Place | None = None, ts: str | None = None
    ) -> None:
        """It is sent, so failing now would only send it again."""
        for each in sent:
            self._try(self.deliveries.record, each.key, self.clock())
        if place and ts and (thread := place.thread_after(ts)) != place.thread:
            self._try(self.deliveries.keep_thread, place.subject, thread, self.clock())

    @contextmanager
    def _or_hand_back(self, claimed: Sequence[Delivery]) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            self._fail(claimed, str(error))
            for each in claimed:
                self._try(self.deliveries.release, each.key)

    def _fail(self, deliveries: Sequence[Delivery], why: str) -> None:
        for each in deliveries:
            self._failed[each.event.id][why] = None

    def _try(self, write: Callable[..., None], *arguments: object) -> None:
        try:
            write(*arguments)
        except _FAILURES as error:
            self.notes.append(f"Could not update the delivery record: {error}")
