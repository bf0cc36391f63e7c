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
