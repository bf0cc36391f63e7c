from unittest.mock import patch

from ddbudget_sandbox.webhooks.receivers import JsonReceiver, TeamsReceiver


def test_a_test_goes_to_every_format_as_an_alert_would(stack, ddbudget, slack, budgets_file):
    budgets_file.write_text(
        "budgets: [{name: all, amount: 9000, notify: [finance, teams, {route: jira, kinds: over}]}]"
    )
    ddbudget("budgets", "apply", "b.yaml")
    slack.webhooks_break_on_charts = True
    with TeamsReceiver() as teams, JsonReceiver() as jira:
        secret = slack.secret
        secret["webhooks"] |= {"teams": teams.webhook, "jira": jira.webhook}
        stack.set_secret("SlackSecretArn", secret)
        teams.enabled = False

        said = ddbudget("doctor", "--stack", "ddbudget", "--send-test", exits=1).said

    assert "Teams refused teams: HTTP 400. See that the webhook is on" in said
    assert "local-webhook" not in said
    assert [each["kind"] for each in jira.bodies] == ["test"]
    charted = {each.route: "data_visualization" in str(each.blocks) for each in slack.messages}
    assert (charted["#ops"], charted["finance"]) == (True, False)


def test_tests_wait_five_minutes_after_25_teams_routes(stack, ddbudget, slack, budgets_file):
    names = [f"teams-{n}" for n in range(26)]
    budgets = (f"{{name: {name}, amount: 9000, slack: {name}}}" for name in names)
    budgets_file.write_text(f"budgets: [{', '.join(budgets)}]")
    ddbudget("budgets", "apply", "b.yaml")
    with JsonReceiver() as teams, patch("ddbudget_cli.diagnosis.routes.time") as time:
        secret, waits = slack.secret, []
        secret["webhooks"] |= dict.fromkeys(names, teams.webhook | {"format": "teams"})
        stack.set_secret("SlackSecretArn", secret)
        time.sleep = lambda seconds: waits.append((teams.requests, seconds))

        ddbudget("doctor", "--stack", "ddbudget", "--send-test")

    assert (waits, teams.requests) == ([(25, 310)], 26)


def test_a_bare_teams_url_is_tested_once_and_its_format_suggested(stack, ddbudget, slack):
    with TeamsReceiver() as teams:
        stack.set_secret(
            "SlackSecretArn", slack.secret | {"webhooks": {"#ops": teams.webhook["url"]}}
        )

        said = ddbudget("doctor", "--stack", "ddbudget", "--send-test", exits=1).said

    assert "#ops: it answered HTTP 202, but not as Slack does." in said
    assert '"format": "teams"' in said
    assert teams.requests == 1


def test_a_url_like_teams_is_noticed_without_a_post(stack, ddbudget, slack):
    """No budget names these webhooks, and no test is sent, so nothing connects to them."""
    url, secret = "https://example.environment.api.powerplatform.com/hidden", slack.secret
    secret["webhooks"] |= {"bare": url, "whole": {"url": url, "format": "teams"}}
    stack.set_secret("SlackSecretArn", secret)

    said = ddbudget("doctor", "--stack", "ddbudget").said

    assert "bare: the URL looks like Teams'" in said
    assert '"format": "teams"' in said
    assert "hidden" not in said
