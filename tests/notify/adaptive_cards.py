"""Reads a Teams card as Microsoft's own library does, and as a person would."""

import json

from microsoft_teams.cards import AdaptiveCard, OpenUrlAction, RichTextBlock, TextRun

from ddbudget_sandbox.aws.template import Json
from ddbudget_sandbox.webhooks.receivers import TEAMS_BYTES


def assert_valid(card: Json) -> None:
    """And all its text is in runs, which Teams shows as they are written."""
    parts = [(AdaptiveCard, {key: value for key, value in card.items() if key != "$schema"})]
    parts += [(RichTextBlock, block) for block in card["body"]]
    parts += [(TextRun, run) for block in card["body"] for run in block["inlines"]]
    parts += [(OpenUrlAction, action) for action in card["actions"]]
    for model, part in parts:
        assert not model.model_validate(part).model_extra  # The library lets unknown fields by.
    assert "msteams" not in card  # Where a mention has to be declared.
    assert all(lines(card))
    assert len(json.dumps(card)) < TEAMS_BYTES - 200


def lines(card: Json) -> list[str]:
    return ["".join(run["text"] for run in block["inlines"]) for block in card["body"]]


def links(card: Json) -> list[str]:
    return [action["url"] for action in card["actions"]]
