"""Finds a deployed stack, and what is in it."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ddbudget.domain.addresses import parse_site
from ddbudget.domain.errors import DdbudgetError, InputError
from ddbudget.store.blobs import Bucket
from ddbudget.store.budgets import BudgetTable
from ddbudget.store.snapshots import Snapshots
from ddbudget.store.state import StateTable
from ddbudget_cli.output.terminal import warn

if TYPE_CHECKING:
    import boto3

SAMCONFIG = Path("samconfig.toml")

StackOption = Annotated[
    str | None,
    typer.Option("--stack", help="The stack's name. Default: the one in samconfig.toml."),
]
ProfileOption = Annotated[str | None, typer.Option("--profile", help="The AWS profile.")]
RegionOption = Annotated[str | None, typer.Option("--region", help="The AWS region.")]


@dataclass(frozen=True)
class Stack:
    name: str
    session: boto3.Session
    outputs: Mapping[str, str]
    parameters: Mapping[str, str]
    arn: str = ""

    @property
    def place(self) -> str:
        """Its AWS account and region, in words."""
        account = self.arn.split(":")[4] if self.arn else "unknown"
        return f"account {account}, region {self.session.region_name}"

    @property
    def site(self) -> str:
        return parse_site(self.parameters.get("DatadogSite", ""))

    def output(self, key: str) -> str:
        if key not in self.outputs:
            raise DdbudgetError(
                f"The stack {self.name} has no output {key}. "
                "Check that it is a ddbudget stack, and that its deployment has finished."
            )
        return self.outputs[key]

    def budgets(self) -> BudgetTable:
        return BudgetTable(self.session.resource("dynamodb").Table(self.output("BudgetsTableName")))

    def state(self) -> StateTable:
        return StateTable(self.session.resource("dynamodb").Table(self.output("StateTableName")))

    def snapshots(self) -> Snapshots:
        bucket = Bucket(self.session.client("s3"), self.output("SnapshotBucketName"))
        return Snapshots.current(bucket, self.site)


def find_stack(name: str | None, profile: str | None, region: str | None) -> Stack:
    """Options come first, then AWS's variables, then samconfig.toml, then AWS's own files."""
    from botocore.exceptions import ClientError  # Slow to import, like boto3.

    saved = _deployment(name)
    name = name or saved.get("stack_name")
    if not name:
        raise InputError("Name the stack with --stack, or run this beside its samconfig.toml.")
    session = _session(profile, region, saved)
    try:
        (found,) = session.client("cloudformation").describe_stacks(StackName=name)["Stacks"]
    except ClientError as error:
        if "does not exist" not in str(error):
            raise
        raise DdbudgetError(
            f"There is no stack {name} in {session.region_name}. "
            "Check --stack, --region and --profile, or deploy it with `sam deploy`."
        ) from None
    return Stack(
        name,
        session,
        {each["OutputKey"]: each["OutputValue"] for each in found.get("Outputs", [])},
        {e["ParameterKey"]: e.get("ParameterValue", "") for e in found.get("Parameters", [])},
        found.get("StackId", ""),
    )


def _session(profile: str | None, region: str | None, saved: Mapping[str, Any]) -> boto3.Session:
    import boto3  # Slow to import, and commands without a stack never need it.

    session = boto3.Session(
        profile_name=profile or _setting("profile", saved, "AWS_PROFILE"),
        region_name=region or _setting("region", saved, "AWS_REGION", "AWS_DEFAULT_REGION"),
    )
    if not session.region_name:
        raise InputError("Name the stack's region with --region or AWS_REGION.")
    return session


def _setting(key: str, saved: Mapping[str, Any], *variables: str) -> str | None:
    """A variable outranks samconfig.toml here, but not in SAM, so a disagreement is said."""
    variable = next(filter(os.environ.get, variables), None)
    if variable is None:
        return saved.get(key)
    value = os.environ[variable]
    if (deployed := saved.get(key)) and deployed != value:
        warn(
            f"using the {key} {value} from {variable}, but `sam deploy` uses {deployed} from "
            f"{SAMCONFIG}. For that stack, add --{key} {deployed}"
        )
    return value


def _deployment(name: str | None) -> dict[str, Any]:
    """The settings of samconfig.toml's default environment, or of the one with this stack."""
    if not SAMCONFIG.is_file():
        return {}
    try:
        config = tomllib.loads(SAMCONFIG.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{SAMCONFIG}: {error}") from None
    environments = {
        key: tables.get("global", {}).get("parameters", {})
        | tables.get("deploy", {}).get("parameters", {})
        for key, tables in config.items()
        if isinstance(tables, dict)
    }
    default: dict[str, Any] = environments.get("default", {})
    if name is None:
        return default
    return next((e for e in (default, *environments.values()) if e.get("stack_name") == name), {})
