"""What was published to the stack's topics, and what CloudWatch would publish there."""

from dataclasses import dataclass
from datetime import UTC, datetime

from ddbudget_sandbox.aws.aws_calls import AwsCall
from ddbudget_sandbox.aws.environment import ACCOUNT, REGION
from ddbudget_sandbox.aws.template import Json, Resource


@dataclass(frozen=True)
class Published:
    topic_arn: str
    subject: str | None
    message: str
    attributes: dict[str, str]


def published_by(call: AwsCall) -> list[Published]:
    """The messages of a call that succeeded: none, unless it was one to publish."""
    if call.service != "sns" or call.operation not in ("Publish", "PublishBatch"):
        return []
    return [
        Published(
            call.params["TopicArn"],
            entry.get("Subject"),
            entry["Message"],
            {
                name: each["StringValue"]
                for name, each in entry.get("MessageAttributes", {}).items()
            },
        )
        for entry in call.params.get("PublishBatchRequestEntries", [call.params])
    ]


def alarm_notification(alarm: Resource) -> Json:
    """CloudWatch's message about an alarm that has just gone off."""
    settings = alarm.properties
    return {
        "AlarmName": alarm.name,
        "AlarmDescription": settings["AlarmDescription"],
        "AWSAccountId": ACCOUNT,
        "NewStateValue": "ALARM",
        "NewStateReason": "Threshold Crossed",
        "StateChangeTime": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.000+0000"),
        "Region": "US East (N. Virginia)",
        "AlarmArn": f"arn:aws:cloudwatch:{REGION}:{ACCOUNT}:alarm:{alarm.name}",
        "OldStateValue": "OK",
        "Trigger": {key: settings[key] for key in ("Namespace", "MetricName", "Threshold")},
    }
