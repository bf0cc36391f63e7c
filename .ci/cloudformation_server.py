"""As much of CloudFormation, S3 and STS as `sam deploy` asks for, on loopback.

A change set is refused unless its template passes SAM's transform and allows its parameters.
"""

import copy
import threading
from dataclasses import dataclass
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

import yaml
from samtranslator.model.exceptions import InvalidDocumentException
from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator

from ddbudget_sandbox.aws.environment import ACCOUNT, environment, isolated_environment
from ddbudget_sandbox.aws.template import Deployment, Json

Request = dict[str, str]

_SAMS_OWN_STACK = {
    "StackName": "aws-sam-cli-managed-default",
    "StackStatus": "CREATE_COMPLETE",
    "Tags": [{"Key": "ManagedStackSource", "Value": "AwsSamCli"}],
    "Outputs": [{"OutputKey": "SourceBucket", "OutputValue": "sam-sources"}],
}


@dataclass
class ChangeSet:
    deployment: Deployment
    type: str
    rolls_back: bool = True


class CloudFormationServer(ThreadingHTTPServer):
    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.objects: dict[str, bytes] = {}
        self.executed: list[ChangeSet] = []
        self._change_sets: dict[str, ChangeSet] = {}
        self._stacks: dict[str, Json] = {"aws-sam-cli-managed-default": _SAMS_OWN_STACK}
        self._events: list[Json] = []

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def answer(self, request: Request) -> Json:
        """Raises `ValueError` for what AWS would refuse."""
        match request["Action"]:
            case "GetCallerIdentity":
                return {"Account": ACCOUNT}
            case "DescribeStacks":
                return {"Stacks": [self._stack(request["StackName"])]}
            case "DescribeStackEvents":
                return {"StackEvents": self._events[::-1]}
            case "GetTemplateSummary":
                names = self.executed[-1].deployment.parameters
                return {"Parameters": [{"ParameterKey": name} for name in names]}
            case "CreateChangeSet":
                self._change_sets[request["ChangeSetName"]] = self._change_set(request)
                self._log(request["StackName"], "REVIEW_IN_PROGRESS")
                return {"Id": request["ChangeSetName"]}
            case "DescribeChangeSet":
                return {"Status": "CREATE_COMPLETE", "Changes": []}
            case "ExecuteChangeSet":
                self._execute(request)
                return {}
        raise ValueError(f"The stand-in does not know {request['Action']}")

    def _stack(self, name: str) -> Json:
        if name not in self._stacks:
            raise ValueError(f"Stack with id {name} does not exist")
        return self._stacks[name]

    def _change_set(self, request: Request) -> ChangeSet:
        if "CAPABILITY_IAM" not in request.values():
            raise ValueError("Requires capabilities : [CAPABILITY_IAM]")
        template = yaml.safe_load(self.objects[urlsplit(request["TemplateURL"]).path])
        previous = self.executed[-1].deployment.parameters if self.executed else {}
        given = {
            name: request.get(field.replace("Key", "Value"), previous.get(name, ""))
            for field, name in request.items()
            if field.endswith(".ParameterKey")
        }
        translator = Translator({}, Parser())
        with environment(isolated_environment()):  # The transform asks boto3 for the region.
            try:
                translator.translate(copy.deepcopy(template), given)
            except InvalidDocumentException as error:
                raise ValueError(" ".join(cause.message for cause in error.causes)) from None
        translator.metrics.publish()  # To nowhere, but it complains of any that are left.
        deployment = Deployment(template, request["StackName"], given)
        return ChangeSet(deployment, request["ChangeSetType"])

    def _execute(self, request: Request) -> None:
        change = self._change_sets[request["ChangeSetName"]]
        change.rolls_back = request.get("DisableRollback") != "true"
        self.executed.append(change)
        name, status = change.deployment.name, f"{change.type}_COMPLETE"
        self._stacks[name] = {"StackName": name, "StackStatus": status, "Outputs": []}
        self._log(name, status)

    def _log(self, name: str, status: str) -> None:
        self._events.append(
            dict.fromkeys(("StackId", "StackName", "LogicalResourceId", "PhysicalResourceId"), name)
            | {
                "EventId": len(self._events),
                "ResourceType": "AWS::CloudFormation::Stack",
                "ResourceStatus": status,
                "Timestamp": datetime.now(UTC).isoformat(),
            }
        )


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    server: CloudFormationServer

    def do_HEAD(self) -> None:
        """S3 has all the code already, which spares the upload. The template is wanted."""
        self._reply(404 if self.path.endswith(".template") else 200)

    def do_PUT(self) -> None:
        self.server.objects[self.path] = self._body()
        self._reply(200)

    def do_POST(self) -> None:
        request = dict(parse_qsl(self._body().decode(), keep_blank_values=True))
        action = request["Action"]
        try:
            result = self.server.answer(request)
        except ValueError as error:
            fault = {"Code": "ValidationError", "Message": error}
            self._reply(400, _xml({"ErrorResponse": {"Error": fault}}))
        else:
            self._reply(200, _xml({f"{action}Response": {f"{action}Result": result}}))

    def log_message(self, *_: Any) -> None:
        pass

    def _body(self) -> bytes:
        return self.rfile.read(int(self.headers["Content-Length"]))

    def _reply(self, status: int, text: str = "") -> None:
        self.send_response(status)
        self.send_header("Content-Length", str(len(text.encode())))
        self.end_headers()
        self.wfile.write(text.encode())


def _xml(value: object) -> str:
    match value:
        case dict():
            return "".join(f"<{key}>{_xml(each)}</{key}>" for key, each in value.items())
        case list():
            return "".join(_xml({"member": each}) for each in value)
    return escape(str(value))
