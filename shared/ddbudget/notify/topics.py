"""Publishes an alert to SNS: as JSON for programs, and as plain text for email."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ddbudget.domain.addresses import usage_page
from ddbudget.domain.alerts.alert import Alert
from ddbudget.notify.message import Message
from ddbudget.notify.wording import word

if TYPE_CHECKING:
    from mypy_boto3_sns import SNSClient

SUBJECT_LIMIT = 99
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

    def email(self, alert: Alert) -> None:
        message = word(alert)
        self.sns.publish(
            TopicArn=self.email_arn,
            Subject=_subject(f"ddbudget: {message.headline}"),
            Message=f"{plain_text(message)}\n{usage_page(self.site)}",
        )


def _subject(text: str) -> str:
    """Measured in bytes, the strictest way in which SNS could count."""
    if len(text.encode()) <= SUBJECT_LIMIT:
        return text
    return f"{text.encode()[: SUBJECT_LIMIT - 3].decode(errors='ignore')}..."


def plain_text(message: Message) -> str:
    items = [*message.items, *([f"…and {message.more:,} more"] if message.more else [])]
    parts = (message.headline, *message.paragraphs, "\n".join(items), message.footer)
    return "\n\n".join(filter(None, parts))
