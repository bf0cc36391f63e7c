"""Lambda's side of an invocation: the Invoke call, the queue of events, retries and failures."""

import json
from collections import deque
from collections.abc import Iterable
from typing import Any

import boto3

from ddbudget_sandbox.aws.aws_calls import AwsCall, RefusedError, stream
from ddbudget_sandbox.aws.function import Function, Invocation
from ddbudget_sandbox.aws.template import Deployment, Json

_RUNAWAY = 200  # Queued events in a row; three fetches at their bound of 30 stay well below it.


class LambdaService:
    def __init__(self, deployment: Deployment, functions: Iterable[Function]) -> None:
        self._deployment = deployment
        self.functions = {function.name: function for function in functions}
        self.invocations: list[Invocation] = []
        self.queued: deque[tuple[str, Any]] = deque()
        self._running: list[Invocation] = []  # Several when a hook invokes inside an invocation.

    @property
    def running(self) -> Invocation | None:
        return self._running[-1] if self._running else None

    def run(self, name: str, event: Any, seconds_left: float | None = None) -> Invocation:
        if name not in self.functions:
            raise LookupError(f"this stack has no {name}, only {', '.join(self.functions)}")
        invocation = Invocation(name, event)
        self.invocations.append(invocation)
        self._running.append(invocation)
        try:
            self.functions[name].run(invocation, seconds_left)
        finally:
            self._running.pop()
        return invocation

    def run_queued(self, seconds_left: float | None = None) -> None:
        for _ in range(_RUNAWAY):
            if not self.queued:
                return
            self._run_with_retries(*self.queued.popleft(), seconds_left)
        raise RuntimeError(f"functions still invoke each other after {_RUNAWAY} runs")

    def answer_invoke(self, call: AwsCall) -> Json:
        """Do what Lambda's Invoke does, and give its reply."""
        name = self._named(call.params["FunctionName"])
        event = json.loads(call.params.get("Payload") or "{}")
        if call.params.get("InvocationType") == "Event":
            self.queued.append((name, event))
            return {"StatusCode": 202, "Payload": stream(b"")}
        invocation = self.run(name, event)
        if self.running is None:
            self.run_queued()
        reply = {"StatusCode": 200, "ExecutedVersion": "$LATEST"}
        if invocation.error is None:
            return reply | {"Payload": stream(json.dumps(invocation.response).encode())}
        failure = json.dumps(_failure(invocation.error))
        return reply | {"FunctionError": "Unhandled", "Payload": stream(failure.encode())}

    def _named(self, name_or_arn: str) -> str:
        for function in self.functions.values():
            if name_or_arn in (function.resource.name, function.resource.arn):
                return function.name
        raise RefusedError("ResourceNotFoundException", f"Function not found: {name_or_arn}")

    def _run_with_retries(self, name: str, event: Any, seconds_left: float | None) -> None:
        resource = self.functions[name].resource
        config = resource.properties["EventInvokeConfig"]
        attempts = 1 + config["MaximumRetryAttempts"]
        for _ in range(attempts):
            error = self.run(name, event, seconds_left).error
            if error is None:
                return
        record = {
            "requestContext": {
                "functionArn": f"{resource.arn}:$LATEST",
                "condition": "RetriesExhausted",
                "approximateInvokeCount": attempts,
            },
            "requestPayload": event,
            "responsePayload": _failure(error),
        }
        queue = self._deployment.by_arn(config["DestinationConfig"]["OnFailure"]["Destination"])
        boto3.client("sqs").send_message(QueueUrl=queue.ref, MessageBody=json.dumps(record))


def _failure(error: BaseException | None) -> Json:
    return {"errorType": type(error).__name__, "errorMessage": str(error), "stackTrace": []}
