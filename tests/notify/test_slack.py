"""What counts as Slack's yes, its no, and its not yet."""

import json
from datetime import date
from decimal import Decimal
from unittest.mock import patch

import pytest
import requests

from ddbudget.notify.message import Chart, Message
from ddbudget.notify.post import Post, PostError, RefusedError, Reply, WrongFormatError
from ddbudget.notify.poster import Poster
from ddbudget.notify.slack_secret import SlackSecret
from ddbudget_sandbox.slack.receiver import SlackReceiver
from ddbudget_sandbox.webhooks.receivers import JsonReceiver
from tests.notify.block_kit import charts

MESSAGE = Post(Message("🔴", "payments is over"))
CHARTED = Message("🔴", "over", chart=Chart("Spend", [(date(2026, 12, 1), Decimal(5))], Decimal(9)))
SECRET = SlackSecret(bot_token="xoxb-test", webhooks={"finance": "http://127.0.0.1/hook"})


def answering(*replies):
    def response(status, body):
        made = requests.Response()
        made.status_code = status
        made._content = (body if isinstance(body, str) else json.dumps(body)).encode()
        return made

    return patch.object(requests.Session, "post", side_effect=[response(*r) for r in replies])


@pytest.fixture
def slack():
    return Poster(SECRET, "datadoghq.com", api_url="http://127.0.0.1/api")


@pytest.mark.parametrize(
    ("status", "body", "error"),
    [
        (200, {"ok": False, "error": "token_revoked"}, RefusedError),
        (404, "no_service", RefusedError),
        (302, "", RefusedError),
        (200, {"ok": False, "error": "internal_error"}, PostError),
        (200, "<html>Sign in to the proxy</html>", PostError),
        (200, "", PostError),
        (200, {}, PostError),
        (503, "", PostError),
    ],
)
def test_nothing_but_ok_is_success(slack, status, body, error):
    with answering((status, body)), pytest.raises(PostError) as raised:
        slack.post("finance", MESSAGE)

    assert raised.type is error


@pytest.mark.parametrize("reply", [(202, ""), (204, ""), (201, {"ok": True}), (200, "1")])
def test_what_another_service_accepted_is_not_sent_again_without_its_chart(slack, reply):
    with answering(reply) as post, pytest.raises(WrongFormatError, match='"format": "teams"'):
        slack.post("finance", Post(CHARTED))

    assert post.call_count == 1


def test_a_refused_reply_drops_its_chart_and_then_its_thread(slack):
    refusal = 200, {"ok": False, "error": "cannot_reply_to_message"}

    with answering(refusal, refusal, (200, {"ok": True, "ts": "2"})) as post:
        slack.post("#payments", Post(CHARTED, reply=Reply("1", broadcast=True)))

    sent = [call.kwargs["json"] for call in post.call_args_list]
    shapes = [(len(charts(body)), body.get("thread_ts")) for body in sent]
    assert shapes == [(1, "1"), (0, "1"), (0, None)]


def test_an_endless_429_is_given_up_after_four_tries(slack):
    with answering(*[(429, "")] * 9) as post, patch("time.sleep") as sleep:  # noqa: SIM117
        with pytest.raises(PostError, match="rate limit"):
            slack.post("finance", MESSAGE)

    assert (post.call_count, sleep.call_count) == (4, 3)


def test_a_webhook_in_plain_http_is_refused_unsent_unless_on_loopback():
    secret = SlackSecret(webhooks={"finance": "http://hooks.invalid/token"})

    with answering() as post, pytest.raises(RefusedError, match="not https"):
        Poster(secret, "datadoghq.com").post("finance", MESSAGE)

    assert post.call_count == 0


@pytest.mark.parametrize(
    ("login", "header"),
    [
        ("Aladdin:open%20sesame@", "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="),  # From RFC 7617.
        ("test:123%C2%A3@", "Basic dGVzdDoxMjPCow=="),  # Likewise.
        ("test:123£@", "Basic dGVzdDoxMjPCow=="),
        ("a:b:@c@", "Basic YTpiOkBj"),
        ("a@", "Basic YTo="),
        ("", None),
    ],
)
def test_a_login_in_a_webhooks_url_is_sent_as_basic_authentication(login, header):
    with JsonReceiver() as receiver, patch.object(receiver, "answer", wraps=receiver.answer) as spy:
        url = receiver.webhook["url"].replace("://", f"://{login}")
        secret = SlackSecret(webhooks={"jira": {"url": url, "format": "json"}})

        Poster(secret, "datadoghq.com").post("jira", MESSAGE)

    assert (spy.call_args.args[1], len(receiver.bodies)) == (header, 1)


@pytest.mark.parametrize(
    ("url", "fault"),
    [
        ("https://me:hunter2@hooks.invalid/a@b", None),
        ("http://me:hunter2@hooks.invalid/", "is not https"),
        ("http://127.0.0.1:hunter2@hooks.invalid/", "is not https"),
        ("http://hooks.invalid\\hunter2@127.0.0.1/", "is not https"),
        ("http://hooks.invalid#hunter2@127.0.0.1/", "is not https"),
        ("https://me:hunter2/x@hooks.invalid/", "percent-encode"),
    ],
)
def test_a_url_with_a_login_is_judged_by_its_host(url, fault):
    said = Poster(SlackSecret(webhooks={"jira": url}), "datadoghq.com").fault("jira")

    assert fault in said if fault else said is None
    assert "hunter2" not in str(said)


def test_plain_http_bypasses_a_proxy(monkeypatch):
    with JsonReceiver() as proxy, JsonReceiver() as jira:
        monkeypatch.setenv("http_proxy", proxy.webhook["url"])
        monkeypatch.setenv("no_proxy", "other.invalid")

        Poster(SlackSecret(webhooks={"jira": jira.webhook}), "datadoghq.com").post("jira", MESSAGE)

    assert (proxy.requests, jira.requests) == (0, 1)


def test_slacks_address_takes_no_login():
    poster = Poster(SECRET, "datadoghq.com", api_url="https://me:hunter2@slack.invalid")

    assert poster.fault("#ops") == (
        "SLACK_API_URL must be an https URL, without a user name or password"
    )


def test_a_line_break_pasted_with_a_webhook_does_no_harm():
    with SlackReceiver(["finance"]) as receiver:
        secret = SlackSecret(webhooks={"finance": receiver.webhook_url("finance") + "\n"})

        Poster(secret, "datadoghq.com").post("finance", MESSAGE)

    assert [message.route for message in receiver.messages] == ["finance"]


def test_a_refusal_of_the_route_itself_costs_one_request(slack):
    refusal = 200, {"ok": False, "error": "channel_not_found"}

    with answering(refusal) as post, pytest.raises(RefusedError):
        slack.post("#payments", Post(CHARTED, reply=Reply("1", broadcast=True)))

    assert post.call_count == 1


def test_a_500_without_the_chart_too_is_tried_again_later(slack):
    with answering((500, ""), (500, "")), pytest.raises(PostError) as raised:
        slack.post("finance", Post(CHARTED))

    assert raised.type is PostError
