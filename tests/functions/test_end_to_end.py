"""A budget in DynamoDB, through the five handlers, to SNS and Slack."""

from datetime import date
from decimal import Decimal

import pytest

from tests.notify.block_kit import lines
from tests.scene import FETCHERS, headlines, kinds, sample_event


@pytest.mark.parametrize("route", ["#payments", "finance"], ids=["bot", "webhook"])
def test_an_overrun_reaches_its_route_once(scene, route):
    scene.budget("payments", 900, slack=route)

    first, again, next_day = map(scene.day, ["2026-12-12", "2026-12-12", "2026-12-13"])

    assert (kinds(first), again, next_day) == (["over"], [], [])
    assert [(message.route, message.text) for message in scene.slack.messages] == [
        (route, "🔴 payments is $100 over its $900 budget for Dec 2026")
    ]
    ran = {run.function for run in scene.stack.invocations}
    assert ran == {*FETCHERS, "check_budgets", "notify_slack"}


def test_the_event_has_the_public_fields_and_attributes(fetched):
    fetched.budget("payments", 2500)

    [event] = fetched.check()

    public = {
        "version": 1,
        "kind": "forecast_over",
        "budget": "payments",
        "period": "2026-12",
        "threshold": 100,
        "data_through": "2026-12-10",
        "amount": "2500.00",
        "actual": "1000.00",
    }
    assert {field: event[field] for field in public} == public
    assert Decimal(event["forecast"]).as_tuple().exponent == -2
    assert float(event["forecast"]) == pytest.approx(3100, rel=0.03)
    [published] = fetched.stack.published("AlertsTopic")
    assert published.attributes == {"kind": "forecast_over", "budget": "payments"}


def test_a_notice_about_the_stack_has_no_budget_attribute_and_null_figures(fetched):
    fetched.go_to("2026-12-14")

    [event] = fetched.check()

    assert fetched.stack.published("AlertsTopic")[0].attributes == {"kind": "stale"}
    unused = ("budget", "period", "threshold", "amount", "actual", "forecast")
    assert {event[field] for field in unused} == {None}


def test_email_says_the_same_in_plain_text(fetched):
    fetched.budget("Zahlungen für <EU>", 900)

    fetched.check()

    [email] = fetched.stack.emails
    assert email.subject == "ddbudget: Zahlungen für <EU> is $100 over its $900 budget for Dec 2026"
    assert "Spent $1,000 of $900 (111%)" in email.message.splitlines()


def test_an_invalid_item_is_announced_and_spoils_no_other(fetched):
    fetched.budget("a typo", 900, treshold=80, slack="#typos")
    fetched.budget("from the future", 900, version=2)
    fetched.budget("payments", 900, slack="#payments")

    fetched.check()

    assert {message.route: message.text for message in fetched.slack.messages} == {
        "#typos": "⚠️ a typo cannot alert: it is not valid",
        "#ops": "⚠️ from the future cannot alert: it is not valid",
        "#payments": "🔴 payments is $100 over its $900 budget for Dec 2026",
    }
    assert lines(fetched.slack.sent_to("#typos")[0].payload)[1].startswith("treshold: ")


def test_an_event_of_public_fields_alone_is_posted_to_the_default_route(scene):
    response = scene.stack.invoke("notify_slack", sample_event("notify_slack"))

    assert response == {"batchItemFailures": []}
    assert headlines(scene.slack.sent_to("#ops")) == [
        "🟠 payments is heading for $13,480, 108% of its $12,500 budget for Dec 2026"
    ]


def test_the_check_logs_once_why_budgets_sent_nothing_and_names_only_the_first_twenty(fetched):
    names = [f"team-{number:02}" for number in range(21)]
    for name in names:
        fetched.budget(name, 2000)  # It has spent $1,000, and is heading for $3,100.
        fetched.state.snooze(name, date(2026, 12, 20))

    fetched.check()

    runs = fetched.stack.invocations
    logged = [line["held"] for run in runs for line in run.logs if "held" in line]
    assert logged == [{"snoozed": {"count": 21, "budgets": names[:20]}}]
