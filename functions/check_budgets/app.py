"""Compares each budget with its spend and forecast, and publishes what is news."""

from collections import defaultdict
from collections.abc import Mapping

from ddbudget.domain.alerts.reasons import Reason
from ddbudget.domain.spend.products import parse_usage_fields
from ddbudget.jobs.check import check
from ddbudget.store.budgets import BudgetTable
from ddbudget.store.exports import Exports
from ddbudget.wiring import aws
from ddbudget.wiring.publishing import PublisherSettings

MOST_NAMES_LOGGED = 20


class CheckSettings(PublisherSettings):
    budgets_table: str
    usage_fields: str = ""


def handler(event: object, context: object) -> dict[str, object]:
    settings = CheckSettings.load()
    table = BudgetTable(aws.table(settings.budgets_table)).contents()
    snapshots, bucket = settings.snapshots(), settings.snapshot_bucket
    standing, sent, held = check(
        table.budgets,
        snapshots,
        parse_usage_fields(settings.usage_fields),
        settings.state(),
        settings.topics(),
        aws.now,
        settings.default_slack_route,
        table.company,
        Exports(aws.bucket(bucket), bucket, snapshots.account),
    )
    aws.count("ChecksSucceeded", 1, settings.stack_name)
    outcome: dict[str, object] = {"budgets": len(standing.results), "alerts": sent}
    notes = {"warnings": standing.warnings[:50], "held": _by_reason(held)}
    aws.logger.info("Checked", extra=outcome | notes)
    return outcome


def _by_reason(held: Mapping[str, Reason]) -> dict[str, dict[str, object]]:
    """For each reason for sending nothing: how many budgets had it, and the first few by name."""
    names = defaultdict(list)
    for name, reason in sorted(held.items()):
        names[reason.value].append(name)
    return {
        reason: {"count": len(budgets), "budgets": budgets[:MOST_NAMES_LOGGED]}
        for reason, budgets in names.items()
    }
