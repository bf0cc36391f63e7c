"""One message, as each format writes it."""

import json
import re
import sys
from dataclasses import replace
from datetime import date

import pytest

from ddbudget.domain.alerts.alert import Alert
from ddbudget.notify import formats
from ddbudget.notify.blocks import payload
from ddbudget.notify.formats.json import body
from ddbudget.notify.formats.teams import card
from ddbudget.notify.message import Link
from ddbudget.notify.post import Post
from ddbudget.notify.poster import Poster
from ddbudget.notify.slack_secret import SlackSecret
from ddbudget.notify.wording import word
from ddbudget_cli.diagnosis.trial import trial
from ddbudget_sandbox.aws.template import project_root
from ddbudget_sandbox.webhooks.receivers import JsonReceiver
from tests.notify import adaptive_cards, block_kit
from tests.scene import overrun

SITE = "datadoghq.com"
ALERT = Alert.model_validate(overrun("payments"))
TRIAL = trial("prod", date(2026, 12, 12))


def test_a_card_says_what_slacks_message_does():
    *said, footer = block_kit.lines(payload(word(ALERT), SITE))

    shown = adaptive_cards.lines(card(word(ALERT), SITE))

    assert shown[0] == "🔴 payments is $100 over its $900 budget for Dec 2026"
    assert shown == [*(line.strip("`").replace("*", "") for line in said), footer.split(" · ")[0]]


def test_every_format_shows_a_link():
    url = "https://app.datadoghq.com/logs?query=service%3Aapi&live=true"
    message = replace(word(ALERT), link=Link("See the logs", url))

    in_slack = "<https://app.datadoghq.com/logs?query=service%3Aapi&amp;live=true|See the logs>"
    assert in_slack in block_kit.lines(payload(message, SITE))
    assert adaptive_cards.links(card(message, SITE))[0] == url
    assert body(Post(message, [ALERT]))["link"] == {"label": "See the logs", "url": url}


def test_a_test_has_the_parts_of_an_alert_but_no_program_takes_it_for_one():
    in_slack, in_json = payload(TRIAL, SITE), body(Post(TRIAL))

    block_kit.assert_valid(in_slack)
    adaptive_cards.assert_valid(card(TRIAL, SITE))
    assert len(block_kit.charts(in_slack)) == 1
    assert in_json.keys() == body(Post(word(ALERT), [ALERT])).keys()
    assert (in_json["kind"], in_json["actual"]) == ("test", None)


@pytest.mark.parametrize(("page", "omitted"), [("routes", set()), ("alerts", {"headline"})])
def test_the_docs_show_every_field_of_an_event(page, omitted):
    text = (project_root() / f"docs/reference/{page}.md").read_text(encoding="utf-8")
    [example] = re.findall(r'```json\n(\{\n  "version".*?)```', text, re.DOTALL)

    assert json.loads(example).keys() == body(Post(word(ALERT), [ALERT])).keys() - omitted


def test_microsofts_library_would_see_a_faulty_card():
    made = card(TRIAL, SITE)
    made["body"][0]["inlines"][0]["weight"] = "Heavy"

    with pytest.raises(ValueError, match="weight"):
        adaptive_cards.assert_valid(made)


FOURTH = """
from ddbudget.notify.post import Format, expect_success

FORMAT = Format("Chat", lambda post, site, send: expect_success(send({"t": post.message.headline})))
"""


def test_a_fourth_format_is_one_new_file(tmp_path, monkeypatch):
    (tmp_path / "chat.py").write_text(FOURTH)
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(tmp_path)])

    with JsonReceiver() as receiver:
        secret = SlackSecret(webhooks={"room": receiver.webhook | {"format": "chat"}})
        Poster(secret, SITE).post("room", Post(TRIAL))

    del sys.modules[f"{formats.__name__}.chat"]
    assert receiver.bodies == [{"t": "A test from ddbudget doctor"}]
