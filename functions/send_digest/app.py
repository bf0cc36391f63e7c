"""Sends each route the standing of its budgets."""

from ddbudget.jobs.digest import send_digest
from ddbudget.wiring import aws
from ddbudget.wiring.publishing import PublisherSettings


def handler(event: object, context: object) -> dict[str, object]:
    settings = PublisherSettings.load()
    route = settings.default_slack_route
    snapshots = settings.snapshots()
    sent = send_digest(snapshots, settings.state(), settings.topics(), route, aws.now)
    for warning in snapshots.warnings:
        aws.logger.warning(warning)
    return {"digests": sent}
