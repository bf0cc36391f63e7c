"""Each route hears once of what it wants, whatever becomes of the others."""

import json
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from unittest.mock import patch

import boto3
import pytest
import requests
import time_machine
from moto import mock_aws

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.merging import merged
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.jobs.deliver import Notifier
from ddbudget.notify.batch import diversion_of
from ddbudget.notify.poster import Poster
from ddbudget.notify.slack_secret import SlackSecret
from ddbudget.store.deliveries import Deliveries, Thread, Turn
from ddbudget_sandbox.aws.aws_calls import intercepted
from ddbudget_sandbox.slack.receiver import SlackReceiver
from ddbudget_sandbox.webhooks.receivers import JsonReceiver, TeamsReceiver
from tests.notify import adaptive_cards
from tests.notify.block_kit import charts, lines
from tests.scene import morning, overrun
from tests.store.formats import sample

EVERYWHERE = ("#payments", "teams", "jira")
OVER = "payments is $100 over its $900 budget for Dec 2026"


class Routes(ExitStack):
    """The notifier on its own, with a Slack, a Teams called `teams` and a program called `jira`."""

    def __init__(self, table):
        super().__init__()
        self.table, self.default, self.logged = table, "#ops", []
        self.clock = self.enter_context(time_machine.travel(morning("2026-12-12"), tick=False))
        self.enter_context(patch("time.sleep", self.clock.shift))
        self.slack = self.enter_context(SlackReceiver(["finance"]))
        self.teams = self.enter_context(TeamsReceiver())
        self.jira = self.enter_context(JsonReceiver())
        self.secret = self.slack.secret
        self.secret["webhooks"] |= {"teams": self.teams.webhook, "jira": self.jira.webhook}

    def deliver(self, *alerts, seconds=300):
        """The places in the batch of those that were handed back."""
        began = now()
        poster = Poster(
            SlackSecret(**self.secret),
            "datadoghq.com",
            api_url=self.slack.api_url,
            seconds_left=lambda: seconds - (now() - began).total_seconds(),
        )
        notifier = Notifier(poster, Deliveries(self.table), self.default, now)
        failed = notifier.deliver({str(n): each.model_dump_json() for n, each in enumerate(alerts)})
        self.logged += [*failed.values(), *notifier.refusals, *notifier.notes]
        return sorted(map(int, failed))

    @property
    def counts(self):
        return len(self.slack.messages), len(self.teams.cards), len(self.jira.bodies)


def now():
    return datetime.now(UTC)


def alert(*routes, budget="payments", kind="over", **details):
    event = overrun(budget, id=f"{budget}-{kind}", kind=kind, details=details)
    return Alert.model_validate(event).to(routes)


@pytest.fixture(scope="module")
def table():
    with mock_aws():
        keys = {"pk": "HASH", "sk": "RANGE"}
        yield boto3.resource("dynamodb", region_name="us-east-1").create_table(
            TableName="state",
            KeySchema=[{"AttributeName": name, "KeyType": kind} for name, kind in keys.items()],
            AttributeDefinitions=[{"AttributeName": name, "AttributeType": "S"} for name in keys],
            BillingMode="PAY_PER_REQUEST",
        )


@pytest.fixture
def routes(table):
    for item in table.scan()["Items"]:
        table.delete_item(Key={"pk": item["pk"], "sk": item["sk"]})
    with Routes(table) as routes:
        yield routes
    assert routes.teams.lost == []
    for card in routes.teams.cards:
        adaptive_cards.assert_valid(card)
    assert "local-webhook" not in str([routes.logged, routes.slack.messages])


def test_each_route_gets_an_alert_once(routes):
    sent = alert(*EVERYWHERE)

    assert routes.deliver(sent, sent) == routes.deliver(sent) == []

    public = json.loads(sent.model_dump_json(exclude={"details"}))
    assert routes.counts == (1, 1, 1)
    assert routes.jira.bodies == [public | {"headline": OVER}]


@pytest.mark.parametrize("names", [(None, "#ops"), ("#Ops", None), ("#OPS", "#Ops")])
def test_a_channel_by_two_names_is_one_route(routes, names):
    routes.deliver(alert(*names))

    assert [each.route for each in routes.slack.messages] == ["#ops"]


def test_spellings_of_a_channel_share_its_roll_up_and_its_threads(routes):
    routes.deliver(*(alert("#Pay" if name < "d" else "#pay", budget=name) for name in "abcdef"))
    routes.deliver(alert("#Pay", kind="warning"))
    routes.deliver(alert("#PAY"))

    _, warning, over = routes.slack.sent_to("#pay")
    assert over.thread_ts == warning.ts


def test_a_thread_that_the_release_kept_under_capitals_goes_on(routes):
    subject = "#Payments", "payments", "2026-12"
    Deliveries(routes.table).keep_thread(subject, Thread("1.5", gravity=3), now())

    routes.deliver(alert("#Payments", kind="warning"))

    [message] = routes.slack.messages
    assert (message.thread_ts, message.payload["reply_broadcast"]) == ("1.5", False)


def test_a_webhook_that_is_named_like_a_channel_keeps_its_capitals(routes):
    routes.secret["webhooks"]["#Jira"] = routes.jira.webhook

    assert (routes.deliver(alert("#Jira")), routes.counts) == ([], (0, 0, 1))


def test_a_default_route_that_refuses_is_not_diverted_to_by_another_spelling(routes):
    routes.default = "#Ops"
    routes.slack.refuse("#ops")

    assert (routes.deliver(alert("#OPS")), routes.slack.requests) == ([0], 1)


def test_an_alert_that_no_route_wants_goes_to_none(routes):
    assert (routes.deliver(alert()), routes.counts) == ([], (0, 0, 0))


@pytest.mark.parametrize("down", ["slack", "teams", "jira"])
def test_a_route_that_fails_is_retried_alone(routes, down):
    getattr(routes, down).fail()

    assert (routes.deliver(alert(*EVERYWHERE)), sum(routes.counts)) == ([0], 2)
    assert (routes.deliver(alert(*EVERYWHERE)), routes.counts) == ([], (1, 1, 1))


def test_a_route_that_hangs_holds_up_no_other(routes):
    """The program answers only once the route after it has had its post."""
    record = Deliveries.record

    with ExitStack() as hang:
        hang.enter_context(routes.jira.hanging())

        def record_and_wake(*arguments):
            record(*arguments)
            hang.close()

        with patch.object(Deliveries, "record", record_and_wake):
            assert routes.deliver(alert("jira", "teams")) == []

    assert routes.counts == (0, 1, 1)


def test_a_route_that_cannot_be_reached_is_tried_once_a_run(routes):
    error = requests.ConnectTimeout(routes.teams.webhook["url"])

    with patch.object(requests.Session, "post", side_effect=error) as post:
        assert routes.deliver(*(alert("teams", budget=name) for name in "abc")) == [0, 1, 2]

    assert post.call_count == 1


def test_five_cards_keep_to_teams_pace(routes):
    routes.deliver(*(alert("teams", budget=name) for name in "abcde"))

    assert routes.teams.requests == len(routes.teams.cards) == 5


def many_teams(routes, count):
    """An overrun for each of that many Teams routes, which all lead to one receiver."""
    names = [f"t{n}" for n in range(count)]
    routes.secret["webhooks"] |= dict.fromkeys(names, routes.teams.webhook)
    return [alert(name, budget=name) for name in names]


def test_teams_routes_share_25_posts_in_five_minutes_across_runs(routes):
    overruns = many_teams(routes, 30)
    began = now()

    assert routes.deliver(*overruns[:20]) == []
    assert routes.deliver(*overruns[20:], alert("#payments", "jira")) == [5, 6, 7, 8, 9]
    routes.clock.move_to(began + timedelta(seconds=300))
    assert (len(routes.deliver(*overruns)), routes.counts) == (5, (1, 25, 1))
    routes.clock.shift(30)
    assert (routes.deliver(*overruns), routes.counts) == ([], (1, 30, 1))


def test_runs_that_overlap_share_teams_limit(routes):
    overruns, record, handed_back = many_teams(routes, 40), Deliveries.record, []

    def run_another(*arguments):
        with patch.object(Deliveries, "record", record):
            if not handed_back:
                handed_back.extend(routes.deliver(*overruns[10:]))
        record(*arguments)

    with patch.object(Deliveries, "record", run_another):
        handed_back += routes.deliver(*overruns[:10])

    assert (len(handed_back), len(routes.teams.cards)) == (15, 25)


def test_a_slow_post_keeps_its_slot_for_five_minutes_after_it(routes):
    overruns = many_teams(routes, 50)
    routes.teams.rate_limit(retry_after=60)
    began = now()
    routes.deliver(*overruns[:25])

    routes.clock.move_to(began + timedelta(seconds=359))

    assert len(routes.deliver(*overruns[25:])) == 25


def test_the_most_urgent_of_any_teams_route_go_first(routes):
    overruns = many_teams(routes, 25)
    lesser = alert("teams", kind="warning"), alert("t0", kind="digest")

    assert routes.deliver(*lesser, *overruns) == [0, 1]


def test_a_routes_cards_are_rolled_up_when_teams_limit_would_delay_them(routes):
    overruns = many_teams(routes, 13)
    warnings = [alert(each.budget, budget=each.budget, kind="warning") for each in overruns]

    assert routes.deliver(*warnings, *overruns) == []

    headlines = [adaptive_cards.lines(card)[0] for card in routes.teams.cards]
    assert headlines == ["🔴 2 Datadog budget alerts: 1 over, 1 warning"] * 13


def test_teams_routes_that_refuse_leave_their_slots_to_the_others(routes):
    overruns = many_teams(routes, 26)
    routes.default = "teams"
    with TeamsReceiver() as broken:
        broken.enabled = False
        routes.secret["webhooks"] |= {f"t{n}": broken.webhook for n in range(25)}

        assert (routes.deliver(*overruns), len(routes.teams.cards)) == ([], 2)


def test_a_diversion_to_teams_waits_for_a_slot(routes):
    routes.deliver(*many_teams(routes, 25))
    routes.default, routes.jira.enabled = "teams", False

    assert (routes.deliver(alert("jira")), len(routes.teams.cards)) == ([0], 25)
    routes.clock.shift(31 * 60)
    assert (routes.deliver(alert("jira")), len(routes.teams.cards)) == ([], 26)


def test_six_alerts_are_one_message_in_every_format(routes):
    warnings = [alert(*EVERYWHERE, budget=name, kind="warning") for name in "abcde"]

    routes.deliver(*warnings, alert(*EVERYWHERE))

    [body] = routes.jira.bodies
    assert routes.counts == (1, 1, 1)
    assert body["kind"] == "over"
    assert body["headline"] == "6 Datadog budget alerts: 1 over, 5 warnings"
    assert [each["budget"] for each in body["alerts"]] == ["payments", *"abcde"]


@pytest.mark.parametrize(
    ("route", "change", "why"),
    [
        ("teams", {}, "Teams refused teams: HTTP 400."),
        ("jira", {}, "The webhook refused jira: HTTP 404."),
        ("jira", {"format": "xml"}, "format must be one of json, slack, teams."),
        ("jira", {"fromat": "json"}, "its webhook must be a URL, or"),
    ],
)
def test_a_refused_route_is_diverted_once_and_spoils_no_other(routes, route, change, why):
    getattr(routes, route).enabled = False
    routes.secret["webhooks"][route] |= change

    assert routes.deliver(alert(*EVERYWHERE)) == routes.deliver(alert(*EVERYWHERE)) == []

    [message] = routes.slack.sent_to("#ops")
    assert why in "\n".join(lines(message.payload))
    assert sum(routes.counts) == 3


def test_the_default_route_hears_once_however_many_routes_refuse(routes):
    routes.teams.enabled = routes.jira.enabled = False

    routes.deliver(alert("teams", "jira", budget="a"), alert("teams", "#ops", budget="b"))

    assert sorted(each.text.split()[1] for each in routes.slack.messages) == ["a", "b"]


def test_the_default_route_hears_once_though_a_second_route_refuses_later(routes):
    routes.teams.enabled = routes.jira.enabled = False
    routes.jira.fail()

    assert [routes.deliver(alert("teams", "jira")) for _ in range(3)] == [[0], [], []]

    assert (routes.counts, routes.jira.requests) == ((1, 0, 0), 2)
    assert "The webhook refused jira: HTTP 404." in routes.logged


def test_a_diversion_that_fails_is_tried_again(routes):
    routes.teams.enabled = False
    routes.slack.fail()

    assert [routes.deliver(alert("teams", "jira")) for _ in range(2)] == [[0], []]
    assert routes.counts == (1, 0, 1)


def test_a_diversion_that_another_run_began_waits_and_is_not_lost_with_it(routes):
    sent = alert("teams", "jira")
    routes.teams.enabled = False
    Deliveries(routes.table).claim(diversion_of(sent, "#ops").key, now())

    assert (routes.deliver(sent), routes.counts) == ([0], (0, 0, 1))
    routes.clock.shift(31 * 60)
    assert (routes.deliver(sent), routes.counts) == ([], (1, 0, 1))


@pytest.mark.parametrize("route", ["teams", "jira"])
def test_a_bare_url_of_another_format_is_posted_to_once_and_the_reason_says_how(routes, route):
    receiver = getattr(routes, route)
    routes.secret["webhooks"][route] = receiver.webhook["url"]

    assert routes.deliver(alert(route, curve=((date(2026, 12, 1), Decimal(1)),))) == []

    [message] = routes.slack.sent_to("#ops")
    said = "\n".join(lines(message.payload))
    assert f"Cannot post to {route}: it answered HTTP 20" in said
    assert '"format": "teams"' in said
    assert receiver.requests == 1
    routes.teams.lost.clear()


@pytest.mark.parametrize("kind", ["over", "digest"])
def test_missing_channels_make_one_message_in_the_default_channel(routes, kind):
    routes.slack.channels = {"#ops"}
    alerts = [alert(f"#team-{n}", budget=f"teams/{n}", kind=kind) for n in range(16)]

    assert routes.deliver(*alerts[:10]) == routes.deliver(*alerts[10:]) == []

    first, second = routes.slack.messages
    assert "#team-2: channel_not_found. 7 more routes refused too." in lines(first.payload)[1]
    assert (second.thread_ts, second.payload["reply_broadcast"]) == (first.ts, False)


def test_a_run_that_uses_up_its_time_on_refusals_still_diverts_them(routes):
    routes.slack.channels = {"#ops"}
    post = requests.Session.post

    def slowly(*arguments, **options):
        routes.clock.shift(9)
        return post(*arguments, **options)

    with patch.object(requests.Session, "post", slowly):
        left = routes.deliver(*(alert(f"#{n}", budget=str(n)) for n in range(14)), seconds=100)

    [message] = routes.slack.messages
    assert len(left) > 0
    assert f"{14 - len(left)} Datadog budget alerts" in message.text


def test_a_chart_that_breaks_a_webhook_is_left_out(routes):
    routes.slack.webhooks_break_on_charts = True

    assert routes.deliver(alert("finance", curve=((date(2026, 12, 1), Decimal(1)),))) == []

    [message] = routes.slack.sent_to("finance")
    assert (charts(message.payload), routes.slack.requests) == ([], 2)


@pytest.mark.parametrize("error", ["rate_limited", "team_added_to_org", "org_login_required"])
def test_a_passing_error_is_tried_again_and_not_diverted(routes, error):
    routes.slack.stumble(error)

    assert [routes.deliver(alert("#payments")) for _ in range(2)] == [[0], []]
    assert [each.route for each in routes.slack.messages] == ["#payments"]


def test_writes_that_are_applied_and_then_repeated_deliver_once(routes):
    routes.teams.fail()

    with intercepted(lambda _, send: (send(), send())[1]):
        assert [routes.deliver(alert(*EVERYWHERE)) for _ in range(2)] == [[0], []]

    assert routes.counts == (1, 1, 1)


def test_a_late_release_leaves_another_runs_claim(routes):
    first, second, third = (Deliveries(routes.table) for _ in range(3))
    first.claim("a", now())
    first.release("a")
    second.claim("a", now())

    first.release("a")

    assert third.claim("a", now()) is Turn.TAKEN


def test_what_the_released_stack_queued_is_posted_once_and_in_its_thread(routes):
    for name in ("delivery", "thread"):
        routes.table.put_item(Item=sample(f"state/{name}"))
    queued = Alert.model_validate(sample("event"))
    posted = sample("state/delivery")["pk"].removeprefix("delivery#")
    alerts = [queued.model_copy(update={"id": each}) for each in (posted, "waiting")]

    assert routes.deliver(*alerts) == routes.deliver(*alerts) == []

    [message] = routes.slack.messages
    assert (message.route, message.thread_ts) == ("#payments", sample("state/thread")["ts"])


def test_alerts_that_name_a_thread_share_it_and_are_seen_in_the_channel(routes):
    surges = Alert.model_validate(sample("surge")).details.surges
    for kind, thread in [("over", None), ("surge", "logs"), ("subsided", "logs")]:
        routes.deliver(alert("#payments", kind=kind, thread=thread, surges=surges))

    _, surge, subsided = routes.slack.messages
    assert (surge.thread_ts, subsided.thread_ts) == (None, surge.ts)
    assert subsided.payload["reply_broadcast"]


def test_a_route_that_wants_only_the_jumps_hears_of_each_once(routes):
    def jump(product):
        driver = Driver(product=product, extra_per_day=200, since=date(2026, 12, 9))
        made = alert("#Payments", "#oncall", "jira", kind="anomaly", drivers=(driver,))
        return made.model_copy(update={"id": product})

    routes.deliver(*merged([alert("#payments", "finance", "jira"), jump("alpha"), jump("beta")]))

    for route in ("#payments", "#oncall"):
        [message] = routes.slack.sent_to(route)
        said = "\n".join(lines(message.payload)).lower()
        assert (said.count("alpha"), said.count("beta")) == (1, 1)
    assert len(routes.slack.sent_to("finance")) == 1
    assert [each["kind"] for each in routes.jira.bodies] == [Kind.OVER, Kind.ANOMALY, Kind.ANOMALY]
