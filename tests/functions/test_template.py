"""What template.yaml promises, read from the output of SAM's own transform where that matters."""

import graphlib
import json
import re
from fnmatch import fnmatchcase

import pytest

from ddbudget_sandbox.aws.template import Deployment, project_root, read_template
from tests.functions.transform import transformed_resources

ROOT = project_root()
TEMPLATE = read_template(ROOT)
SECRET = "arn:aws:secretsmanager:us-east-1:123456789012:secret:{}-a1B2c3"
REQUIRED = {"DatadogSecretArn": SECRET.format("datadog")}
EVERYTHING = REQUIRED | {
    "SlackSecretArn": SECRET.format("slack"),
    "EnableSlackCommand": "true",
    "AlertEmail": "platform@example.com",
}
FETCHERS = ["FetchEstimated", "FetchProjected", "FetchAttribution"]
SCHEDULED = [*FETCHERS, "CheckBudgets", "SendDigest"]
FUNCTIONS = [*SCHEDULED, "NotifySlack", "SlackCommand"]


@pytest.fixture(scope="module")
def stack():
    return Deployment(TEMPLATE, "acme", EVERYTHING)


@pytest.fixture(scope="module")
def transformed():
    """The resources that CloudFormation is given."""
    return transformed_resources(ROOT)


def listed(value):
    return value if isinstance(value, list) else [value]


def grants(stack, function):
    """Each action and resource that the function's role allows."""
    role = stack.by_arn(stack.resources[f"{function}Function"].properties["Role"])
    attached = [each.properties for each in stack.of_type("AWS::IAM::Policy")]
    policies = role.properties["Policies"] + [p for p in attached if role.ref in p["Roles"]]
    return {
        (action, resource)
        for policy in policies
        for statement in policy["PolicyDocument"]["Statement"]
        for action in listed(statement["Action"])
        for resource in listed(statement["Resource"])
    }


def test_the_smallest_stack_has_nothing_for_slack_or_email():
    stack = Deployment(TEMPLATE, "acme", REQUIRED)

    assert [name for name in [*stack.resources, *stack.outputs] if "Slack" in name] == []
    assert stack.of_type("AWS::SNS::Subscription") == []
    assert {"BudgetsTableName", "AlertsTopicArn"} <= stack.outputs.keys()


def test_slack_alone_opens_no_public_url():
    stack = Deployment(TEMPLATE, "acme", REQUIRED | {"SlackSecretArn": SECRET.format("slack")})

    assert "NotifySlackFunction" in stack.resources
    assert stack.of_type("AWS::Lambda::Url") == stack.of_type("AWS::Lambda::Permission") == []


def test_the_digest_can_be_turned_off():
    stack = Deployment(TEMPLATE, "acme", REQUIRED | {"DigestSchedule": "off"})
    schedule = stack.resources["SendDigestFunction"].properties["Events"]["Schedule"]["Properties"]

    assert (schedule["State"], schedule["ScheduleExpression"]) == ("DISABLED", "rate(7 days)")


@pytest.mark.parametrize(
    ("parameter", "value"),
    [
        ("DatadogSecretArn", "ddbudget/datadog"),
        ("DefaultSlackRoute", "https://hooks.example.com/services/T0/B0/token"),
        ("AlertEmail", "a@example.com, b@example.com"),
        ("CheckBudgetsSchedule", "0 8 * * *"),
        ("UsageFields", "timeseries"),
    ],
)
def test_a_likely_slip_in_a_parameter_is_refused(parameter, value):
    with pytest.raises(ValueError, match=parameter):
        Deployment(TEMPLATE, "acme", REQUIRED | {parameter: value})


def test_no_name_would_collide_with_a_second_stacks(transformed):
    naming = {"Name", "AlarmName", "BucketName", "LayerName", "LogGroupName"}
    naming |= {"FunctionName", "QueueName", "RoleName", "TableName", "TopicName"}

    fixed = [
        (logical_id, key)
        for logical_id, resource in transformed.items()
        for key, value in resource["Properties"].items()
        if key in naming and isinstance(value, str)
    ]

    assert fixed == []


def test_no_resource_depends_on_itself(transformed):
    needs = {
        logical_id: set(re.findall(r"\w+", json.dumps(resource))) & transformed.keys()
        for logical_id, resource in transformed.items()
    }

    order = list(graphlib.TopologicalSorter(needs).static_order())

    assert order.index("FetchProjectedFunction") < order.index("FetchProjectedContinuation")


def test_data_outlives_the_stack_but_a_failed_first_deployment_leaves_nothing(transformed):
    kept = {
        logical_id: (resource["DeletionPolicy"], resource.get("UpdateReplacePolicy"))
        for logical_id, resource in transformed.items()
        if resource.get("DeletionPolicy", "Delete") != "Delete"
    }

    data = ["BudgetsTable", "StateTable", "SnapshotBucket"]
    assert kept == dict.fromkeys(data, ("RetainExceptOnCreate", "Retain"))


def test_only_unfinished_fetches_expire(stack):
    rules = stack.resources["SnapshotBucket"].properties["LifecycleConfiguration"]["Rules"]

    assert [rule.get("Prefix") for rule in rules if "ExpirationInDays" in rule] == ["unfinished/"]


def test_every_bucket_topic_and_queue_refuses_plain_http(stack):
    guarded = {
        resource
        for policy in stack.resources.values()
        for statement in policy.properties.get("PolicyDocument", {}).get("Statement", [])
        if statement["Effect"] == "Deny"
        and statement["Condition"] == {"Bool": {"aws:SecureTransport": "false"}}
        for resource in listed(statement["Resource"])
    }

    for kind in ("AWS::S3::Bucket", "AWS::SNS::Topic", "AWS::SQS::Queue"):
        assert {each.arn for each in stack.of_type(kind)} <= guarded


def test_every_queue_is_encrypted(stack):
    queues = stack.of_type("AWS::SQS::Queue")

    assert {each.properties.get("SqsManagedSseEnabled") for each in queues} == {True}


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_role_has_no_wildcard_action_and_nothing_outside_the_stack(stack, function):
    for action, resource in grants(stack, function):
        assert "*" not in action
        assert "acme-" in resource or resource in EVERYTHING.values()


@pytest.mark.parametrize(
    ("function", "kinds"),
    [
        ("FetchEstimated", "account fetches unfinished estimated historical billable"),
        ("FetchProjected", "account fetches unfinished projected"),
        ("FetchAttribution", "account fetches unfinished usage attribution mapping hourly"),
        ("CheckBudgets", "results amounts closing exported exports"),
        ("SendDigest", "digest"),
        ("NotifySlack", ""),
    ],
)
def test_a_function_writes_only_its_own_kinds_of_snapshot(stack, function, kinds):
    written = {arn for action, arn in grants(stack, function) if action == "s3:PutObject"}

    assert written == {f"arn:aws:s3:::acme-snapshotbucket/{kind}/*" for kind in kinds.split()}


def test_the_public_function_can_only_read(stack):
    actions = {action for action, _ in grants(stack, "SlackCommand")}

    assert {action for action in actions if not fnmatchcase(action, "logs:*")} == {
        "s3:GetObject",
        "s3:ListBucket",
        "secretsmanager:GetSecretValue",
    }


@pytest.mark.parametrize("function", FETCHERS)
def test_a_long_fetch_may_continue_itself_and_start_the_check(stack, function):
    itself = stack.resources[f"{function}Function"]
    invoked = {arn for action, arn in grants(stack, function) if action == "lambda:InvokeFunction"}

    assert invoked == {itself.arn, stack.resources["CheckBudgetsFunction"].arn}
    assert itself.properties["RecursiveLoop"] == "Allow"


@pytest.mark.parametrize("function", SCHEDULED)
def test_a_scheduled_function_keeps_the_event_that_it_failed_on(stack, transformed, function):
    config = transformed[f"{function}FunctionEventInvokeConfig"]["Properties"]
    destination = config["DestinationConfig"]["OnFailure"]["Destination"]

    assert destination == {"Fn::GetAtt": ["FailedEventsQueue", "Arn"]}
    assert ("sqs:SendMessage", stack.resources["FailedEventsQueue"].arn) in grants(stack, function)


def test_one_checks_alerts_reach_the_notifier_together(transformed):
    source = transformed["NotifySlackFunctionQueue"]["Properties"]
    timeout = transformed["NotifySlackFunction"]["Properties"]["Timeout"]
    window = source["MaximumBatchingWindowInSeconds"]

    assert source["BatchSize"] >= 1000
    assert window >= 30
    assert source["ScalingConfig"] == {"MaximumConcurrency": 2}
    assert source["FunctionResponseTypes"] == ["ReportBatchItemFailures"]
    assert transformed["SlackQueue"]["Properties"]["VisibilityTimeout"] >= 6 * timeout + window


def test_a_failing_notifier_does_not_feed_on_its_own_alarm(stack):
    alarm = stack.resources["NotifySlackErrorsAlarm"].properties

    assert alarm["Period"] > stack.resources["SlackQueue"].properties["VisibilityTimeout"]


def test_every_function_has_an_alarm_on_its_errors(stack):
    watched = {
        alarm.properties["Dimensions"][0]["Value"]
        for alarm in stack.of_type("AWS::CloudWatch::Alarm")
        if alarm.properties["MetricName"] == "Errors"
    }

    assert watched == {each.name for each in stack.of_type("AWS::Serverless::Function")}


def test_silence_from_the_check_raises_an_alarm_after_more_than_a_day(stack):
    alarm = stack.resources["NoCheckAlarm"].properties

    assert alarm["TreatMissingData"] == "breaching"
    assert 24 < alarm["Period"] * alarm["EvaluationPeriods"] / 3600 < 48


def test_every_alarm_reaches_email_and_slack_and_names_a_runbook_entry(stack):
    entries = re.findall(r"^## (.+)$", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE)
    subscriptions = [each.properties for each in stack.of_type("AWS::SNS::Subscription")]

    for alarm in (each.properties for each in stack.of_type("AWS::CloudWatch::Alarm")):
        reached = {s["Protocol"] for s in subscriptions if s["TopicArn"] in alarm["AlarmActions"]}
        assert reached == {"email", "sqs"}
        assert re.search(r'See "(.+)" in docs/runbook.md', alarm["AlarmDescription"])[1] in entries


def test_each_function_has_a_handler_and_a_sample_event(stack):
    folders = {each.properties["CodeUri"] for each in stack.of_type("AWS::Serverless::Function")}

    assert {f"functions/{app.parent.name}/" for app in ROOT.glob("functions/*/app.py")} == folders
    assert {f"functions/{event.stem}/" for event in ROOT.glob("events/*.json")} == folders


def test_the_reference_names_every_parameter_and_output():
    page = (ROOT / "docs/reference/stack.md").read_text()
    names = [*TEMPLATE["Parameters"], *TEMPLATE["Outputs"]]

    assert [name for name in names if f"`{name}`" not in page] == []
