"""What the functions that send alerts share: snapshots, state, and topics to publish to."""

import boto3

from ddbudget.notify.topics import Topics
from ddbudget.store.snapshots import Snapshots
from ddbudget.store.state import StateTable
from ddbudget.wiring import aws
from ddbudget.wiring.settings import Settings


class PublisherSettings(Settings):
    snapshot_bucket: str
    state_table: str
    alerts_topic_arn: str
    email_topic_arn: str
    default_slack_route: str | None = None

    def snapshots(self) -> Snapshots:
        return Snapshots.current(aws.bucket(self.snapshot_bucket), self.dd_site)

    def state(self) -> StateTable:
        return StateTable(aws.table(self.state_table), set_aside_newer=True)

    def topics(self) -> Topics:
        sns = boto3.client("sns", config=aws.PROMPT)
        return Topics(sns, self.alerts_topic_arn, self.email_topic_arn, self.dd_site)
