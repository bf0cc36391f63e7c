"""The weekly digest."""

import re
from datetime import date

import pytest

from ddbudget_sandbox.webhooks.receivers import JsonReceiver, TeamsReceiver
from tests.notify.block_kit import lines
from tests.scene import headlines

SEARCH = {"team": "search"}


def digest_lines(scene, route):
    """Of the latest message, without its footer or its forecasts."""
    shown = lines(scene.slack.sent_to(route)[-1].payload)[:-1]
    return [re.sub(r", forecast \$\d+(,\d+)*( \(.*?\))?", "", line) for line in shown]


def test_each_route_gets_its_own_budgets_with_the_worst_first(fetched):
    fetched.budget("a calm one", 9000, slack="#teams")
    fetched.budget("b heading", 1000, slack="#teams", tags=SEARCH)
    fetched.budget("c invalid", 0, slack="#teams")
    fetched.budget("d over", 900, slack="#teams")
    fetched.budget("e misspelt", 900, slack="#teams", tags={"team": "serach"})
    fetched.budget("f elsewhere", 9000, slack="finance")
    fetched.state.snooze("b heading", date(2026, 12, 20))
    fetched.check()

    fetched.run("send_digest")

    assert digest_lines(fetched, "#teams") == [
        "📊 *Datadog budgets, Dec 2026: 2 of 5 over or heading over*",
        "🔴 d over: over, $1,000 of $900",
        "🟠 b heading: heading over, $500 of $1,000, snoozed until 20 Dec",
        "⚪ e misspelt: matches nothing",
        "⚪ c invalid: not valid",
        "🟢 a calm one: on track, $1,000 of $9,000",
    ]
    assert digest_lines(fetched, "finance")[1:] == ["🟢 f elsewhere: on track, $1,000 of $9,000"]


def test_the_default_route_also_gets_the_account(fetched):
    fetched.budget("payments", 9000, slack="#ops")
    fetched.budget("everything", 9000, tags={})
    fetched.check()

    [event] = fetched.run("send_digest")

    assert (event["kind"], event["actual"]) == ("digest", "1600.00")
    assert digest_lines(fetched, "#ops")[1:] == [
        "Account: $1,600 so far",
        "Untagged, by key: team 6%, service 100%, env 100%",
        "Spend that no budget covers: $600",
        "🟢 everything: on track, $1,600 of $9,000",
        "↳ 🟢 payments: on track, $1,000 of $9,000",
    ]


def test_the_default_route_leads_with_the_top_two_levels_whatever_their_routes(fetched):
    fetched.budget("everything", 9000, tags={}, slack="finance")
    fetched.budget("teams", 8000, tags={"team": "*"}, slack="#teams")
    fetched.budget("payments", 900)
    fetched.budget("search", 9000, tags=SEARCH, slack="#teams")
    fetched.check()

    fetched.run("send_digest")

    assert digest_lines(fetched, "#ops")[4:] == [
        "🟢 everything: on track, $1,600 of $9,000",
        "↳ 🟢 teams: on track, $1,500 of $8,000",
        "Other budgets:",
        "🔴 payments: over, $1,000 of $900",
    ]
    assert not any("↳" in line for line in digest_lines(fetched, "#teams"))


def test_a_default_route_without_budgets_leads_with_the_account(fetched):
    fetched.check()

    fetched.run("send_digest")

    assert "Dec 2026: the account is heading for $" in fetched.slack.messages[0].text


def test_the_change_is_since_the_last_digest_of_the_same_period(scene):
    scene.budget("payments", 9000)
    shown = []
    for day in ("2026-12-21", "2026-12-28", "2027-01-04"):
        scene.day(day)
        scene.run("send_digest")
        shown.append(digest_lines(scene, "#ops")[-1])

    assert shown == [
        "🟢 payments: on track, $1,900 of $9,000",
        "🟢 payments: on track, $2,600 (+$700) of $9,000",
        "🟢 payments: on track, $200 of $9,000",
    ]


def test_a_channel_that_is_on_track_gets_only_the_months_first(scene):
    with TeamsReceiver() as teams, JsonReceiver() as jira:
        secret = scene.slack.secret
        secret["webhooks"] |= {"teams": teams.webhook, "jira": jira.webhook}
        scene.stack.set_secret("SlackSecretArn", secret)
        scene.budget("payments", 9000, notify=["#payments", "teams", "jira", "#Ops"])
        events = []
        for day in ("2026-12-21", "2026-12-28", "2027-01-04"):
            scene.day(day)
            events += scene.run("send_digest")

    posts = scene.slack.sent_to("#payments")
    assert [each.text.split()[3] for each in posts] == ["Dec", "Jan"]
    assert (len(teams.cards), len(jira.bodies), len(scene.slack.sent_to("#ops"))) == (2, 3, 3)
    assert len(events) == sum("Datadog budgets" in e.subject for e in scene.stack.emails) == 12


@pytest.mark.parametrize(
    "fields",
    [
        {"amount": 900},
        {"amount": 9000, "thresholds": [5]},
        {"amount": 0},
        {"amount": 9000, "tags": {"team": "serach"}},
        {"amount": 9000, "tags": {"squad": "a"}},
    ],
    ids=["over", "warning", "invalid", "unmatched", "no_data"],
)
def test_one_budget_that_is_not_on_track_keeps_the_digest_weekly(fetched, fields):
    notify = [{"route": "#teams", "kinds": ["digest"]}]
    fetched.budget("calm", 9000, notify=notify)
    fetched.budget("other", notify=notify, **fields)
    fetched.check()

    for day in ("2026-12-12", "2026-12-13"):
        fetched.go_to(day)
        fetched.run("send_digest")

    assert len(fetched.slack.sent_to("#teams")) == 2


def test_the_change_names_its_day_as_that_digest_may_not_have_been_posted(scene):
    for day, amount in (("2026-12-14", 9000), ("2026-12-21", 9000), ("2026-12-28", 900)):
        scene.budget("payments", amount, notify=[{"route": "#payments", "kinds": ["digest"]}])
        scene.day(day)
        scene.run("send_digest")

    _, last = scene.slack.sent_to("#payments")
    assert "$2,600 (+$700)" in lines(last.payload)[1]
    assert "In brackets: the change since 21 Dec" in lines(last.payload)[-1]


def test_a_second_digest_on_one_day_sends_nothing(fetched):
    fetched.budget("payments", 9000, slack="#payments")
    fetched.check()

    assert [len(fetched.run("send_digest")) for _ in range(2)] == [2, 0]


def test_a_month_without_figures_is_not_called_safe(scene):
    scene.budget("payments", 9000)
    scene.day("2027-02-01")

    scene.run("send_digest")

    assert headlines(scene.slack.messages) == ["📊 Datadog budgets, Feb 2027: no figures yet"]


def test_a_long_digest_counts_what_it_leaves_out(fetched):
    for number in range(45):
        fetched.budget(f"team-{number}", 9000, slack="#teams")
    fetched.check()

    fetched.run("send_digest")

    assert digest_lines(fetched, "#teams")[41:] == ["…and 5 more"]


def test_spellings_of_a_channel_share_one_digest_a_day(fetched):
    fetched.budget("a", 9000, slack="#Teams")
    fetched.budget("b", 9000, slack="#teams", notify=["#TEAMS"])
    fetched.budget("c", 9000, slack="#Ops")
    fetched.check()

    assert len(fetched.run("send_digest")) == 2
    assert [line.split()[1] for line in digest_lines(fetched, "#teams")[1:]] == ["a:", "b:"]
    assert digest_lines(fetched, "#ops")[-1].startswith("🟢 c:")

    fetched.budget("a", 9000, slack="#teams")
    fetched.check()
    assert fetched.run("send_digest") == []
