"""Answers the CloudFormation calls by which the command line finds a stack.

moto's own CloudFormation imports some thirty other services and needs several more packages,
which is too slow a start for the demo and for each test process.
"""

from datetime import UTC, datetime

from ddbudget_sandbox.aws.aws_calls import AwsCall, RefusedError
from ddbudget_sandbox.aws.environment import ACCOUNT, REGION
from ddbudget_sandbox.aws.template import Deployment, Json


def describe_stacks(deployment: Deployment, call: AwsCall) -> Json:
    stack_id = f"arn:aws:cloudformation:{REGION}:{ACCOUNT}:stack/{deployment.name}/local"
    asked = call.params.get("StackName", deployment.name)
    if asked not in (deployment.name, stack_id):
        raise RefusedError("ValidationError", f"Stack with id {asked} does not exist")
    stack = {
        "StackId": stack_id,
        "StackName": deployment.name,
        "StackStatus": "CREATE_COMPLETE",
        "CreationTime": datetime.now(UTC),
        "Parameters": [
            {"ParameterKey": key, "ParameterValue": value}
            for key, value in deployment.parameters.items()
        ],
        "Outputs": [
            {"OutputKey": key, "OutputValue": value} for key, value in deployment.outputs.items()
        ],
    }
    return {"Stacks": [stack]}
