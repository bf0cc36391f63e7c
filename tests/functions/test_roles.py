"""Each role against the calls that its function makes, both ways. moto enforces neither."""

import boto3
import pytest

from ddbudget_sandbox.datadog import ONE_A_MINUTE, Behaviour, Status
from tests.permissions import granted, missing, needed
from tests.scene import FETCHERS, LOGS, deployed, steady_account
from tests.watching import at

USED_BY_AWS = {
    "logs:CreateLogStream": "Lambda writes the function's log under its role.",
    "logs:PutLogEvents": "Likewise.",
    "sqs:SendMessage": "Lambda sends a failed event to its destination under the role.",
    "sqs:ReceiveMessage": "The event source polls the queue under the notifier's role.",
    "sqs:DeleteMessage": "Likewise.",
    "sqs:GetQueueAttributes": "Likewise.",
    "s3:ListBucket": "Without it, S3 reports a missing key as forbidden.",
}


@pytest.fixture(scope="module")
def stack():
    """After a stack has done all that it can do."""
    account = steady_account()
    account.surge("payments", LOGS.name, at("2027-01-20T05"), 40)
    with deployed(account) as scene:
        scene.budget("payments", 2500, slack="#payments")
        scene.budget("search", "auto", tags={"team": "search"})
        scene.slack.fail()
        bucket = boto3.resource("s3").Bucket(scene.stack.outputs["SnapshotBucketName"])
        bucket.put_object(Key="exports/datadoghq.com/acme0parent/2026-12/chargeback-by-gone.csv")
        for day in ("2026-12-12", "2026-12-31", "2027-01-19", "2027-01-20"):
            scene.day(day)
            scene.run("send_digest")
            scene.run("watch_usage")
        scene.run("watch_usage")  # These two read what it has stored of the surge.
        scene.check()
        scene.publish(scene.stack.alerts[0])  # As a redelivery.
        scene.stack.deliver()
        scene.stack.invoke("slack_command", scene.command())

        scene.datadog.behaviour = Behaviour(rate_limit=ONE_A_MINUTE)
        scene.go_to("2027-02-12")
        for function in FETCHERS:
            bucket.Object("account/current.json.gz").delete()  # Any fetch may be the first.
            scene.datadog.inject(Status(429, reset=60), times=1)
            scene.stack.invoke(function, seconds_left=30, run_queued=False)
            scene.stack.run_queued()

        assert scene.stack.failures == []
        yield scene.stack


def test_every_fetch_was_continued_and_then_started_the_check(stack):
    functions = [run.function for run in stack.invocations]
    continued = [place for place, run in enumerate(stack.invocations) if "continued" in run.event]

    assert {(functions[place], functions[place + 1]) for place in continued} == {
        (fetcher, "check_budgets") for fetcher in FETCHERS
    }


def test_every_call_is_allowed(stack):
    assert missing(stack) == set()


def test_every_grant_is_used_by_the_function_or_by_aws_for_it(stack):
    needs = needed(stack)

    unused = {grant for grant in granted(stack) if not any(map(grant.allows, needs))}

    assert {grant for grant in unused if grant.action not in USED_BY_AWS} == set()


def test_no_grant_covers_the_whole_bucket_or_the_whole_state_table(stack):
    bucket, table = (stack.deployment.resources[n].arn for n in ("SnapshotBucket", "StateTable"))

    whole = {(f"{bucket}/*", "*"), (table, "*"), ("*", "*")}

    assert {each for each in granted(stack) if (each.resource, each.leading_key) in whole} == set()
