"""SNS's email subscriptions. moto confirms each at once, and never suspends one."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from ddbudget_sandbox.aws.environment import ACCOUNT
from ddbudget_sandbox.aws.template import Deployment, Json
from ddbudget_sandbox.aws.topics import Published

MOST_A_SECOND = 10
PENDING_FOR = timedelta(hours=48)
"""Then SNS deletes the subscription. Some of AWS's pages say 30 days."""


@dataclass
class _Subscription:
    pending_since: datetime | None
    """None once confirmed. A suspended subscription is pending again."""
    deliveries: list[datetime] = field(default_factory=list)

    @property
    def deleted(self) -> bool:
        since = self.pending_since
        return since is not None and datetime.now(UTC) - since > PENDING_FOR

    def takes_one_more(self) -> bool:
        now = datetime.now(UTC)
        if self.pending_since is None:
            self.deliveries = [at for at in self.deliveries if now - at < timedelta(seconds=1)]
            self.deliveries.append(now)
            if len(self.deliveries) > MOST_A_SECOND:
                self.pending_since = now
        return self.pending_since is None


class Mail:
    """Publishing succeeds whatever becomes of the email, so only `inbox` shows what arrived."""

    def __init__(self, deployment: Deployment) -> None:
        self._subscriptions: dict[tuple[str, str], _Subscription] = {}
        """By topic and address."""
        self._arrived: list[tuple[str, Published]] = []
        for each in deployment.of_type("AWS::SNS::Subscription"):
            if each.properties["Protocol"] == "email":
                self.subscribe(each.properties)

    def inbox(self, address: str) -> list[Published]:
        return [message for to, message in self._arrived if to == address]

    def confirm(self, address: str) -> None:
        """Follow the link in each request that SNS has mailed to this address."""
        for (_, to), subscription in self._subscriptions.items():
            if to == address and not subscription.deleted:
                subscription.pending_since = None

    def subscribe(self, request: Json) -> Json:
        key = request["TopicArn"], request["Endpoint"]
        if key not in self._subscriptions or self._subscriptions[key].pending_since:
            self._subscriptions[key] = _Subscription(pending_since=datetime.now(UTC))
        return {"SubscriptionArn": "pending confirmation"}

    def listed(self, topic_arn: str) -> list[Json]:
        """As `ListSubscriptionsByTopic` gives them."""
        return [
            {
                "SubscriptionArn": "PendingConfirmation" if each.pending_since else f"{topic}:{n}",
                "Owner": ACCOUNT,
                "Protocol": "email",
                "Endpoint": address,
                "TopicArn": topic,
            }
            for n, ((topic, address), each) in enumerate(self._subscriptions.items())
            if topic == topic_arn and not each.deleted
        ]

    def deliver(self, message: Published) -> None:
        for (topic, address), subscription in self._subscriptions.items():
            if topic == message.topic_arn and subscription.takes_one_more():
                self._arrived.append((address, message))
