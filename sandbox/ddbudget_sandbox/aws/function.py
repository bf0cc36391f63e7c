"""Runs one function's real handler the way that Lambda's runtime does."""

import importlib.util
import io
import json
import logging
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ddbudget_sandbox.aws.aws_calls import AwsCall
from ddbudget_sandbox.aws.environment import environment
from ddbudget_sandbox.aws.template import Json, Resource


class Killed(BaseException):
    """Raised by a hook to end an invocation as a crash would: it makes no further AWS call."""


@dataclass
class Invocation:
    """One run of a function, and all that it did."""

    function: str
    event: Any
    response: Any = None
    error: BaseException | None = None
    output: str = ""
    calls: list[AwsCall] = field(default_factory=list)

    @property
    def logs(self) -> list[Json]:
        """The structured lines of the output, metrics included."""
        return [json.loads(line) for line in self.output.splitlines() if line.startswith('{"')]

    def metric(self, name: str) -> float:
        """The sum of what the run reported under this name in CloudWatch's embedded format."""
        values = [line[name] for line in self.logs if "_aws" in line and name in line]
        return float(sum(sum(each) if isinstance(each, list) else each for each in values))


@dataclass(frozen=True)
class LambdaContext:
    function_name: str
    invoked_function_arn: str
    memory_limit_in_mb: str
    log_group_name: str
    deadline: float
    function_version: str = "$LATEST"
    log_stream_name: str = "local"
    aws_request_id: str = field(default_factory=lambda: str(uuid.uuid4()))

    def get_remaining_time_in_millis(self) -> int:
        # The wall clock, so that a test which moves it uses up the function's time.
        return max(0, round((self.deadline - time.time()) * 1000))


class Function:
    """A function of the template. Its module stays loaded between runs, as in a warm container."""

    def __init__(self, resource: Resource, root: Path, inherited: Mapping[str, str]) -> None:
        self.resource = resource
        self._folder = root / resource.properties["CodeUri"]
        self.name: str = self._folder.name
        self.variables: dict[str, str] = resource.properties["Environment"]["Variables"]
        self._inherited = inherited
        self._handler: Callable[[Any, LambdaContext], Any] | None = None

    def event_source(self, kind: str) -> Json | None:
        events = self.resource.properties.get("Events", {}).values()
        return next((event["Properties"] for event in events if event["Type"] == kind), None)

    def unload(self) -> None:
        self._handler = None

    def run(self, invocation: Invocation, seconds_left: float | None) -> None:
        """Call the handler, and put what came of it in `invocation`."""
        context = self._context(seconds_left)
        variables = {
            **self._inherited,
            **self.variables,
            "AWS_LAMBDA_FUNCTION_NAME": context.function_name,
            "AWS_LAMBDA_FUNCTION_VERSION": context.function_version,
            "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": context.memory_limit_in_mb,
        }
        with environment(variables), _captured_output() as output:
            try:
                self._handler = self._handler or self._load()
                response = self._handler(_through_json(invocation.event), context)
                invocation.response = _through_json(response)
            except (Exception, Killed) as error:  # noqa: BLE001 - Lambda reports any failure.
                invocation.error = error
        invocation.output = output.getvalue()
        if isinstance(invocation.error, Killed):
            self.unload()

    def _context(self, seconds_left: float | None) -> LambdaContext:
        properties = self.resource.properties
        seconds = properties["Timeout"] if seconds_left is None else seconds_left
        return LambdaContext(
            function_name=self.resource.name,
            invoked_function_arn=self.resource.arn,
            memory_limit_in_mb=str(properties["MemorySize"]),
            log_group_name=properties["LoggingConfig"]["LogGroup"],
            deadline=time.time() + seconds,
        )

    def _load(self) -> Any:
        module_name, handler = self.resource.properties["Handler"].split(".")
        path = self._folder / f"{module_name}.py"
        spec = importlib.util.spec_from_file_location(f"{self.name}_{module_name}", path)
        if spec is None or spec.loader is None:
            raise ImportError(f"cannot load {path}")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return getattr(module, handler)


def _through_json(value: Any) -> Any:
    """Events and responses cross the wire, so what JSON cannot hold has to fail here too."""
    return json.loads(json.dumps(value))


@contextmanager
def _captured_output() -> Iterator[io.StringIO]:
    output = io.StringIO()
    with redirect_stdout(output), redirect_stderr(output), ExitStack() as restore:
        # A Powertools logger keeps the stream that was standard output when it was first made.
        for logger in list(logging.root.manager.loggerDict.values()):
            handler = getattr(logger, "powertools_handler", None)
            if isinstance(handler, logging.StreamHandler):
                restore.callback(setattr, handler, "stream", handler.stream)
                handler.stream = output
        yield output
