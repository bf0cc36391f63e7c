from datetime import timedelta

import boto3
import pytest
import time_machine

from ddbudget_sandbox.aws.stack import LocalStack

ADDRESS = "finops@example.com"


@pytest.fixture
def clock():
    with time_machine.travel("2026-12-12", tick=False) as traveller:
        yield traveller


@pytest.fixture
def stack(clock):
    with LocalStack({"AlertEmail": ADDRESS}, datadog_url="http://127.0.0.1:9") as stack:
        yield stack


def send(stack, count):
    """Returns how many emails have arrived so far."""
    sns = boto3.client("sns")
    for _ in range(count):
        sns.publish(TopicArn=stack.outputs["EmailTopicArn"], Message="news")
    return len(stack.mail.inbox(ADDRESS))


def listed(stack):
    reply = boto3.client("sns").list_subscriptions_by_topic(TopicArn=stack.outputs["EmailTopicArn"])
    return [each["SubscriptionArn"].partition(":")[0] for each in reply["Subscriptions"]]


def test_an_address_gets_nothing_until_it_is_confirmed(stack):
    assert (send(stack, 1), listed(stack)) == (0, ["PendingConfirmation"])

    stack.mail.confirm(ADDRESS)

    assert (send(stack, 1), listed(stack)) == (1, ["arn"])


def test_the_eleventh_email_in_a_second_suspends_an_address_and_later_it_is_deleted(stack, clock):
    stack.mail.confirm(ADDRESS)
    assert send(stack, 10) == 10
    clock.shift(timedelta(seconds=1))

    assert send(stack, 11) == 20
    clock.shift(timedelta(days=1))
    assert (send(stack, 1), listed(stack)) == (20, ["PendingConfirmation"])
    clock.shift(timedelta(days=2))
    assert listed(stack) == []
