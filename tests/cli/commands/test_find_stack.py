from pathlib import Path

import pytest

from ddbudget.domain.errors import InputError
from ddbudget_cli.sources.stack import find_stack
from ddbudget_sandbox.aws.aws_calls import intercepted

SAMCONFIG = """\
version = 0.1
[default.global.parameters]
stack_name = "costs"
[default.deploy.parameters]
region = "us-west-2"
[eu.global.parameters]
stack_name = "costs-eu"
[eu.deploy.parameters]
region = "eu-west-1"
profile = "saved"
"""
PROFILES = "[profile saved]\n[profile exported]\n[profile typed]\nregion = sa-east-1\n"


@pytest.fixture
def no_region(monkeypatch):
    monkeypatch.delenv("AWS_REGION")
    monkeypatch.delenv("AWS_DEFAULT_REGION")


@pytest.fixture
def found(no_region, monkeypatch):
    """The name, profile and region in which a stack is sought. Every stack exists."""
    Path("samconfig.toml").write_text(SAMCONFIG)
    Path("config").write_text(PROFILES)
    monkeypatch.setenv("AWS_CONFIG_FILE", "config")

    def found(name=None, profile=None, region=None):
        with intercepted(lambda *_: {"Stacks": [{}]}):
            stack = find_stack(name, profile, region)
        return stack.name, stack.session.profile_name, stack.session.region_name

    return found


def test_the_default_stack_is_the_default_environments(found):
    assert found() == ("costs", "default", "us-west-2")


def test_another_stack_takes_its_own_environments_profile_and_region(found):
    assert found("costs-eu") == ("costs-eu", "saved", "eu-west-1")


def test_variables_outrank_samconfig_and_options_outrank_both(found, monkeypatch):
    monkeypatch.setenv("AWS_PROFILE", "exported")
    monkeypatch.setenv("AWS_REGION", "ap-south-1")

    assert found("costs-eu") == ("costs-eu", "exported", "ap-south-1")
    assert found("costs-eu", "typed", "us-east-2") == ("costs-eu", "typed", "us-east-2")


def test_a_stack_outside_samconfig_takes_its_profiles_region_or_must_be_given_one(found):
    assert found("other", "typed") == ("other", "typed", "sa-east-1")
    with pytest.raises(InputError, match="--region"):
        found("other")


def test_without_samconfig_the_stack_must_be_named(ddbudget):
    assert "Name the stack with --stack" in ddbudget("status", exits=2).said


def test_a_broken_samconfig_is_named(ddbudget):
    Path("samconfig.toml").write_text("[default")

    assert "error: samconfig.toml:" in ddbudget("status", exits=2).said


def test_a_stack_that_is_not_deployed_is_named_with_its_region(stack, ddbudget):
    assert "no stack other in us-east-1" in ddbudget("status", "--stack", "other", exits=1).said


def test_missing_credentials_get_advice_and_no_traceback(datadog, ddbudget):
    without = {"AWS_ACCESS_KEY_ID": None, "AWS_SECRET_ACCESS_KEY": None}
    loopback = {"AWS_ENDPOINT_URL": datadog.url}  # Were anything sent, it would stay here.

    said = ddbudget("status", "--stack", "costs", exits=1, env=without | loopback).said

    assert "Unable to locate credentials. Check your AWS credentials" in said


@pytest.mark.parametrize(
    ("variable", "value", "advice"),
    [
        ("AWS_DEFAULT_REGION", "ap-south-1", "--region eu-west-1"),
        ("AWS_REGION", "ap-south-1", "--region eu-west-1"),
        ("AWS_PROFILE", "exported", "--profile saved"),
    ],
)
def test_a_variable_that_disagrees_with_samconfig_wins_aloud(
    found, monkeypatch, capsys, variable, value, advice
):
    monkeypatch.setenv(variable, value)

    assert value in found("costs-eu")
    said = capsys.readouterr().err
    assert f"{value} from {variable}" in said
    assert advice in said


def test_agreement_an_option_or_another_stack_needs_no_warning(found, monkeypatch, capsys):
    monkeypatch.setenv("AWS_PROFILE", "exported")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-west-2")

    found()
    found("costs-eu", "typed", "us-east-2")
    found("other")

    assert capsys.readouterr().err == ""


def test_apply_names_the_account_and_region(stack, ddbudget):
    said = ddbudget("budgets", "apply", "b.yaml").said

    assert "Writing to the stack ddbudget in account 123456789012, region us-east-1." in said
