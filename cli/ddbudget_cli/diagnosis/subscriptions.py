"""Whom the stack's topics reach. SNS takes a message all the same when that is nobody."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.errors import DdbudgetError
from ddbudget_cli.diagnosis.finding import Finding, Verdict
from ddbudget_cli.sources.stack import Stack

REACH_SOMEONE = (
    "Deploy with AlertEmail and confirm the subscription that AWS mails, "
    "or with SlackSecretArn and DefaultSlackRoute."
)
_EMAIL_TOPICS = {"alerts": "EmailTopicArn", "alarms": "AlarmsTopicArn"}
_DENIED = {"AuthorizationError", "AccessDenied", "AccessDeniedException"}
_FAULTS = {
    "PendingConfirmation": "has not been confirmed, or SNS has suspended it",
    "Deleted": "has been cancelled",
    None: "is gone, as SNS deletes one that stays unconfirmed or suspended",
}
"""By what SNS lists in place of the subscription's ARN, if it lists it at all."""


class NotAllowedError(DdbudgetError):
    """Someone who may not list subscriptions can still do all else."""


class _Subscription(NamedTuple):
    protocol: str
    endpoint: str
    arn: str

    @property
    def confirmed(self) -> bool:
        return self.arn.startswith("arn:")


def alarms_reach_someone(stack: Stack) -> bool:
    """The Slack queue counts only with a default route, as an alarm has none of its own."""
    queue = stack.outputs.get("SlackQueueUrl", "").rpartition("/")[2]
    routed = bool(stack.parameters.get("DefaultSlackRoute"))
    return any(
        routed or not (queue and each.endpoint.endswith(f":{queue}"))
        for each in _subscriptions(stack, "AlarmsTopicArn")
        if each.confirmed
    )


def check_email(stack: Stack) -> list[Finding]:
    """A finding for each address of each topic. What cannot be looked at is skipped."""
    if "EmailTopicArn" not in stack.outputs:
        return [_skipped("the stack is of an older release. Deploy this one.")]
    try:
        return [finding for what in _EMAIL_TOPICS for finding in _check_topic(stack, what)]
    except (NotAllowedError, BotoCoreError, ClientError) as error:
        return [_skipped(str(error))]


def email_warnings(stack: Stack) -> list[str]:
    findings = (each for each in check_email(stack) if each.verdict is not Verdict.OK)
    return [f"{each.text} {each.remedy}".rstrip() for each in findings]


def _skipped(why: str) -> Finding:
    return Finding(Verdict.SKIP, "Email", f"Email subscriptions were not checked: {why}")


def _check_topic(stack: Stack, what: str) -> Iterator[Finding]:
    output, own = _EMAIL_TOPICS[what], stack.parameters.get("AlertEmail")
    found: dict[str, str | None] = {own: None} if own else {}
    # An address that has subscribed again may be listed twice, and the confirmed one counts.
    for each in sorted(_subscriptions(stack, output), key=lambda each: each.confirmed):
        if each.protocol.startswith("email"):
            found[each.endpoint] = each.arn
    for address, arn in found.items():
        if arn not in _FAULTS:
            yield Finding(Verdict.OK, "Email", f"{address} gets {what}.")
        elif address == own or arn != "Deleted":  # Anyone else is free to leave.
            verdict = Verdict.FAIL if (address, what) == (own, "alerts") else Verdict.WARN
            text = f"{address} gets no {what}: its subscription {_FAULTS[arn]}."
            yield Finding(verdict, "Email", text, _remedy(stack, output, address))


def _remedy(stack: Stack, output: str, address: str) -> str:
    return (
        "Follow the link that AWS mailed to it. For a new link, run `aws sns subscribe "
        f"--region {stack.session.region_name} --topic-arn {stack.output(output)} "
        f"--protocol email --notification-endpoint {shlex.quote(address)}`."
    )


def _subscriptions(stack: Stack, output: str) -> list[_Subscription]:
    listing = stack.session.client("sns").get_paginator("list_subscriptions_by_topic")
    try:
        return [
            _Subscription(each["Protocol"], each["Endpoint"], each["SubscriptionArn"])
            for page in listing.paginate(TopicArn=stack.output(output))
            for each in page["Subscriptions"]
        ]
    except ClientError as error:
        if error.response["Error"]["Code"] in _DENIED:
            raise NotAllowedError("your role lacks sns:ListSubscriptionsByTopic.") from None
        raise
