"""Runs a fetch in Lambda. One that outlasts its time saves its place and invokes itself again."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import TYPE_CHECKING

import boto3

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.errors import OutOfTimeError
from ddbudget.domain.errors import DdbudgetError
from ddbudget.jobs.fetch import Fetch
from ddbudget.jobs.scheduled_fetch import abandon, scheduled_fetch
from ddbudget.store.budgets import BudgetTable
from ddbudget.store.journal import Journal
from ddbudget.wiring import aws
from ddbudget.wiring.datadog import DatadogSettings

if TYPE_CHECKING:
    from aws_lambda_powertools.utilities.typing import LambdaContext

MOST_CONTINUATIONS = 30


class FetchSettings(DatadogSettings):
    snapshot_bucket: str
    check_function: str
    budgets_table: str | None = None


def run_fetch(
    name: str, step: Callable[[Fetch], None], event: object, context: LambdaContext
) -> dict[str, object]:
    settings = FetchSettings.load()
    continued = event.get("continued") if isinstance(event, dict) else None
    continued = continued if isinstance(continued, int) and continued > 0 else 0
    bucket = aws.bucket(settings.snapshot_bucket)
    journal = Journal(bucket, name, aws.now())
    for warning in journal.warnings:
        aws.logger.warning(warning)
    transport = settings.transport(context, journal)
    datadog = Datadog(transport, int(context.memory_limit_in_mb))
    table = settings.budgets_table
    budgets = BudgetTable(aws.table(table)).budgets() if table else []

    def finish() -> None:
        journal.discard()
        if continued or journal.resumed:  # The day's check has probably run without our data.
            _invoke(settings.check_function, {})

    try:
        report = scheduled_fetch(name, step, datadog, bucket, budgets, journal.began)
    except OutOfTimeError:
        if continued >= MOST_CONTINUATIONS:
            reason = (
                f"The fetch was not done after {MOST_CONTINUATIONS} continuations. Ask Datadog for "
                "a higher rate limit, or attribute usage by tag keys that have fewer values."
            )
            abandon(name, reason, bucket, transport.address.site, journal.began)
            finish()
            raise DdbudgetError(reason) from None
        journal.save()
        _invoke(context.function_name, {"continued": continued + 1})
        return {"continuing": True}
    except DdbudgetError:
        finish()
        raise
    finish()
    for warning in report.warnings:
        aws.logger.warning(warning)
    return {"warnings": list(report.warnings)}


def _invoke(function: str, event: dict[str, int]) -> None:
    boto3.client("lambda").invoke(
        FunctionName=function, InvocationType="Event", Payload=json.dumps(event)
    )
