"""What each function's role grants after SAM's transform, and what its calls need of it."""

from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from typing import NamedTuple

from ddbudget_sandbox.aws.aws_calls import AwsCall
from ddbudget_sandbox.aws.stack import LocalStack
from ddbudget_sandbox.aws.template import Deployment, Json, project_root, read_template
from tests.functions.transform import transformed_resources


class Permission(NamedTuple):
    function: str
    action: str
    resource: str
    leading_key: str = "*"

    def allows(self, need: "Permission") -> bool:
        return all(map(fnmatchcase, need, self))


def granted(stack: LocalStack) -> set[Permission]:
    transformed = transformed_resources(project_root())
    iam = {name: each for name, each in transformed.items() if each["Type"].startswith("AWS::IAM")}
    template = read_template(project_root())
    template = template | {"Resources": template["Resources"] | iam}
    deployment = Deployment(template, stack.name, stack.deployment.parameters)
    attached = [policy.properties for policy in deployment.of_type("AWS::IAM::Policy")]
    grants = set()
    for function in deployment.of_type("AWS::Serverless::Function"):
        role_id, _ = transformed[function.logical_id]["Properties"]["Role"]["Fn::GetAtt"]
        role = deployment.resources[role_id]
        assert "ManagedPolicyArns" not in role.properties
        name = function.properties["CodeUri"].split("/")[1]
        for policy in role.properties["Policies"] + [p for p in attached if role.ref in p["Roles"]]:
            for statement in policy["PolicyDocument"]["Statement"]:
                grants.update(_grants(name, statement))
    return grants


def needed(stack: LocalStack) -> set[Permission]:
    """By every run so far."""
    arns = {
        resource.name: resource.arn
        for kind in ("AWS::S3::Bucket", "AWS::DynamoDB::Table", "AWS::Serverless::Function")
        for resource in stack.deployment.of_type(kind)
    }
    return {
        Permission(run.function, *need)
        for run in stack.invocations
        for call in run.calls
        for need in _needs(call, arns)
    }


def missing(stack: LocalStack) -> set[Permission]:
    grants = granted(stack)
    return {need for need in needed(stack) if not any(grant.allows(need) for grant in grants)}


def _grants(function: str, statement: Json) -> Iterator[Permission]:
    assert statement["Effect"] == "Allow"
    keys = ["*"]
    if "Condition" in statement:
        [(operator, condition)] = statement["Condition"].items()
        assert operator == "ForAllValues:StringLike"
        keys = condition["dynamodb:LeadingKeys"]
    for action in _listed(statement["Action"]):
        for resource in _listed(statement["Resource"]):
            yield from (Permission(function, action, resource, key) for key in keys)


def _needs(call: AwsCall, arns: dict[str, str]) -> Iterable[tuple[str, ...]]:
    action = f"{call.service}:{call.operation}"
    match action, call.params:
        case "s3:ListObjectsV2", {"Bucket": bucket}:
            return [("s3:ListBucket", arns[bucket])]
        case _, {"Bucket": bucket, "Key": key}:
            return [(action, f"{arns[bucket]}/{key}")]
        case "dynamodb:TransactWriteItems", {"TransactItems": writes}:
            parts = (
                AwsCall("dynamodb", f"{verb}Item", params)
                for write in writes
                for verb, params in write.items()
            )
            return [need for part in parts for need in _needs(part, arns)]
        case "dynamodb:Scan", {"TableName": table}:
            return [(action, arns[table])]
        case "dynamodb:Query", {"TableName": table, "ExpressionAttributeValues": {":pk": key}}:
            return [(action, arns[table], key)]
        case _, {"TableName": table, "Key": {"pk": key}} | {
            "TableName": table,
            "Item": {"pk": key},
        }:
            return [(action, arns[table], key)]
        case "lambda:Invoke", {"FunctionName": function}:
            return [("lambda:InvokeFunction", arns[function])]
        case _, {"TopicArn": arn} | {"SecretId": arn}:
            return [(action, arn)]
    raise AssertionError(f"Teach this module what {action} needs.")


def _listed(value: str | list[str]) -> list[str]:
    return [value] if isinstance(value, str) else value
