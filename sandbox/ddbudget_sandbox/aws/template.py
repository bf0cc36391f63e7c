"""Reads template.yaml and works out what a deployment with given parameters would hold."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from ddbudget_sandbox.aws.environment import ACCOUNT, REGION

Json = dict[str, Any]

_ARNS = {
    "AWS::DynamoDB::Table": f"arn:aws:dynamodb:{REGION}:{ACCOUNT}:table/{{}}",
    "AWS::IAM::Role": f"arn:aws:iam::{ACCOUNT}:role/{{}}",
    "AWS::Logs::LogGroup": f"arn:aws:logs:{REGION}:{ACCOUNT}:log-group:{{}}:*",
    "AWS::S3::Bucket": "arn:aws:s3:::{}",
    "AWS::SNS::Topic": f"arn:aws:sns:{REGION}:{ACCOUNT}:{{}}",
    "AWS::SQS::Queue": f"arn:aws:sqs:{REGION}:{ACCOUNT}:{{}}",
    "AWS::Serverless::Function": f"arn:aws:lambda:{REGION}:{ACCOUNT}:function:{{}}",
}


def project_root() -> Path:
    """The folder with template.yaml and functions/: a copy inside the wheel, or the checkout."""
    here = Path(__file__).resolve().parent
    packaged = here / "_project"
    return packaged if packaged.is_dir() else here.parents[2]


class _Loader(yaml.SafeLoader):
    """Reads CloudFormation's short forms, such as `!Ref`, into their long ones."""


def _long_form(loader: yaml.SafeLoader, tag: str, node: yaml.Node) -> Json:
    key = tag if tag == "Ref" else f"Fn::{tag}"
    if isinstance(node, yaml.SequenceNode):
        return {key: loader.construct_sequence(node, deep=True)}
    return {key: node.value.split(".") if tag == "GetAtt" else node.value}


_Loader.add_multi_constructor("!", _long_form)


@cache
def read_template(root: Path) -> Json:
    """The template as written. Callers share the result, and copy it before changing it."""
    template: Json = yaml.load((root / "template.yaml").read_text(encoding="utf-8"), _Loader)
    return template


@dataclass(frozen=True)
class Resource:
    """A resource of the template, with every intrinsic function worked out."""

    logical_id: str
    type: str
    name: str
    ref: str
    properties: Json

    @property
    def arn(self) -> str:
        return _ARNS[self.type].format(self.name)


class Deployment:
    """The template's parameters, resources and outputs under one stack name."""

    def __init__(self, template: Json, name: str, parameters: Mapping[str, str]) -> None:
        self.name = name
        self.parameters = _parameters(template["Parameters"], parameters)
        self._values = self.parameters | {"AWS::StackName": name, "AWS::AccountId": ACCOUNT}
        self._conditions = template["Conditions"]
        self._declared = self._deployed(template["Resources"])
        shared = template["Globals"]["Function"]
        self.resources = {
            logical_id: Resource(
                logical_id,
                declared["Type"],
                self._name(logical_id),
                self._ref(logical_id),
                self._resolve(_properties(declared, shared)),
            )
            for logical_id, declared in self._declared.items()
        }
        self.outputs: dict[str, str] = {
            key: self._resolve(output["Value"])
            for key, output in self._deployed(template["Outputs"]).items()
        }

    def of_type(self, resource_type: str) -> list[Resource]:
        return [each for each in self.resources.values() if each.type == resource_type]

    def by_arn(self, arn: str) -> Resource:
        return {each.arn: each for each in self.resources.values() if each.type in _ARNS}[arn]

    def _deployed(self, section: Json) -> Json:
        return {
            key: entry
            for key, entry in section.items()
            if "Condition" not in entry or self._holds(entry["Condition"])
        }

    def _holds(self, condition: str) -> bool:
        return bool(self._resolve(self._conditions[condition]))

    def _resolve(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self._resolve(each) for each in node]
        if not isinstance(node, dict):
            return node
        if any(key == "Ref" or key.startswith("Fn::") for key in node):
            return self._intrinsic(node)
        return {key: self._resolve(value) for key, value in node.items()}

    def _intrinsic(self, node: Json) -> Any:
        match node:
            case {"Ref": name}:
                return self._ref(name)
            case {"Fn::GetAtt": [logical_id, attribute]}:
                return self._attribute(logical_id, attribute)
            case {"Fn::Sub": str(text)}:
                return re.sub(r"\$\{([\w:]+)(?:\.(\w+))?}", self._substitute, text)
            case {"Fn::If": [condition, then, otherwise]}:
                return self._resolve(then if self._holds(condition) else otherwise)
            case {"Fn::Equals": [left, right]}:
                return self._resolve(left) == self._resolve(right)
            case {"Fn::Not": [operand]}:
                return not self._resolve(operand)
            case {"Fn::And": operands}:
                return all(self._resolve(operands))
        raise ValueError(f"the local stack cannot work out {node}")

    def _substitute(self, found: re.Match[str]) -> str:
        name, attribute = found.groups()
        return self._attribute(name, attribute) if attribute else self._ref(name)

    def _name(self, logical_id: str) -> str:
        name = f"{self.name}-{logical_id}"
        return name.lower() if self._declared[logical_id]["Type"] == "AWS::S3::Bucket" else name

    def _ref(self, name: str) -> str:
        if name in self._values:
            return self._values[name]
        match self._declared[name]["Type"]:
            case "AWS::SNS::Topic":
                return self._attribute(name, "Arn")
            case "AWS::SQS::Queue":
                return f"https://sqs.{REGION}.amazonaws.com/{ACCOUNT}/{self._name(name)}"
        return self._name(name)

    def _attribute(self, logical_id: str, attribute: str) -> str:
        match attribute:
            case "Arn":
                return _ARNS[self._declared[logical_id]["Type"]].format(self._name(logical_id))
            case "QueueName":
                return self._name(logical_id)
            case "FunctionUrl":
                return f"https://{self.name}.lambda-url.invalid/"
        raise ValueError(f"the local stack cannot work out {logical_id}.{attribute}")


def _parameters(declared: Json, given: Mapping[str, str]) -> dict[str, str]:
    """Fill in the defaults, and refuse what CloudFormation would."""
    defaults = {name: str(each["Default"]) for name, each in declared.items() if "Default" in each}
    values = defaults | dict(given)
    if odd := values.keys() ^ declared.keys():
        raise ValueError(f"unknown or missing parameters: {', '.join(sorted(odd))}")
    for name, value in values.items():
        allowed = map(str, declared[name].get("AllowedValues", [value]))
        pattern = declared[name].get("AllowedPattern", ".*")
        if value not in allowed or not re.fullmatch(pattern, value):
            raise ValueError(f"the template does not allow {value!r} for {name}")
    return values


def _properties(declared: Json, shared: Json) -> Json:
    own: Json = declared.get("Properties", {})
    return _merged(shared, own) if declared["Type"] == "AWS::Serverless::Function" else own


def _merged(shared: Json, own: Json) -> Json:
    both = {key for key in shared.keys() & own.keys() if isinstance(own[key], dict)}
    return shared | own | {key: _merged(shared[key], own[key]) for key in both}
