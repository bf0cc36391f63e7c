"""`status`, `doctor` and `run` say when email does not arrive."""

import re
import shlex
from datetime import timedelta

import boto3
import pytest
from botocore.client import BaseClient
from botocore.exceptions import ClientError

ADDRESS = "finops@example.com"
DOCTOR = ("doctor", "--stack", "ddbudget")


@pytest.fixture
def parameters():
    return {"DefaultSlackRoute": "#ops", "AlertEmail": ADDRESS}


def test_run_warns_of_an_unconfirmed_address_before_it_sends(stack, ddbudget):
    said = ddbudget("run").said

    assert said.index(f"{ADDRESS} gets no alerts") < said.index("fetch_estimated")
    assert stack.emails
    assert stack.mail.inbox(ADDRESS) == []


def test_a_suspended_address_is_seen_until_the_remedy_is_followed(stack, ddbudget, clock):
    stack.mail.confirm(ADDRESS)
    assert ADDRESS not in ddbudget("status").said
    sns = boto3.client("sns")
    for _ in range(11):
        clock.move_to("2026-12-12T08:00:00Z")
        sns.publish(TopicArn=stack.outputs["EmailTopicArn"], Message="burst")

    fault = f"{ADDRESS} gets no alerts: its subscription has not been confirmed, or SNS has susp"
    assert fault in ddbudget("status").said
    assert f"FAIL Email {fault}" in ddbudget(*DOCTOR, exits=1).said

    clock.shift(timedelta(days=3))
    said = ddbudget("status").said
    assert f"{ADDRESS} gets no alerts: its subscription is gone" in said
    words = shlex.split(re.search("`aws sns subscribe (.+?)`", said)[1])
    options = dict(zip(words[::2], words[1::2], strict=True))
    sns.subscribe(
        TopicArn=options["--topic-arn"],
        Protocol=options["--protocol"],
        Endpoint=options["--notification-endpoint"],
    )
    stack.mail.confirm(ADDRESS)
    assert ADDRESS not in ddbudget("status").said


def forbid_listing(_, monkeypatch):
    send = BaseClient._make_api_call

    def refuse(client, operation, params):
        if operation == "ListSubscriptionsByTopic":
            raise ClientError({"Error": {"Code": "AuthorizationError"}}, operation)
        return send(client, operation, params)

    monkeypatch.setattr(BaseClient, "_make_api_call", refuse)


def make_older(stack, _):
    del stack.outputs["EmailTopicArn"]


@pytest.mark.parametrize(
    ("hinder", "why"),
    [(forbid_listing, "your role lacks sns:List"), (make_older, "the stack is of an older")],
)
def test_a_check_that_cannot_be_made_is_skipped_with_a_note(stack, ddbudget, hinder, why):
    with pytest.MonkeyPatch.context() as monkeypatch:
        hinder(stack, monkeypatch)

        for command in (["run"], ["status"], DOCTOR):
            assert f"Email subscriptions were not checked: {why}" in ddbudget(*command).said
