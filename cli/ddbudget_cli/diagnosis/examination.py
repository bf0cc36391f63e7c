"""Runs every check that applies, in order. One that fails stops only those that need it."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.transport import Address, Keys, Transport
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.errors import DdbudgetError
from ddbudget.domain.spend.company import NO_COMPANY, Company
from ddbudget.domain.spend.no_data import NoData
from ddbudget.domain.spend.products import parse_usage_fields
from ddbudget.wiring.secrets import DatadogSecret, read_secret
from ddbudget_cli.diagnosis.access import check_access
from ddbudget_cli.diagnosis.account import check_account
from ddbudget_cli.diagnosis.deployment import FAILURES, check_deployment, failed
from ddbudget_cli.diagnosis.finding import Finding, Verdict
from ddbudget_cli.diagnosis.routes import check_routes
from ddbudget_cli.diagnosis.watching import check_watch
from ddbudget_cli.output.counting import counted
from ddbudget_cli.sources.figures import connect
from ddbudget_cli.sources.stack import Stack


@dataclass
class Examination:
    budgets: list[Budget]
    """The file's. The stack's are added as they are read."""
    now: datetime
    on_progress: Callable[[str], None]
    company: Company | NoData = NO_COMPANY
    """The file's. Without one, the stack's once it is read."""

    def without_stack(self) -> Iterator[Finding]:
        yield from self._datadog([("the environment", self._from_environment)], None)

    def with_stack(self, find: Callable[[], Stack], *, send_test: bool) -> Iterator[Finding]:
        """The stack's own keys are always tried, as they are the ones that its alerts rest on."""
        has_keys = os.environ.get("DD_API_KEY") or os.environ.get("DD_APP_KEY")
        try:
            stack = find()
            table = stack.budgets().contents()
        except FAILURES as error:
            yield failed("Stack", error)
            yield from self.without_stack() if has_keys else ()
            return
        if self.company is NO_COMPANY:
            self.company = table.company
        yield from self._stored(stack, table.budgets)
        sources = [("the stack's secret", lambda: self._from_secret(stack))]
        if has_keys:
            sources.append(("the environment", self._from_environment))
        yield from self._datadog(sources, stack)
        yield from check_deployment(stack, self.now)
        try:
            yield from check_routes(
                stack, self.budgets, self.now, self.on_progress, send_test=send_test
            )
        except FAILURES as error:
            yield failed("Slack", error)

    def _stored(self, stack: Stack, stored: Sequence[Budget | InvalidBudget]) -> Iterator[Finding]:
        text = f"{stack.name} in {stack.session.region_name} has {counted(len(stored), 'budget')}."
        if stored:
            yield Finding(Verdict.OK, "Stack", text)
        else:
            yield Finding(Verdict.WARN, "Stack", text, "Run `ddbudget budgets apply FILE`.")
        in_file = {budget.name for budget in self.budgets}
        for each in stored:
            if isinstance(each, InvalidBudget):
                text = f"{each.name} is not valid: {each.reason}"
                yield Finding(Verdict.FAIL, "Budgets", text, "Correct it in the budgets table.")
            elif each.name not in in_file:
                self.budgets.append(each)

    def _datadog(
        self, sources: Sequence[tuple[str, Callable[[], Datadog]]], stack: Stack | None
    ) -> Iterator[Finding]:
        """Tries each pair of keys, and examines the account with the first that works."""
        working = []
        for source, open_client in sources:
            try:
                datadog = open_client()
            except DdbudgetError as error:
                yield failed("Keys", error)
                continue
            finding = check_access(datadog, source, self.now.date())
            yield finding
            if finding.verdict is not Verdict.FAIL:
                working.append(datadog)
        if not working:
            yield Finding(Verdict.SKIP, "Account", "Tag keys and products need working keys.")
            return
        corrections = (
            stack.parameters.get("UsageFields") if stack else os.getenv("DDBUDGET_USAGE_FIELDS")
        )
        try:
            usage_fields = parse_usage_fields(corrections or "")
        except DdbudgetError as error:
            yield failed("Usage fields", error)
            usage_fields = {}
        yield from check_account(working[0], self.budgets, usage_fields, self.now, self.company)
        schedule = stack.parameters.get("WatchSchedule") if stack else None
        yield check_watch(working[0].metrics, self.now, schedule)

    def _from_environment(self) -> Datadog:
        return connect(self.on_progress)

    def _from_secret(self, stack: Stack) -> Datadog:
        arn = stack.parameters.get("DatadogSecretArn", "")
        secret = read_secret(stack.session.client("secretsmanager"), arn, DatadogSecret)
        keys = Keys.of(secret.api_key.get_secret_value(), secret.app_key.get_secret_value())
        address = Address.of(stack.site, os.environ.get("DD_API_URL"))
        return Datadog(Transport(address, lambda: keys, on_progress=self.on_progress))
