from datetime import timedelta
from pathlib import Path

import pytest

from ddbudget_sandbox.aws.aws_calls import intercepted
from ddbudget_sandbox.datadog import Behaviour


@pytest.fixture
def doctor(ddbudget, datadog):
    def doctor(*arguments, exits=0, **variables):
        return ddbudget("doctor", *arguments, exits=exits, env=datadog.environment | variables).said

    return doctor


@pytest.fixture
def stack_doctor(stack, ddbudget, datadog, slack):
    """With no keys in the environment. Whatever it finds, it prints no secret."""

    def doctor(*arguments, exits=0):
        said = ddbudget("doctor", "--stack", "ddbudget", *arguments, exits=exits).said
        secrets = datadog.api_key, datadog.app_key, slack.bot_token, slack.webhook_url("finance")
        assert [secret for secret in secrets if secret in said] == []
        return said

    return doctor


def test_a_sound_account_passes_without_a_call_to_aws_even_beside_samconfig(doctor):
    Path("samconfig.toml").write_text('[default.global.parameters]\nstack_name = "ddbudget"')
    calls = []

    with intercepted(lambda call, _: calls.append(call)):
        said = doctor("--budgets", "b.yaml")

    assert calls == []
    assert "attributes usage by team, service, env" in said
    assert "0 failures" in said


@pytest.mark.parametrize(
    ("behaviour", "variables", "remedy"),
    [
        (Behaviour(), {"DD_APP_KEY": None}, "Set DD_APP_KEY"),
        (Behaviour(), {"DD_APP_KEY": "another-key"}, "DD_SITE"),
        (Behaviour(), {"DD_SITE": "example.com"}, "not a Datadog site"),
        (Behaviour(child_keys=True), {}, "Use the parent organization's"),
        (Behaviour(permissions=frozenset({"usage_read"})), {}, "application key billing_read"),
        (Behaviour(usage_attribution=False), {}, "need usage attribution"),
        (Behaviour(), {"DDBUDGET_USAGE_FIELDS": "timeseries"}, "Write pairs such as"),
    ],
)
def test_each_fault_of_access_fails_with_its_remedy(doctor, datadog, behaviour, variables, remedy):
    datadog.behaviour = behaviour

    said = doctor("--budgets", "b.yaml", exits=1, **variables)

    assert remedy in said
    assert "another-key" not in said


def test_an_unconfigured_key_fails_and_a_misspelt_value_warns(doctor, budgets_file):
    budgets_file.write_text(
        """budgets:
        - {name: a, for_each: squad, amount: 1}
        - {name: b, tags: {team: serach}, amount: 1}"""
    )

    said = doctor("--budgets", "b.yaml", exits=1)

    assert "FAIL Tag keys 'squad' is used by a, but the configured keys are team, service" in said
    assert "warn Budgets b: no usage has team:serach; did you mean team:search?" in said


def test_unallocated_products_show_their_share_until_given_a_field(doctor, account):
    account.products = [each for each in account.products if each.name != "timeseries"]

    said = doctor()

    # Of $1,300 for hosts, $1,200 for logs and itself.
    assert "$2,000 (44.4% of the bill) cannot be allocated" in said
    assert "DDBUDGET_USAGE_FIELDS (in the stack, UsageFields)" in said
    assert "Every product" in doctor(DDBUDGET_USAGE_FIELDS="audit_trail=infra_host")


def test_the_empty_first_day_of_a_month_is_no_fault(doctor, clock):
    clock.shift(timedelta(days=-11))

    assert "ok Tag keys" in doctor("--budgets", "b.yaml")


def test_a_test_message_needs_a_stack(doctor):
    assert "--stack" in doctor("--send-test", exits=2)


def test_a_stack_is_examined_with_its_own_keys_and_fails_once_it_stops(
    stack_doctor, ddbudget, slack, clock
):
    ddbudget("run")

    said = stack_doctor()
    assert "ok Keys The keys in the stack's secret" in said
    assert "ok Data age Cost through 10 Dec" in said
    assert slack.requests == 0

    clock.shift(timedelta(days=3))
    said = stack_doctor(exits=1)
    assert "FAIL Data age The data is stale: cost was last fetched on 12 Dec" in said
    assert "FAIL Last check" in said


def test_a_test_goes_to_each_route_once_and_a_refusal_is_named(
    stack_doctor, ddbudget, budgets_file, slack
):
    budgets_file.write_text(
        """budgets:
        - {name: teams, for_each: team, amount: 9000, slack: "#{value}"}
        - {name: all, amount: 9000, slack: finance}
        - {name: typo, amount: 9000, slack: finanse}"""
    )
    ddbudget("budgets", "apply", "b.yaml")
    ddbudget("run")
    slack.refuse("#search", "not_in_channel")

    said = stack_doctor("--send-test", exits=1)

    assert [each.route for each in slack.messages] == ["#ops", "#payments", "finance"]
    assert "Slack refused #search: not_in_channel. Invite the bot" in said
    assert "finanse: the Slack secret has no webhook of that name" in said


def test_malformed_secrets_fail_without_being_shown(stack, stack_doctor, datadog, slack):
    stack.set_secret("DatadogSecretArn", {"apikey": datadog.api_key})
    stack.set_secret("SlackSecretArn", {"webhooks": slack.webhook_url("finance")})

    said = stack_doctor(exits=1)

    assert "must be a JSON object with api_key, app_key" in said
    assert "must be a JSON object with bot_token" in said
    assert "2 failures" in said


@pytest.mark.parametrize("parameters", [{}])
def test_slack_without_a_default_route_fails(stack_doctor):
    said = stack_doctor(exits=1)

    assert "Deploy with DefaultSlackRoute" in said
    assert "warn Alarms They reach nobody" in said


def test_good_keys_in_the_environment_do_not_hide_bad_ones_in_the_stack(stack, doctor, datadog):
    datadog.app_key = "rotated-app-key"

    said = doctor("--stack", "ddbudget", exits=1)

    assert "FAIL Keys The keys in the stack's secret do not work" in said
    assert "ok Keys The keys in the environment" in said


def test_a_missing_stack_fails_and_the_account_is_still_examined(stack, doctor):
    said = doctor("--stack", "other", exits=1)

    assert "FAIL Stack There is no stack other" in said
    assert "ok Tag keys" in said
