"""The stack of template.yaml on moto, running the real handlers."""

import io
import json
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, Self

import boto3
from aws_lambda_powertools.utilities.parameters import clear_caches

from ddbudget_sandbox.aws.aws_calls import AwsCall, ReplyLost, intercepted
from ddbudget_sandbox.aws.cloudformation import describe_stacks
from ddbudget_sandbox.aws.event_source import QueuePoller
from ddbudget_sandbox.aws.function import Function, Invocation, Killed
from ddbudget_sandbox.aws.lambda_service import LambdaService
from ddbudget_sandbox.aws.mail import Mail
from ddbudget_sandbox.aws.resources import create_resources, empty_account
from ddbudget_sandbox.aws.s3_reads import S3Reads
from ddbudget_sandbox.aws.schedule import due_hourly, due_on
from ddbudget_sandbox.aws.template import Deployment, Json, project_root, read_template
from ddbudget_sandbox.aws.topics import Published, alarm_notification, published_by
from ddbudget_sandbox.slack.receiver import SlackReceiver

Hook = Callable[[Invocation, AwsCall], None]


class LocalStack:
    """A context manager, inside which every boto3 call in the process goes to this stack.

    Handlers share the process's environment, so invoke them from one thread. To overlap two runs,
    invoke the second from a hook.
    """

    def __init__(
        self,
        parameters: Mapping[str, str] | None = None,
        *,
        datadog_url: str,
        api_key: str = "api-key",
        app_key: str = "app-key",
        slack: SlackReceiver | None = None,
        slack_secret: Json | None = None,
        name: str = "ddbudget",
        root: Path | None = None,
    ) -> None:
        if slack is None and slack_secret is not None:
            raise ValueError("a Slack secret needs a SlackReceiver, or posts would go to Slack")
        self.name = name
        self._root = root or project_root()
        self._parameters = dict(parameters or {})
        self._secrets: dict[str, Json] = {
            "DatadogSecretArn": {"api_key": api_key, "app_key": app_key}
        }
        self._urls = {"DD_API_URL": datadog_url}
        if slack is not None:
            self._secrets["SlackSecretArn"] = slack.secret if slack_secret is None else slack_secret
            self._urls["SLACK_API_URL"] = slack.api_url
        self._published: list[Published] = []
        self._hooks: list[tuple[Hook | None, Hook | None]] = []
        self._s3_reads = S3Reads()
        self._moto_lock = threading.RLock()  # moto's transactions are not safe across threads.

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            undo.enter_context(empty_account())
            undo.callback(clear_caches)
            parameters = self._create_secrets() | self._parameters
            self.deployment = Deployment(read_template(self._root), self.name, parameters)
            create_resources(self.deployment)
            self.mail = Mail(self.deployment)
            os.environ.update(self._urls)  # For commands too, which read the stack's secrets.
            self._lambda = LambdaService(
                self.deployment,
                (
                    Function(resource, self._root, dict(os.environ))
                    for resource in self.deployment.of_type("AWS::Serverless::Function")
                ),
            )
            self._pollers = list(self._create_pollers())
            undo.enter_context(intercepted(self._route))
            self._undo = undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    @property
    def outputs(self) -> dict[str, str]:
        return self.deployment.outputs

    @property
    def invocations(self) -> list[Invocation]:
        """Every run so far, in the order they began."""
        return self._lambda.invocations

    @property
    def failures(self) -> list[Invocation]:
        return [each for each in self.invocations if each.error is not None]

    @property
    def alerts(self) -> list[Json]:
        """The body of each event on the alerts topic so far."""
        return [json.loads(each.message) for each in self.published("AlertsTopic")]

    @property
    def emails(self) -> list[Published]:
        """What was published for email. `mail` has what arrived."""
        return self.published("EmailTopic")

    def published(self, topic: str) -> list[Published]:
        """What the topic with this logical id has got so far."""
        arn = self.deployment.resources[topic].arn
        return [each for each in self._published if each.topic_arn == arn]

    def queue_length(self, queue: str) -> int:
        """How many messages wait in the queue with this logical id."""
        reply = boto3.client("sqs").get_queue_attributes(
            QueueUrl=self.deployment.resources[queue].ref,
            AttributeNames=["ApproximateNumberOfMessages"],
        )
        return int(reply["Attributes"]["ApproximateNumberOfMessages"])

    def invoke(
        self,
        function: str,
        event: Any = None,
        *,
        seconds_left: float | None = None,
        run_queued: bool = True,
    ) -> Any:
        """Run a handler, then whatever it queued. Returns its response, or raises its error."""
        invocation = self._lambda.run(function, {} if event is None else event, seconds_left)
        if invocation.error is not None:
            raise invocation.error
        if run_queued:
            self.run_queued()
        return invocation.response

    def run_queued(self, *, seconds_left: float | None = None) -> list[Invocation]:
        """Run asynchronous invocations until none is left. Failures are retried, not raised."""
        first = len(self.invocations)
        self._lambda.run_queued(seconds_left)
        return self.invocations[first:]

    def deliver(self, *, redeliver: bool = True) -> list[Invocation]:
        """Feed the Slack queue to its function until each message is done or a dead letter.

        Without `redeliver`, each is offered once and those that fail wait for the next call.
        """
        first = len(self.invocations)
        for poller in self._pollers:
            while poller.poll() and redeliver:
                pass
        return self.invocations[first:]

    def run_day(self) -> list[Invocation]:
        """Run what is scheduled once on the clock's day, and deliver. Raises no failure."""
        return self._run(due_on(datetime.now(UTC).date(), self._lambda.functions.values()))

    def run_hour(self) -> list[Invocation]:
        """The same for what is scheduled every hour."""
        return self._run(due_hourly(datetime.now(UTC).date(), self._lambda.functions.values()))

    def _run(self, functions: list[str]) -> list[Invocation]:
        first = len(self.invocations)
        for function in functions:
            self._lambda.queued.append((function, {}))
            self.run_queued()
        self.deliver()
        return self.invocations[first:]

    def set_secret(self, parameter: str, value: Json) -> None:
        """Rotate the secret that `DatadogSecretArn` or `SlackSecretArn` names."""
        boto3.client("secretsmanager").put_secret_value(
            SecretId=self.deployment.parameters[parameter], SecretString=json.dumps(value)
        )

    def raise_alarm(self, alarm: str) -> None:
        """Publish what CloudWatch would when the alarm with this logical id goes off."""
        resource = self.deployment.resources[alarm]
        for topic in resource.properties["AlarmActions"]:
            boto3.client("sns").publish(
                TopicArn=topic, Message=json.dumps(alarm_notification(resource))
            )

    @contextmanager
    def watching(self, *, before: Hook | None = None, after: Hook | None = None) -> Iterator[None]:
        """Call hooks before each AWS call of a handler, and after each that succeeded.

        What a hook raises, the handler gets in place of the reply. `Killed` ends the run, and
        `ReplyLost` has the call made again.
        """
        self._hooks.append((before, after))
        try:
            yield
        finally:
            self._hooks.remove((before, after))

    def _create_secrets(self) -> dict[str, str]:
        secrets = boto3.client("secretsmanager")
        return {
            parameter: secrets.create_secret(
                Name=f"{self.name}/{parameter.removesuffix('SecretArn').lower()}",
                SecretString=json.dumps(value),
            )["ARN"]
            for parameter, value in self._secrets.items()
        }

    def _create_pollers(self) -> Iterator[QueuePoller]:
        for name, function in self._lambda.functions.items():
            if source := function.event_source("SQS"):
                queue = self.deployment.by_arn(source["Queue"])
                yield QueuePoller(queue, source, partial(self._lambda.run, name))

    def _route(self, call: AwsCall, send: Callable[[], Json]) -> Json:
        invocation = self._lambda.running
        if invocation is None:
            return self._answer(call, send)
        if invocation.error is not None:
            raise invocation.error  # A crashed process does not get to run its `finally` blocks.
        invocation.calls.append(call)
        try:
            for hook in [before for before, _ in self._hooks if before]:
                hook(invocation, call)
            reply = self._answer(call, send)
            for hook in [after for _, after in self._hooks if after]:
                hook(invocation, call)
        except ReplyLost:
            if isinstance(body := call.params.get("Body"), io.IOBase):
                body.seek(0)
            return self._answer(call, send)
        except Killed as killed:
            invocation.error = killed
            raise
        return reply

    def _answer(self, call: AwsCall, send: Callable[[], Json]) -> Json:
        match call.service, call.operation:
            case "lambda", "Invoke":
                return self._lambda.answer_invoke(call)
            case "cloudformation", "DescribeStacks":
                return describe_stacks(self.deployment, call)
            case "sns", "Subscribe" if call.params["Protocol"] == "email":
                return self.mail.subscribe(call.params)
        with self._moto_lock:
            reply = self._s3_reads.answer(call, send) if call.service == "s3" else send()
        if call.operation == "ListSubscriptionsByTopic" and not reply.get("NextToken"):
            reply["Subscriptions"] += self.mail.listed(call.params["TopicArn"])
        for message in published_by(call):
            self._published.append(message)
            self.mail.deliver(message)
        return reply
