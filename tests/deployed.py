"""The stack on moto, seen as `ddbudget check` is: budgets go in, and a report comes out."""

import json
from datetime import UTC, datetime

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.standing.result import Standing
from ddbudget.store import kinds
from ddbudget_cli.output.standing import as_json
from ddbudget_cli.sources.stack import find_stack
from ddbudget_sandbox.aws.stack import LocalStack
from tests.rig import TEAMS, Json, Report, Rig


class Deployed:
    def __init__(self, rig: Rig, parameters: dict[str, str]) -> None:
        datadog = rig.datadog
        keys = {"api_key": datadog.api_key, "app_key": datadog.app_key}
        self.stack = rig.enter_context(LocalStack(parameters, datadog_url=datadog.url, **keys))
        self._found = find_stack(self.stack.name, None, None)

    def put(self, *budgets: Json) -> None:
        for budget in budgets or TEAMS:
            self._found.budgets().put(Budget.model_validate(budget), managed_by="tests")

    def check(self, *budgets: Json) -> Report:
        """Run a day's schedule, whether or not its functions fail."""
        self.put(*budgets)
        self.stack.run_day()
        return self.report()

    def standing(self) -> Standing:
        return self._found.snapshots().get(kinds.RESULTS, Month.of(datetime.now(UTC)))

    def report(self) -> Report:
        return Report(json.loads(json.dumps(as_json(self.standing()), default=str)))

    def ran(self) -> list[str]:
        return [each.function for each in self.stack.invocations]

    def failed(self) -> set[str]:
        return {each.function for each in self.stack.failures}
