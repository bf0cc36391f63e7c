"""Posts a batch from the queue to its routes, and hands back only the messages that failed."""

import logging
from typing import Any

import boto3
from aws_lambda_powertools.utilities.typing import LambdaContext

from ddbudget.jobs.deliver import Notifier
from ddbudget.jobs.slots import WAITING
from ddbudget.notify.poster import Poster
from ddbudget.notify.slack_secret import SlackSecret
from ddbudget.store.deliveries import Deliveries
from ddbudget.wiring import aws
from ddbudget.wiring.secrets import read_secret
from ddbudget.wiring.settings import Settings

logging.getLogger("urllib3").setLevel(logging.ERROR)  # Its warnings can quote a webhook's URL.


class NotifySettings(Settings):
    slack_secret_arn: str
    state_table: str
    default_slack_route: str | None = None
    slack_api_url: str | None = None


def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, object]:
    settings = NotifySettings.load()
    poster = Poster(
        read_secret(boto3.client("secretsmanager"), settings.slack_secret_arn, SlackSecret),
        settings.dd_site,
        api_url=settings.slack_api_url,
        seconds_left=aws.seconds_left(context),
    )
    deliveries = Deliveries(aws.table(settings.state_table))
    notifier = Notifier(poster, deliveries, settings.default_slack_route, aws.now)
    # Powertools' batch processor takes one record at a time, and so could not roll alerts up.
    failures = notifier.deliver({each["messageId"]: each["body"] for each in event["Records"]})
    for problem in {*failures.values(), *notifier.refusals, *notifier.notes}:
        log = aws.logger.info if problem == WAITING else aws.logger.error
        log(problem)
    if notifier.refusals:
        aws.count("SlackRefusals", len(notifier.refusals), settings.stack_name)
    return {"batchItemFailures": [{"itemIdentifier": message_id} for message_id in failures]}
