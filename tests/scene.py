"""A deployed stack, its Datadog and its Slack, on a clock that the test moves.

Every day, payments spends $100 on indexed logs, search $50, and $10 has no team. Datadog's
figures lag by two days, so on 12 December payments has spent $1,000 and is heading for $3,100.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any
from unittest.mock import patch
from urllib.parse import urlencode

import boto3
import time_machine
from slack_sdk.signature import SignatureVerifier

from ddbudget.store.state import StateTable
from ddbudget_sandbox.aws.stack import LocalStack
from ddbudget_sandbox.aws.template import Json, project_root
from ddbudget_sandbox.datadog import LOGS_INDEXED, Account, Behaviour, Simulator, flat_account
from ddbudget_sandbox.slack.receiver import SlackMessage, SlackReceiver
from tests.notify.block_kit import assert_valid
from tests.permissions import missing

LOGS = replace(LOGS_INDEXED, price=Decimal("0.001"), markup=Decimal(1))
FETCHERS = ("fetch_estimated", "fetch_projected", "fetch_attribution")
PARAMETERS = {"DefaultSlackRoute": "#ops", "EnableSlackCommand": "true"}


def steady_account(commitment: int = 0) -> Account:
    logs_a_day = {"payments": 100_000, "search": 50_000, None: 10_000}
    teams = {team: {LOGS.name: logs} for team, logs in logs_a_day.items()}
    return flat_account([replace(LOGS, commitment=commitment)], teams)


def sample_event(function: str) -> Json:
    return json.loads((project_root() / "events" / f"{function}.json").read_text())


def morning(day: str) -> datetime:
    return datetime.fromisoformat(day).replace(hour=8, tzinfo=UTC)


@dataclass
class Scene:
    stack: LocalStack
    datadog: Simulator
    slack: SlackReceiver
    clock: time_machine.Traveller

    def table(self, name: str) -> Any:
        return boto3.resource("dynamodb").Table(self.stack.outputs[f"{name}TableName"])

    @property
    def state(self) -> StateTable:
        return StateTable(self.table("State"))

    def budget(self, name: str, amount: object, **fields: object) -> None:
        """Write an item as the console would. Unless told otherwise, it covers team payments."""
        item = {"name": name, "amount": amount, "tags": {"team": "payments"}} | fields
        self.table("Budgets").put_item(Item=item)

    def wait(self, **duration: float) -> None:
        self.clock.shift(timedelta(**duration))

    def go_to(self, day: str) -> None:
        self.clock.move_to(morning(day))

    def fetch(self) -> None:
        for function in FETCHERS:
            self.stack.invoke(function, sample_event(function))

    def run(self, function: str) -> list[Json]:
        """Run a function, and deliver to Slack. Returns the events that it published."""
        before = len(self.stack.alerts)
        self.stack.invoke(function, sample_event(function))
        assert [run.error for run in self.stack.deliver() if run.error] == []
        return self.stack.alerts[before:]

    def check(self) -> list[Json]:
        return self.run("check_budgets")

    def day(self, day: str) -> list[Json]:
        self.go_to(day)
        self.fetch()
        return self.check()

    def publish(self, event: Json | str) -> None:
        message = event if isinstance(event, str) else json.dumps(event)
        boto3.client("sns").publish(TopicArn=self.stack.outputs["AlertsTopicArn"], Message=message)

    def command(self, text: str = "", *, secret: str | None = None, age: int = 0) -> Json:
        """The request that Slack makes for `/budget`, signed by Slack's own library."""
        body = urlencode({"command": "/budget", "text": text})
        timestamp = str(int(datetime.now(UTC).timestamp()) - age)
        signer = SignatureVerifier(secret or self.slack.signing_secret)
        headers = {
            "X-Slack-Request-Timestamp": timestamp,
            "X-Slack-Signature": signer.generate_signature(timestamp=timestamp, body=body),
        }
        return {"headers": headers, "body": body, "isBase64Encoded": False}

    def forget_alerts(self) -> None:
        table = self.table("State")
        for item in table.scan()["Items"]:
            table.delete_item(Key={"pk": item["pk"], "sk": item["sk"]})


@contextmanager
def deployed(
    account: Account | None = None,
    behaviour: Behaviour | None = None,
    parameters: Mapping[str, str] = PARAMETERS,
) -> Iterator[Scene]:
    """Starts on 12 December 2026, and sleeping moves the clock.

    At the end, every Slack message is validated, and every AWS call is held against its role.
    """
    with (
        time_machine.travel(morning("2026-12-12"), tick=False) as clock,
        patch("time.sleep", clock.shift),
        Simulator(account or steady_account(), behaviour) as datadog,
        SlackReceiver(["finance"]) as slack,
        LocalStack(
            parameters,
            datadog_url=datadog.url,
            api_key=datadog.api_key,
            app_key=datadog.app_key,
            slack=slack,
        ) as stack,
    ):
        yield Scene(stack, datadog, slack, clock)
        for message in slack.messages:
            assert_valid(message.payload)
        assert missing(stack) == set()


def kinds(events: list[Json]) -> list[str]:
    return [event["kind"] for event in events]


def headlines(messages: list[SlackMessage]) -> list[str]:
    return [message.text for message in messages]


def overrun(budget: str, route: str | None = "#payments", **fields: object) -> Json:
    """An event as the check publishes it, for tests of what comes after."""
    return {
        "version": 1,
        "id": f"id-{budget}",
        "kind": "over",
        "budget": budget,
        "period": "2026-12",
        "threshold": 100,
        "data_through": "2026-12-10",
        "amount": "900.00",
        "actual": "1000.00",
        "forecast": "3100.00",
        "details": {"route": route},
    } | fields
