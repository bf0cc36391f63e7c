from botocore.client import BaseClient

from ddbudget_sandbox.datadog import Status


def test_the_fetchers_run_and_then_the_check(stack, ddbudget):
    said = ddbudget("run").said

    ran = [each.function for each in stack.invocations]
    assert ran == ["fetch_estimated", "fetch_projected", "fetch_attribution", "check_budgets"]
    # Search is heading for 31 days at $90, which is past its $2,000.
    assert [(each["kind"], each["budget"]) for each in stack.alerts if each["budget"]] == [
        ("forecast_over", "search")
    ]
    assert f"check_budgets: checked 2 budgets, sent {len(stack.alerts)} alert" in said


def test_a_failed_function_gives_its_own_message_and_the_rest_still_run(stack, datadog, ddbudget):
    datadog.inject(Status(403), "estimated_cost")

    result = ddbudget("run", exits=1)

    assert "fetch_estimated: failed" in result.stdout
    assert "check_budgets: checked 2 budgets" in result.stdout
    assert "usage_read and billing_read" in result.stderr


def test_a_fetch_that_goes_on_by_itself_is_no_failure(stack, ddbudget, monkeypatch):
    seconds = iter([0, 800, 800, 800, 800])

    def seconds_left(_):
        allowed = next(seconds)
        return lambda: allowed

    monkeypatch.setattr("ddbudget.wiring.aws.seconds_left", seconds_left)

    assert "fetch_estimated: not done yet; it goes on by itself" in ddbudget("run").said


def test_a_function_is_awaited_past_lambdas_limit_and_never_invoked_twice(
    stack, ddbudget, monkeypatch
):
    configs, send = [], BaseClient._make_api_call

    def spy(client, operation, params):
        if operation == "Invoke":
            configs.append(client.meta.config)
        return send(client, operation, params)

    with monkeypatch.context() as patch:
        patch.setattr(BaseClient, "_make_api_call", spy)
        ddbudget("run")

    assert [(c.read_timeout > 900, c.retries["total_max_attempts"]) for c in configs] == [
        (True, 1)
    ] * 4
