"""The stack's monthly AWS bill with 100 budgets, from counted calls and list prices.

Every function runs on the local stack for January 2027, after a December under watch. Prices are
those of us-east-1 as quoted in 2026, without any free tier.
"""

import json
import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import boto3
import time_machine

from ddbudget_sandbox.aws.aws_calls import AwsCall
from ddbudget_sandbox.aws.function import Invocation
from ddbudget_sandbox.aws.stack import LocalStack
from ddbudget_sandbox.datadog import Simulator, seeded_account
from ddbudget_sandbox.slack.receiver import SlackReceiver

AIM = 3.00
BUDGETS = 100
DAYS = 31
GB = 2**30

PRICES = {
    "Secrets": 0.40,
    "Secret reads": 0.05 / 10_000,
    "Alarms": 0.10,
    "Custom metrics, in months": 0.30,
    "Logs, GB taken in and kept": 0.50 + 0.03,
    "Lambda requests": 0.20 / 1e6,
    "Lambda GB-seconds on arm64": 0.0000133334,
    "Scheduler invocations": 1.00 / 1e6,
    "S3 writes and listings": 0.005 / 1000,
    "S3 reads": 0.0004 / 1000,
    "S3 GB stored": 0.023,
    "DynamoDB write units": 0.625 / 1e6,
    "DynamoDB read units": 0.125 / 1e6,
    "DynamoDB GB, with point-in-time recovery": 0.25 + 0.20,
    "SNS publishes": 0.50 / 1e6,
    "SNS emails": 2.00 / 100_000,
    "KMS requests for SNS": 0.03 / 10_000,
    "SQS requests": 0.40 / 1e6,
}

SECONDS = {
    "fetch_estimated": 30,
    "fetch_projected": 10,
    "fetch_attribution": 120,
    "check_budgets": 20,
    "watch_usage": 20,
    "send_digest": 10,
    "notify_slack": 10,
}
"""Assumed for each run, with its cold start and its waits for Datadog."""
POLLERS, LONG_POLL_SECONDS = 5, 20
"""Lambda polls an idle queue without pause."""
MONTHS_KEPT = 12
"""Storage is priced as after a year."""
RUNTIME_LOG_BYTES = 500


def run() -> bool:
    used = _month_of_use()
    costs = {item: used[item] * price for item, price in PRICES.items()}
    print(f"{f'AWS bill, {BUDGETS} budgets':<42}{'a month':>14}{'USD':>8}")
    for item in sorted(costs, key=costs.__getitem__, reverse=True):
        print(f"{item:<42}{used[item]:>14,.3f}{costs[item]:>8.3f}")
    total = sum(costs.values())
    print(f"{f'Total (aim: under {AIM:.2f})':<56}{total:>8.3f}")
    print("Assumed seconds a run:", ", ".join(f"{name} {s}" for name, s in SECONDS.items()))
    return total < AIM


def _month_of_use() -> dict[str, float]:
    account = seeded_account(1, first_month="2026-10", months=4, teams=BUDGETS)
    parameters = {
        "DefaultSlackRoute": "#ops",
        "AlertEmail": "platform@example.com",
        "EnableSlackCommand": "true",
    }
    with (
        time_machine.travel(datetime(2026, 12, 31, 8, tzinfo=UTC), tick=False) as clock,
        Simulator(account) as datadog,
        SlackReceiver() as slack,
        LocalStack(
            parameters,
            datadog_url=datadog.url,
            api_key=datadog.api_key,
            app_key=datadog.app_key,
            slack=slack,
        ) as stack,
    ):
        budgets = boto3.resource("dynamodb").Table(stack.outputs["BudgetsTableName"])
        for number, team in enumerate(account.teams):
            amount = math.ceil(account.true_cost("2026-12", tags={"team": team}) * 11 / 10)
            route = f"#area-{number % 10}"
            budgets.put_item(
                Item={"name": team, "tags": {"team": team}, "amount": amount, "slack": route}
            )
        stack.run_day()
        runs = []
        for _ in range(DAYS):
            clock.shift(timedelta(days=1))
            runs += stack.run_day()
            runs += _a_day_of_watching(stack)
        for failure in stack.failures:
            raise RuntimeError(f"{failure.function} failed") from failure.error
        return _tally(stack, runs)


def _a_day_of_watching(stack: LocalStack) -> list[Invocation]:
    """One hour's run stands for all 24. What it sends, it sends once."""
    watch, *deliveries = stack.run_hour()
    return [watch] * 24 + deliveries


def _tally(stack: LocalStack, runs: list[Invocation]) -> dict[str, float]:
    memory = {
        each.properties["CodeUri"].split("/")[1]: each.properties["MemorySize"] / 1024
        for each in stack.deployment.of_type("AWS::Serverless::Function")
    }
    used = dict.fromkeys(PRICES, 0.0)
    used["Secrets"] = 2
    used["Alarms"] = len(stack.deployment.of_type("AWS::CloudWatch::Alarm"))
    used["SQS requests"] = POLLERS * DAYS * 86_400 / LONG_POLL_SECONDS
    for each in runs:
        for item, amount in _of_run(each, memory[each.function]):
            used[item] += amount
    # A metric is charged only for the hours in which it gets a value.
    reports = sum("_aws" in line for each in runs for line in each.logs)
    used["Custom metrics, in months"] = reports / (DAYS * 24)
    return used


def _of_run(invocation: Invocation, gigabytes: float) -> Iterator[tuple[str, float]]:
    yield "Lambda requests", 1
    yield "Lambda GB-seconds on arm64", gigabytes * SECONDS[invocation.function]
    yield "Logs, GB taken in and kept", (len(invocation.output) + RUNTIME_LOG_BYTES) / GB
    if records := invocation.event.get("Records"):
        yield "SQS requests", 3 * len(records)  # Sent, received and deleted.
    else:
        yield "Scheduler invocations", 1
    for call in invocation.calls:
        yield from _of_call(call)


def _of_call(call: AwsCall) -> Iterator[tuple[str, float]]:
    match call.operation:
        case "GetSecretValue":
            yield "Secret reads", 1
        case "GetObject":
            yield "S3 reads", 1
        case "ListObjectsV2" | "PutObject":
            yield "S3 writes and listings", 1
            if body := call.params.get("Body"):  # botocore has wrapped the bytes.
                yield "S3 GB stored", MONTHS_KEPT * len(body.getvalue()) / GB
        case "Scan" | "Query" | "GetItem":
            # At most a kilobyte for each budget, and a unit reads four.
            yield "DynamoDB read units", 1 if call.operation == "GetItem" else BUDGETS / 4
        case "PutItem" | "TransactWriteItems" | "UpdateItem" | "DeleteItem":
            yield from _of_write(call.params)
        case "Publish":
            yield "SNS publishes", 1
            yield "KMS requests for SNS", 2  # At most: SNS reuses a data key for five minutes.
            yield "SNS emails", "Subject" in call.params
        case other:
            raise ValueError(f"{other} has no price here")


def _of_write(params: dict[str, Any]) -> Iterator[tuple[str, float]]:
    size = len(json.dumps(params, default=str))
    # A transaction costs double, and a change to a queued alert is charged for its 4 KB or so.
    units = 4 if "Key" in params else math.ceil(size / 1024) * (1 + ("TransactItems" in params))
    yield "DynamoDB write units", units
    yield "DynamoDB GB, with point-in-time recovery", MONTHS_KEPT * size / GB
