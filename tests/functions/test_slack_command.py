"""`/budget`, with requests signed by Slack's own library."""

import json

import pytest

from tests.notify.block_kit import assert_valid, lines
from tests.scene import deployed, sample_event


@pytest.fixture(scope="module")
def checked():
    """Shared, as the command only reads."""
    with deployed() as scene:
        scene.budget("payments", 900, mention="U012AB3CD")
        scene.budget("R&D", 9000, tags={}, for_each="team")
        scene.budget("misspelt", 900, tags={"team": "serach"})
        scene.budget("unsplit", 900, tags={"squad": "a"})
        scene.budget("invalid", "plenty")
        scene.day("2026-12-12")
        yield scene


def ask(scene, request):
    response = scene.stack.invoke("slack_command", request)
    answer = json.loads(response["body"])
    assert (response["statusCode"], answer["response_type"]) == (200, "ephemeral")
    assert_valid(answer)
    return lines(answer)


def test_without_a_name_it_lists_every_budget_with_the_worst_first(checked):
    listed = [line.split(",")[0] for line in ask(checked, checked.command())[2:-1]]

    assert listed == [
        "🔴 payments: over",
        "⚪ unsplit: no data",
        "⚪ misspelt: matches nothing",
        "⚪ invalid: not valid",
        "🟢 R&amp;D/payments: on track",
        "🟢 R&amp;D/search: on track",
    ]


def test_with_a_name_it_gives_that_budgets_figures_and_calls_nobody(checked):
    answer = ask(checked, checked.command(" Payments "))

    assert answer[0] == "🔴 *payments, Dec 2026: over*"
    assert "Spent $1,000 of $900 (111%)" in answer
    assert "U012AB3CD" not in str(answer)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("r&amp;d", "R&amp;D/search: on track, $500 of $9,000"),
        ("misspelt", "did you mean team:search?"),
        ("unsplit", "the configured keys are team, service, env"),
        ("invalid", "'plenty' is not an amount of dollars"),
        ("paymnets", "Did you mean payments"),
        ("<!channel>", "There is no budget named &lt;!channel&gt;"),
    ],
)
def test_any_other_name_gets_a_useful_answer(checked, text, expected):
    assert expected in "\n".join(ask(checked, checked.command(text)))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda scene: scene.command(secret="another secret"),
        lambda scene: scene.command(age=301),
        lambda scene: scene.command(age=-301),
        lambda scene: scene.command() | {"body": "text=payments"},
        lambda scene: scene.command() | {"headers": {"x-slack-request-timestamp": "soon"}},
        lambda scene: {},
    ],
    ids=["wrong_secret", "old", "future", "altered", "bad_timestamp", "unsigned"],
)
def test_a_bad_signature_is_refused_before_any_budget_is_read(checked, spoil):
    response = checked.stack.invoke("slack_command", spoil(checked))

    assert response["statusCode"] == 401
    assert {call.service for call in checked.stack.invocations[-1].calls} <= {"secretsmanager"}


def test_a_secret_without_a_signing_secret_refuses_everyone(checked):
    checked.stack.set_secret("SlackSecretArn", {"signing_secret": ""})
    response = checked.stack.invoke("slack_command", checked.command())
    checked.stack.set_secret("SlackSecretArn", checked.slack.secret)

    assert response["statusCode"] == 401


def test_the_sample_request_is_answered_at_its_own_time(checked):
    request = sample_event("slack_command")
    checked.clock.move_to(int(request["headers"]["x-slack-request-timestamp"]))

    assert ask(checked, request)[0] == "🔴 *payments, Dec 2026: over*"
