"""Answers Slack's `/budget` command from stored results. It can only read."""

import base64
import json
from html import unescape
from typing import Any
from urllib.parse import parse_qs

import boto3

from ddbudget.jobs.answer import answer
from ddbudget.jobs.load import latest_standing
from ddbudget.notify.blocks import payload
from ddbudget.notify.slack_secret import SlackSecret, is_recent
from ddbudget.store.snapshots import Snapshots
from ddbudget.wiring import aws
from ddbudget.wiring.secrets import read_secret
from ddbudget.wiring.settings import Settings


class CommandSettings(Settings):
    slack_secret_arn: str
    snapshot_bucket: str


def handler(event: dict[str, Any], context: object) -> dict[str, object]:
    settings = CommandSettings.load()
    body = _signed_body(event, settings.slack_secret_arn)
    if body is None:
        return {"statusCode": 401, "body": "The signature is bad or old."}
    text = unescape(parse_qs(body.decode(errors="replace")).get("text", [""])[0])
    snapshots = Snapshots.current(aws.bucket(settings.snapshot_bucket), settings.dd_site)
    message = answer(latest_standing(snapshots, aws.now()), text)
    return {
        "statusCode": 200,
        "headers": {"Content-Type": "application/json"},
        "body": json.dumps(payload(message, settings.dd_site) | {"response_type": "ephemeral"}),
    }


def _signed_body(event: dict[str, Any], secret_arn: str) -> bytes | None:
    headers = {name.lower(): value for name, value in (event.get("headers") or {}).items()}
    timestamp = headers.get("x-slack-request-timestamp", "")
    if not is_recent(timestamp, aws.now()):
        return None
    text: str = event.get("body") or ""
    body = base64.b64decode(text) if event.get("isBase64Encoded") else text.encode()
    secret = read_secret(boto3.client("secretsmanager"), secret_arn, SlackSecret)
    return body if secret.signed(body, timestamp, headers.get("x-slack-signature", "")) else None
