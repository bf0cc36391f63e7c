"""Runs one function's real handler alone in this process, and prints what it cost as JSON.

A stand-in for AWS would add its own memory, so boto3's clients are made but never send: snapshots
are in a folder, the budgets come from a file, and every other call succeeds and finds nothing.
"""

import hmac
import json
import os
import re
import sys
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import boto3

from ddbudget.store.blobs import Folder
from ddbudget.wiring import aws
from ddbudget_sandbox.aws.aws_calls import AwsCall, intercepted
from ddbudget_sandbox.aws.function import Function, Invocation
from ddbudget_sandbox.aws.template import Deployment, Json, project_root, read_template

SECRET = "arn:aws:secretsmanager:us-east-1:123456789012:secret:benchmark-AbCdEf"
PARAMETERS = {"DatadogSecretArn": SECRET, "SlackSecretArn": SECRET, "EnableSlackCommand": "true"}
SIGNING_SECRET = "signing-secret"


def main(name: str, folder: Path, now: datetime) -> None:
    root = project_root()
    deployment = Deployment(read_template(root), "ddbudget", PARAMETERS)
    resources = deployment.of_type("AWS::Serverless::Function")
    functions = (Function(each, root, dict(os.environ)) for each in resources)
    function = next(each for each in functions if each.name == name)
    kinds: set[str] = set()

    def answer(call: AwsCall, _send: Callable[[], Json]) -> Json:
        if call.operation == "GetSecretValue":
            keys = {"api_key": os.environ["DD_API_KEY"], "app_key": os.environ["DD_APP_KEY"]}
            return {"SecretString": json.dumps(keys | {"signing_secret": SIGNING_SECRET})}
        if call.params.get("TableName") == deployment.outputs["BudgetsTableName"]:
            return {"Items": json.loads((folder / "budgets.json").read_text())}
        kinds.update(re.findall(r'"kind":"(\w+)"', str(call.params)))
        return {"Items": []}

    def bucket(_name: str) -> Folder:
        boto3.client("s3")
        return Folder(folder)

    aws.bucket, aws.now = bucket, lambda: now
    invocation = Invocation(name, _slash_command(now) if name == "slack_command" else {})
    with intercepted(answer):
        function.run(invocation, None)
    if invocation.error:
        raise invocation.error
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    cost = {
        "mebibytes": int(peak) / 1024,
        "seconds": time.process_time(),
        "memory_size": function.resource.properties["MemorySize"],
        "response": invocation.response,
        "alert_kinds": sorted(kinds),
    }
    print(json.dumps(cost))


def _slash_command(now: datetime) -> Json:
    body, timestamp = "command=/budget", str(int(now.timestamp()))
    signature = hmac.new(SIGNING_SECRET.encode(), f"v0:{timestamp}:{body}".encode(), "sha256")
    headers = {
        "X-Slack-Request-Timestamp": timestamp,
        "X-Slack-Signature": f"v0={signature.hexdigest()}",
    }
    return {"headers": headers, "body": body}


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), datetime.fromisoformat(sys.argv[3]))
