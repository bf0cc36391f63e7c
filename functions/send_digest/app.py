"""Sends each route the standing of its budgets."""

from ddbudget.jobs.digest import send_digest
from ddbudget.wiring import aws
from ddbudget.wiring.publishing import PublisherSettings


class DigestSettings(PublisherSettings):
    default_slack_route: str | None = None


def handler(event: object, context: object) -> dict[str, object]:
    settings = DigestSettings.load()
    route = settings.default_slack_route
    snapshots = settings.snapshots()
    sent = send_digest(snapshots, settings.state(), settings.topics(), route, aws.now)
    for warning in snapshots.warnings:
        aws.logger.warning(warning)
    return {"digests": sent}
