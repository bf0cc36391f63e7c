"""Looks for runaway usage in Datadog's estimated usage metrics, and publishes what is news."""

from aws_lambda_powertools.utilities.typing import LambdaContext

from ddbudget.datadog.metrics import Metrics
from ddbudget.domain.spend.products import parse_usage_fields
from ddbudget.jobs.watch import watch
from ddbudget.store.budgets import BudgetTable
from ddbudget.wiring import aws
from ddbudget.wiring.datadog import DatadogSettings
from ddbudget.wiring.publishing import PublisherSettings


class WatchSettings(PublisherSettings, DatadogSettings):
    budgets_table: str
    usage_fields: str = ""


def handler(event: object, context: LambdaContext) -> dict[str, object]:
    settings = WatchSettings.load()
    table = BudgetTable(aws.table(settings.budgets_table)).contents()
    metrics = Metrics(settings.transport(context))
    warnings, sent = watch(
        table.budgets,
        metrics,
        settings.snapshots(),
        parse_usage_fields(settings.usage_fields),
        settings.state(),
        settings.topics(),
        aws.now,
        settings.default_slack_route,
        table.company,
    )
    outcome: dict[str, object] = {"requests": metrics.requests_made, "alerts": sent}
    aws.logger.info("Watched", extra=outcome | {"warnings": warnings})
    return outcome
