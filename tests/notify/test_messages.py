"""What people see in Slack."""

from datetime import date
from decimal import Decimal

import pytest

from ddbudget.notify.phrases import chance, percent
from tests.notify.block_kit import charts, lines
from tests.scene import LOGS, deployed, headlines, kinds, overrun, steady_account


def test_a_forecast_alert_says_how_far_by_when_on_what_and_how_fresh(fetched):
    fetched.budget("payments", 2450)

    [event] = fetched.check()

    forecast, low, high = (float(event[f"forecast{end}"]) for end in ("", "_low", "_high"))
    assert lines(fetched.slack.messages[0].payload) == [
        f"🟠 *payments is heading for ${forecast:,.0f}, {forecast / 2450:.0%} "
        "of its $2,450 budget for Dec 2026*",
        "`█████▒▒▒▒▒▒▒▒│▒▒▒`",
        "█ spent  ▒ forecast  │ budget",
        "Spent $1,000 of $2,450 (41%)",
        f"Forecast ${forecast:,.0f} (likely ${low:,.0f} to ${high:,.0f})",
        "Runs out about 25 Dec",
        f"Chance of going over: {chance(event['chance_over'])}",
        "Most spent on: indexed logs $1,000",
        "Estimated from Datadog's cost and usage through 10 Dec · "
        "<https://app.datadoghq.com/billing/usage|Usage in Datadog>",
    ]


def test_a_budget_in_the_table_alerts_at_its_own_confidence(fetched):
    """Both are heading for $3,100."""
    fetched.budget("eager", 3050, confidence=50, tolerance=0)
    fetched.budget("patient", 3050, confidence=99, tolerance=0)

    assert [event["budget"] for event in fetched.check()] == ["eager"]


def test_a_warning_says_what_part_is_spent(fetched):
    fetched.budget("payments", 4000, thresholds=[10, 20, 100])

    assert [event["threshold"] for event in fetched.check()] == [20]
    assert headlines(fetched.slack.messages) == [
        "🟡 payments has spent 25% of its $4,000 budget for Dec 2026"
    ]


def test_a_jump_is_announced_once_even_far_under_budget(scene):
    scene.budget("payments", 50_000)
    scene.datadog.account.multiply("payments", LOGS.name, date(2026, 12, 9), 3)

    assert [kinds(scene.day(f"2026-12-{day}")) for day in (12, 13)] == [["anomaly"], []]
    assert headlines(scene.slack.messages) == [
        "📈 payments has a jump in usage: indexed logs, +$200 a day since 9 Dec"
    ]


def test_an_overrun_names_what_drives_it(scene):
    scene.budget("payments", 1200)
    scene.datadog.account.multiply("payments", LOGS.name, date(2026, 12, 9), 3)

    scene.day("2026-12-12")

    [message] = scene.slack.messages
    assert [line for line in lines(message.payload) if "a day since" in line] == [
        "Jump in usage: indexed logs, +$200 a day since 9 Dec"
    ]


def test_a_commitment_that_will_not_last_is_told_to_the_default_route_once():
    account = steady_account(commitment=3_000_000)
    account.multiply("payments", LOGS.name, date(2026, 12, 1), 2)
    with deployed(account) as scene:
        days = [kinds(scene.day(f"2026-12-{day}")) for day in (12, 13)]

    assert days == [["commitment"], []]
    [message] = scene.slack.sent_to("#ops")
    assert message.text.startswith("📦 The commitment for indexed logs will not last the month")
    assert "87% of the $3,000 commitment is used; it runs out about 12 Dec" in str(message.blocks)
    assert "against $1,800 last month" in str(message.blocks)


def test_an_account_that_always_runs_on_demand_hears_nothing_of_it():
    with deployed(steady_account(commitment=3_000_000)) as scene:
        assert scene.day("2026-12-12") == []


@pytest.mark.parametrize(
    ("probability", "words"), [(0, "under 1%"), (0.816, "82%"), (0.994, "99%"), (1, "over 99%")]
)
def test_no_chance_is_worded_as_a_certainty(probability, words):
    assert chance(probability) == words


def test_the_link_follows_the_site():
    with deployed(parameters={"DatadogSite": "datadoghq.eu"}) as scene:
        scene.publish(overrun("payments"))
        scene.stack.deliver()

    assert "<https://app.datadoghq.eu/billing/usage|" in lines(scene.slack.messages[0].payload)[-1]


def test_the_chart_sets_the_month_against_the_amount(fetched):
    fetched.budget("payments", 900)

    fetched.check()

    [chart] = charts(fetched.slack.messages[0].payload)
    spend, budget = ({p["label"]: p["value"] for p in s["data"]} for s in chart["chart"]["series"])
    assert spend["9 Dec"] == 900
    assert spend["31 Dec"] == pytest.approx(3100, rel=0.03)
    assert set(budget.values()) == {900}


@pytest.mark.parametrize("route", ["#payments", "finance"])
def test_an_alert_goes_without_its_chart_where_slack_refuses_that(fetched, route):
    fetched.slack.accepts_charts = False
    fetched.budget("payments", 900, slack=route)

    fetched.check()

    [message] = fetched.slack.messages
    assert (message.route, charts(message.payload)) == (route, [])
    assert fetched.stack.invocations[-1].metric("SlackRefusals") == 0


def post_in_turn(scene, route, news):
    for number, (kind, period) in enumerate(news):
        scene.publish(overrun("payments", route, id=str(number), kind=kind, period=period))
        scene.stack.deliver()
    return [(m.thread_ts, m.payload.get("reply_broadcast")) for m in scene.slack.sent_to(route)]


def test_later_news_is_threaded_and_an_escalation_is_also_shown_in_the_channel(scene):
    december = ["forecast_over", "warning", "anomaly", "recovered", "forecast_over", "over"]
    news = [*((kind, "2026-12") for kind in december), ("over", "2027-01")]

    places = post_in_turn(scene, "#payments", news)

    first = scene.slack.messages[0].ts
    quiet, shown, apart = (first, False), (first, True), (None, None)
    assert places == [apart, quiet, quiet, quiet, shown, shown, apart]


def test_a_webhook_has_no_threads(scene):
    news = [("forecast_over", "2026-12"), ("over", "2026-12")]

    assert post_in_turn(scene, "finance", news) == [(None, None), (None, None)]


def test_people_are_called_on_an_overrun_and_not_on_a_warning(fetched):
    fetched.budget("over", 900, mention="U012AB3CD", slack="#over")
    fetched.budget("heading", 2000, mention="S012AB3CD", slack="#heading")
    fetched.budget("warned", 5000, mention="U012AB3CD", slack="#warned", thresholds=[10])

    fetched.check()

    called = {m.route: [t for t in lines(m.payload) if t[0] == "<"] for m in fetched.slack.messages}
    assert called == {
        "#over": ["<@U012AB3CD>"],
        "#heading": ["<!subteam^S012AB3CD>"],
        "#warned": [],
    }


def test_what_still_holds_after_a_snooze_is_sent(scene):
    scene.budget("payments", 2500)
    scene.state.snooze("payments", date(2026, 12, 13))

    days = [kinds(scene.day(f"2026-12-{day}")) for day in (12, 13, 14)]

    assert days == [[], [], ["forecast_over"]]


def test_a_snooze_never_hides_over_and_covers_a_whole_family(fetched):
    fetched.budget("teams", 900, tags={}, for_each="team")  # Search is only heading over.
    fetched.state.snooze("teams", date(2026, 12, 31))

    events = fetched.check()

    assert [(event["budget"], event["kind"]) for event in events] == [("teams/payments", "over")]


@pytest.mark.parametrize(
    ("spent", "said"), [("9999.99", "99.9%"), ("10000", "100%"), ("10000.01", "100.1%")]
)
def test_a_percentage_is_100_only_on_the_line(spent, said):
    assert percent(Decimal(spent), Decimal(10_000)) == said
