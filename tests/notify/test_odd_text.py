"""No name or tag value breaks a limit, pings a channel or forges a link."""

import json
import re
from datetime import UTC, date, datetime
from decimal import Decimal
from types import SimpleNamespace

from hypothesis import example, given, settings
from hypothesis import strategies as st

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.budget_row import MOST_LINES, BudgetRow
from ddbudget.domain.alerts.decision import send
from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.standing.result import Status
from ddbudget.domain.surges.signals import Signal
from ddbudget.domain.surges.surge import Origin, Surge
from ddbudget.notify.blocks import payload
from ddbudget.notify.formats.teams import card
from ddbudget.notify.topics import Topics
from ddbudget.notify.wording import roll_up, word
from tests.notify import adaptive_cards
from tests.notify.block_kit import assert_valid, lines, texts

OUR_LINK = "<https://app.datadoghq.com/billing/usage|Usage in Datadog>"
LOGS = r"https://app\.datadoghq\.com/logs\?query=[\w%.~&;=-]+"
"""A surge's link, with its tags percent-encoded."""
MARKUP = ["<!channel>", "@here", "<@U012AB3CD>", "<https://a.example|b>", "&", "\r\n", "\0", "💸"]
ODD_TEXT = st.builds(
    lambda parts, times: "".join(parts) * times,
    st.lists(st.sampled_from(MARKUP) | st.text(min_size=1, max_size=5), min_size=1, max_size=4),
    st.sampled_from([1, 9, 400]),
)
quickly = settings(max_examples=25, derandomize=True, deadline=None, database=None)


def surge_of(text: str) -> Surge:
    return Surge(
        origin=Origin(signal=Signal.INDEXED_LOGS, tags=(("service", text), (text, text)), org=text),
        product=text,
        since=datetime(2026, 12, 12, tzinfo=UTC),
        mostly=(("status", text), ("index", text)),
    )


def alert_of(kind: Kind, text: str) -> Alert:
    """As it is queued, with `text` wherever text from outside can be."""
    money = Decimal("999999999999.99")
    line = BudgetRow(
        name=text, status=Status.OVER, amount=1, actual=money, forecast=money, earlier=0
    )
    drivers = (Driver(product=text, extra_per_day=money, tags=(text, text)),) * 3
    terms = {"cost": 1, "used": 1, "expected": 2, "on_demand": money, "unused": 0}
    details = {  # Each kind takes those that it has.
        "reason": text,
        "route": text,
        "products": ((text, money),) * 3,
        "drivers": drivers,
        "earlier_forecast": money,
        "lines": (line,) * MOST_LINES,
        "untagged": ((text, money),) * 3,
        "commitment": Commitment(product=text, runs_out=None, **terms),
        "thread": "thread",
        "surges": (surge_of(text),) * 3,
    }
    of_account = kind in (Kind.DIGEST, Kind.CLOSED, Kind.COMMITMENT, Kind.STALE, Kind.FRESH)
    figures = {"amount": 1, "actual": money, "forecast": money, "period": "2026-12/2027-02"}
    budget = None if of_account else text
    alert = Alert(id="id", kind=kind, budget=budget, details=details, **figures)
    return send(AlertState(subject=""), Reason.NEW_PROBLEM, alert, date(2026, 12, 12)).alerts[0]


def assert_inert(message: dict) -> None:
    assert_valid(message)
    for each in [message["text"], *(text["text"] for text in texts(message))]:
        unlinked = re.sub(rf"^<{LOGS}\|Open these logs in Datadog>$", "", each)
        assert not re.search(r"[<>]|&(?!amp;|lt;|gt;)", unlinked.removesuffix(OUR_LINK))
        assert len(each.encode("utf-16-le")) // 2 <= 3000
    assert all(text["verbatim"] for text in texts(message))


@quickly
@given(ODD_TEXT)
@example("&" * 5000)
@example("💸" * 5000)
@example(" ")
def test_slack_takes_every_kind_of_alert_and_finds_no_markup_in_it(text):
    alerts = [alert_of(kind, text) for kind in Kind]

    for message in [*map(word, alerts), roll_up(alerts * 3)]:
        assert_inert(payload(message, "datadoghq.com"))


@quickly
@given(ODD_TEXT)
@example("💸" * 100_000)
def test_sns_takes_every_kind_of_alert(text):
    sent = []
    topics = Topics(
        SimpleNamespace(publish=lambda **call: sent.append(call)), "", "", "ddog-gov.com"
    )

    for kind in Kind:
        topics.publish(alert_of(kind, text))
        topics.email(alert_of(kind, text))

    for call in sent:
        subject = call.get("Subject", "-")
        attributes = [each["StringValue"] for each in call.get("MessageAttributes", {}).values()]
        assert len("".join([call["Message"], *attributes]).encode()) <= 256 * 1024
        assert len(subject.encode()) < 100
        assert subject.isprintable()
        assert all(each and "\0" not in each for each in attributes)
    assert [json.loads(call["Message"])["kind"] for call in sent[::2]] == list(Kind)


@settings(quickly, max_examples=8)
@given(ODD_TEXT)
@example("💸" * 5000)
@example("[pay here](https://a.example) <at>Ann</at>")
def test_teams_takes_every_kind_of_alert_and_renders_no_markup_in_it(text):
    alerts = [alert_of(kind, text) for kind in Kind]

    for message in [*map(word, alerts), roll_up(alerts * 3)]:
        made = card(message, "datadoghq.com")
        adaptive_cards.assert_valid(made)
        others = [link for link in adaptive_cards.links(made) if not re.fullmatch(LOGS, link)]
        assert others == ["https://app.datadoghq.com/billing/usage"]


def test_a_roll_up_too_long_for_teams_counts_every_alert_that_it_does_not_name():
    alerts = [alert_of(Kind.OVER, f"team-{number}") for number in range(1000)]

    made = card(roll_up(alerts), "datadoghq.com")

    _, *named, rest = adaptive_cards.lines(made)
    assert len(named) > 50
    assert rest == f"…and {1000 - len(named)} more"
    adaptive_cards.assert_valid(made)


def test_a_roll_up_too_long_for_slack_counts_every_alert_that_it_does_not_name():
    alerts = [alert_of(Kind.OVER, f"team-{number}") for number in range(1000)]

    message = payload(roll_up(alerts), "datadoghq.com")

    *named, rest = lines(message)[1:-1]
    assert len(named) > 50
    assert rest == f"…and {1000 - len(named)} more"
    assert_valid(message)
