"""From the queue to Slack: once, in spite of refusals, limits and bad company."""

import json
from datetime import UTC, datetime

import pytest

from ddbudget_sandbox.webhooks.receivers import JsonReceiver, TeamsReceiver
from tests.notify import adaptive_cards
from tests.notify.block_kit import lines
from tests.scene import deployed, headlines, overrun


def batch(*events):
    bodies = (each if isinstance(each, str) else json.dumps(each) for each in events)
    return {"Records": [{"messageId": str(n), "body": body} for n, body in enumerate(bodies)]}


def notify(scene, *events):
    """The places in the batch of the messages that were handed back."""
    response = scene.stack.invoke("notify_slack", batch(*events))
    return sorted(int(each["itemIdentifier"]) for each in response["batchItemFailures"])


def test_a_redelivered_alert_is_posted_once(scene):
    alert = overrun("payments")

    assert notify(scene, alert, alert) == []
    scene.wait(days=14)
    assert notify(scene, alert) == []

    assert len(scene.slack.messages) == 1


def test_a_notifier_hands_back_what_another_is_still_posting(scene):
    alert, handed_back = overrun("payments"), []

    def run_another(invocation, call):
        if invocation is scene.stack.invocations[0] and call.operation == "GetItem":
            handed_back.extend(notify(scene, alert))

    with scene.stack.watching(before=run_another):
        assert notify(scene, alert) == []

    assert (handed_back, len(scene.slack.messages)) == ([0], 1)


@pytest.mark.parametrize(
    "bad",
    [
        "not JSON",
        "[1]",
        overrun("newer", version=2),
        overrun("unknown", kind="rumour"),
        overrun("unwordable", period="soon"),
        overrun("immense", actual="1e999"),
    ],
)
def test_a_bad_message_fails_alone(scene, bad):
    assert notify(scene, overrun("a"), bad, overrun("b")) == [1]
    assert len(scene.slack.messages) == 2


def test_a_post_that_fails_is_retried_without_its_batch(scene):
    scene.slack.fail()
    for name in "abc":
        scene.publish(overrun(name))

    runs = scene.stack.deliver()

    assert [len(run.event["Records"]) for run in runs] == [3, 1]
    assert sorted(text.split()[1] for text in headlines(scene.slack.messages)) == ["a", "b", "c"]


def test_older_news_is_posted_first(scene):
    def of(day, kind):
        return overrun("payments", id=kind, kind=kind, details={"checked_on": day})

    notify(scene, of("2026-12-12", "recovered"), of("2026-12-11", "forecast_over"))

    assert [text[0] for text in headlines(scene.slack.messages)] == ["🟠", "🟢"]


@pytest.mark.parametrize(
    ("route", "error"),
    [("finance", "no_service"), ("finance", "channel_is_archived"), ("#team", "not_in_channel")],
)
def test_a_refused_alert_goes_to_the_default_route_with_the_reason(scene, route, error):
    scene.slack.refuse(route, error)

    assert notify(scene, overrun("payments", route)) == []

    [message] = scene.slack.messages
    assert message.route == "#ops"
    assert f"Slack refused {route}: {error}." in "\n".join(lines(message.payload))
    assert scene.stack.invocations[-1].metric("SlackRefusals") == 1


def test_a_route_that_the_secret_lacks_is_diverted_too(scene):
    notify(scene, overrun("payments", "payments-alerts"))

    [message] = scene.slack.sent_to("#ops")
    assert "no webhook of that name, and a channel begins with #" in str(message.blocks)


def test_an_alert_that_the_default_route_refuses_too_becomes_a_dead_letter(scene):
    scene.slack.refuse("#payments", "is_archived")
    scene.slack.refuse("#ops", "not_in_channel")
    scene.publish(overrun("payments"))

    runs = scene.stack.deliver()

    assert (len(runs), scene.stack.queue_length("DeadLetterQueue")) == (5, 1)
    assert "Slack refused #ops: not_in_channel" in runs[-1].output


def test_an_alert_without_any_route_becomes_a_dead_letter():
    with deployed(parameters={}) as scene:
        scene.publish(overrun("payments", route=None))

        runs = scene.stack.deliver()

        assert scene.stack.queue_length("DeadLetterQueue") == 1
        assert "Set DefaultSlackRoute" in runs[-1].output


def test_a_429_is_waited_out(scene):
    began = datetime.now(UTC)
    scene.slack.rate_limit(2, retry_after=7)

    assert notify(scene, overrun("payments")) == []

    assert ((datetime.now(UTC) - began).seconds, len(scene.slack.messages)) == (14, 1)


def test_a_long_429_sends_that_routes_alerts_back_to_the_queue_untried(scene):
    scene.slack.rate_limit(retry_after=600)

    failed = notify(scene, overrun("a"), overrun("b"), overrun("c", "#search"))

    assert (failed, scene.slack.requests) == ([0, 1], 2)


def test_a_run_that_is_short_of_time_posts_nothing_that_it_could_not_record(scene):
    response = scene.stack.invoke("notify_slack", batch(overrun("a")), seconds_left=12)

    assert (len(response["batchItemFailures"]), scene.slack.requests) == (1, 0)


def test_six_alerts_for_a_route_become_one_message_and_five_do_not(fetched):
    for number in range(5):
        fetched.budget(f"few-{number}", 900, slack="#few")
        fetched.budget(f"many-{number}", 900 - 100 * number, slack="#many")
    fetched.budget("many-5", 2000, slack="#many")

    fetched.check()

    assert len(fetched.slack.sent_to("#few")) == 5
    [message] = fetched.slack.sent_to("#many")
    assert message.text == "🔴 6 Datadog budget alerts: 5 over, 1 heading over"
    named = [line.split()[1] for line in lines(message.payload)[1:-1]]
    assert named == ["many-4", "many-3", "many-2", "many-1", "many-0", "many-5"]


def test_a_rotated_token_is_used_at_once(scene):
    notify(scene, overrun("a"))
    scene.slack.bot_token = "xoxb-rotated"
    scene.stack.set_secret("SlackSecretArn", scene.slack.secret)

    assert notify(scene, overrun("b")) == []


def test_no_failure_shows_a_secret(scene):
    stack, slack = scene.stack, scene.slack
    token, url = slack.bot_token, slack.webhook_url("finance")
    alerts = overrun("a", "finance"), overrun("b")
    for secret in (
        {"bot_token": f"{token}\nx", "webhooks": {"finance": f"{url}-revoked"}},
        {"webhooks": {"finance": f"{url}-revoked".replace("://", "://me:hunter2@")}},
        {"webhooks": {"finance": url.replace("http://", "https://me:hunter2@")}},
        {"bot_token": [token], "webhooks": url},
        {"webhooks": {"finance": url.replace("http://", "ftp://")}},
        {"webhooks": {"finance": url.replace("http://", "https://")}},
    ):
        stack.set_secret("SlackSecretArn", secret)
        for alert in alerts:
            scene.publish(alert)
        stack.deliver(redeliver=False)
    scene.datadog.api_key = "rotated"
    stack.run_day()

    shown = str([(run.output, run.error, run.response) for run in stack.invocations])
    shown += str([slack.messages, stack.emails])
    assert "could not be reached" in shown
    assert "must be a JSON object" in shown
    assert "hunter2" not in shown
    for secret in (token, url.rpartition("/")[2], "simulated-api-key", "simulated-app-key"):
        assert secret not in shown


def test_a_stack_with_only_teams_tells_each_route_what_it_wants():
    with (
        deployed(parameters={"DefaultSlackRoute": "ops"}) as scene,
        TeamsReceiver() as ops,
        TeamsReceiver() as team,
        JsonReceiver() as finance,
    ):
        webhooks = {"ops": ops.webhook, "to-payments": team.webhook, "finance": finance.webhook}
        scene.stack.set_secret("SlackSecretArn", {"webhooks": webhooks})
        notify = ["to-{value}", {"route": "finance", "kinds": ["over"]}]
        scene.budget("teams", 900, tags={}, for_each="team", notify=notify)

        events = scene.day("2026-12-12")
        scene.run("send_digest")

    def icons(receiver):
        return "".join(adaptive_cards.lines(card)[0][0] for card in receiver.cards)

    assert sorted(each["kind"] for each in events) == ["forecast_over", "over"]
    assert [(each["budget"], each["kind"]) for each in finance.bodies] == [
        ("teams/payments", "over")
    ]
    assert icons(team) == "🔴📊"
    assert icons(ops) == "🟠📊📊"  # Search has no webhook, so its alert and its digest come here.
    assert scene.slack.requests == 0


def test_a_morning_of_sixty_teams_routes_arrives_in_three_tries_with_no_alarm(scene):
    names = [f"t{n}" for n in range(60)]
    with JsonReceiver() as teams:  # It stands for 60 workflows, so it has no pace of its own.
        secret = scene.slack.secret
        secret["webhooks"] |= dict.fromkeys(names, teams.webhook | {"format": "teams"})
        scene.stack.set_secret("SlackSecretArn", secret)
        for name in names:
            scene.publish(overrun(f"{name}-a", name))
            scene.publish(overrun(f"{name}-b", name))
        scene.publish(overrun("payments"))

        runs = scene.stack.deliver()

    assert [len(run.event["Records"]) for run in runs] == [121, 70, 20]
    # Twice 25 roll-ups, and then the last 20 alerts fit singly.
    assert len(teams.bodies) == len({str(card) for card in teams.bodies}) == 70
    assert (len(scene.slack.messages), scene.stack.queue_length("DeadLetterQueue")) == (1, 0)
    assert {line["level"] for run in runs for line in run.logs} == {"INFO"}


def test_a_problem_is_not_repeated_to_a_channel_that_is_spelt_anew(fetched):
    fetched.budget("payments", 0, slack="#Search", notify=["#SEARCH"])
    fetched.check()
    fetched.budget("payments", 0, slack="#search")

    assert fetched.check() == []
    assert [each.route for each in fetched.slack.messages] == ["#search"]
