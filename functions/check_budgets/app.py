"""Compares each budget with its spend and forecast, and publishes what is news."""

from ddbudget.domain.spend.products import parse_usage_fields
from ddbudget.jobs.check import check
from ddbudget.store.budgets import BudgetTable
from ddbudget.wiring import aws
from ddbudget.wiring.publishing import PublisherSettings


class CheckSettings(PublisherSettings):
    budgets_table: str
    usage_fields: str = ""


def handler(event: object, context: object) -> dict[str, object]:
    settings = CheckSettings.load()
    standing, sent = check(
        BudgetTable(aws.table(settings.budgets_table)).budgets(),
        settings.snapshots(),
        parse_usage_fields(settings.usage_fields),
        settings.state(),
        settings.topics(),
        aws.now,
    )
    aws.count("ChecksSucceeded", 1, settings.stack_name)
    outcome: dict[str, object] = {"budgets": len(standing.results), "alerts": sent}
    aws.logger.info("Checked", extra=outcome | {"warnings": standing.warnings[:50]})
    return outcome
