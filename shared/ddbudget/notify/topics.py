"""Publishes an alert to SNS: as JSON for programs, and as plain text for email."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ddbudget.domain.alerts.alert import Alert
from ddbudget.notify.email import compose

if TYPE_CHECKING:
    from mypy_boto3_sns import SNSClient

_BARRED_BY_SQS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Topics:
    sns: SNSClient
    alerts_arn: str
    email_arn: str
    site: str

    def publish(self, alert: Alert) -> None:
        attributes = {"kind": alert.kind.value, "budget": alert.budget}
        self.sns.publish(
            TopicArn=self.alerts_arn,
            Message=json.dumps(alert.model_dump(mode="json"), separators=(",", ":")),
            MessageAttributes={
                name: {"DataType": "String", "StringValue": _BARRED_BY_SQS.sub("?", value)}
                for name, value in attributes.items()
                if value
            },
        )

    def email(self, *alerts: Alert) -> None:
        """Sends one email."""
        email = compose(alerts, self.site)
        self.sns.publish(TopicArn=self.email_arn, Subject=email.subject, Message=email.text)
