"""Fails unless the README's `sam deploy --guided` deploys, with Enter for all but the one ARN.

Usage: guided_deploy.py SAM BUILD_FOLDER. The real SAM CLI talks to a stand-in on loopback.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cloudformation_server import CloudFormationServer

from ddbudget_sandbox.aws.environment import ACCOUNT, REGION, isolated_environment
from ddbudget_sandbox.aws.template import Deployment, project_root, read_template

STACK = "ddbudget"
SECRET = f"arn:aws:secretsmanager:{REGION}:{ACCOUNT}:secret:ddbudget/datadog-a1B2c3"
ANSWERS = f"\n\n{SECRET}" + "\n" * 100
"""The stack's name and its region are asked before the first parameter."""


def prepare(project: Path, build: Path) -> None:
    """A copy of the checkout after `sam build`, as the deployment writes to samconfig.toml."""
    for name in ("template.yaml", "samconfig.toml"):
        shutil.copy(project_root() / name, project)
    (project / ".aws-sam").mkdir()
    (project / ".aws-sam/build").symlink_to(build.resolve())
    # Or SAM would ask PyPI whether it has a newer release.
    (project / "metadata.json").write_text(json.dumps({"lastVersionCheck": time.time()}))


def deploy(sam: str, project: Path, aws: CloudFormationServer, *options: str) -> None:
    variables = {
        "AWS_ENDPOINT_URL": aws.url,
        "SAM_CLI_TELEMETRY": "0",
        "SAM_CLI_POLL_DELAY": "0.01",
        "__SAM_CLI_APP_DIR": str(project),
    }
    before = len(aws.executed)
    run = subprocess.run(
        [sam, "deploy", *options],
        input=ANSWERS,
        cwd=project,
        env=isolated_environment() | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=180,
    )
    if run.returncode or len(aws.executed) != before + 1:
        sys.exit(f"{run.stdout}\n`{' '.join(['sam deploy', *options])}` did not deploy.")


def main(sam: str, build: Path) -> None:
    expected = Deployment(read_template(project_root()), STACK, {"DatadogSecretArn": SECRET})
    with tempfile.TemporaryDirectory() as folder, CloudFormationServer() as aws:
        prepare(Path(folder), build)
        deploy(sam, Path(folder), aws, "--guided")
        deploy(sam, Path(folder), aws)
    for change in aws.executed:
        deployed = change.deployment
        if (deployed.name, deployed.parameters) != (STACK, expected.parameters):
            sys.exit(f"{deployed.name} was deployed with other values: {deployed.parameters}")
        if not change.rolls_back:
            sys.exit("Rollback is off, so a failed first deployment would leave its resources.")
    print("`sam deploy --guided` deploys with default answers, and `sam deploy` reuses them.")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
