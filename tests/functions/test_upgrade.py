"""An upgrade from the released stack. Its template, in released/, is never edited."""

import json
from pathlib import Path

import boto3
import pytest

from ddbudget_sandbox.aws.template import project_root, read_template
from tests.functions.transform import transformed_resources
from tests.store.formats import sample

RELEASED, TODAY = Path(__file__).parent / "released", project_root()
IN_PLACE = {
    "AWS::DynamoDB::Table": {"BillingMode", "PointInTimeRecoverySpecification", "Tags"},
    "AWS::S3::Bucket": {"LifecycleConfiguration", "VersioningConfiguration", "Tags"},
    "AWS::SNS::Topic": {"DisplayName", "KmsMasterKeyId", "Tags"},
    "AWS::SNS::Subscription": {"FilterPolicy", "RedrivePolicy"},
    "AWS::SQS::Queue": {"MessageRetentionPeriod", "RedrivePolicy", "VisibilityTimeout", "Tags"},
    "AWS::Lambda::Url": set(),
    "AWS::Lambda::Permission": set(),
}
"""Of what must survive, properties that CloudFormation is known to change without replacing it."""


def identities(root):
    conditions = read_template(root)["Conditions"]
    return {
        logical_id: (
            each["Type"],
            conditions.get(each.get("Condition")),
            {k: v for k, v in each["Properties"].items() if k not in IN_PLACE[each["Type"]]},
        )
        for logical_id, each in transformed_resources(root).items()
        if each["Type"] in IN_PLACE
    }


def test_no_table_bucket_topic_queue_subscription_or_url_is_replaced():
    released, today = identities(RELEASED), identities(TODAY)

    assert {"StateTable", "AlertsToEmail", "SlackCommandFunctionUrl"} <= released.keys()
    assert {name: today.get(name) for name in released} == released


def test_the_function_behind_the_url_is_not_replaced():
    function = transformed_resources(TODAY)["SlackCommandFunction"]["Properties"]

    assert function.keys() & {"FunctionName", "PackageType"} == set()


@pytest.mark.parametrize("section", ["Parameters", "Outputs"])
def test_released_parameters_and_outputs_stay_as_they_were(section):
    def terms(entry):
        return {key: value for key, value in entry.items() if "Description" not in key}

    released, today = (read_template(root)[section] for root in (RELEASED, TODAY))

    assert {name: terms(today.get(name, {})) for name in released} == {
        name: terms(entry) for name, entry in released.items()
    }


def test_a_new_parameter_has_a_default():
    released, today = (read_template(root)["Parameters"] for root in (RELEASED, TODAY))

    assert [name for name in today.keys() - released.keys() if "Default" not in today[name]] == []


def test_what_the_released_stack_left_in_its_outbox_and_queue_is_delivered_once(fetched):
    stack = fetched.stack
    left = {
        "waiting": {},
        "claimed": {"claimed_until": 1797062399},  # By a run that died, until a second ago.
        "published": {"published": True},
    }

    def event(name):
        return json.dumps(sample("event") | {"id": f"id-{name}", "budget": name})

    for name, progress in left.items():
        item = sample("state/outbox") | {"sk": f"id-{name}", "body": event(name)} | progress
        fetched.table("State").put_item(Item=item)
    for name in ("published", "queued"):
        queue = stack.outputs["SlackQueueUrl"]
        boto3.client("sqs").send_message(QueueUrl=queue, MessageBody=event(name))

    events = fetched.check() + fetched.check()

    assert sorted(each["budget"] for each in events) == ["claimed", "waiting"]
    assert sorted(email.subject.split()[1] for email in stack.emails) == sorted(left)
    posted = [message.text.split()[1] for message in fetched.slack.sent_to("#payments")]
    assert sorted(posted) == sorted([*left, "queued"])
