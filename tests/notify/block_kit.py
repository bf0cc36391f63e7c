"""Reads a Slack payload as Slack's own library does, and as a person would."""

from slack_sdk.models.blocks import Block

from ddbudget_sandbox.aws.template import Json
from ddbudget_sandbox.slack.limits import broken_limits


def assert_valid(payload: Json) -> None:
    assert payload["text"]
    assert broken_limits(payload["blocks"]) == []
    for block in payload["blocks"]:
        parsed = Block.parse(block)
        assert parsed is not None
        assert parsed.to_dict() == block  # This validates, and would drop an unknown field.


def texts(payload: Json) -> list[Json]:
    sections = [block["text"] for block in payload["blocks"] if block["type"] == "section"]
    return sections + [each for block in payload["blocks"] for each in block.get("elements", [])]


def lines(payload: Json) -> list[str]:
    return [line for each in texts(payload) for line in each["text"].split("\n")]


def charts(payload: Json) -> list[Json]:
    return [block for block in payload["blocks"] if block["type"] == "data_visualization"]
