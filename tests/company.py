"""A company whose daily fetch and check run with no AWS, so that a test can live through months.

A team spends $100 a day on logs, unless it is given another size.
"""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from benchmarks.replay import Direct, Memory
from ddbudget.datadog.client import Datadog
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.settlement import months_needed
from ddbudget.domain.calendar import Month
from ddbudget.jobs.check import check
from ddbudget.jobs.refresh import refresh
from ddbudget_sandbox.datadog import (
    INFRA_HOST,
    LOGS_INDEXED,
    PARENT,
    Account,
    Api,
    Change,
    Usage,
    Workload,
)

LOGS = replace(LOGS_INDEXED, price=Decimal("0.01"), markup=Decimal(1))
HOSTS = replace(INFRA_HOST, price=Decimal(10), markup=Decimal(1))


def day(text):
    return date.fromisoformat(text)


def team(name, size=1.0, *, since="2020-01-01", until=None, idle=(), hosts=0):
    """`until` is its first day without usage, and `idle` has a first day and a length."""
    changes = [Change(day(until), 0.0)] if until else []
    changes += [Change(day(idle[0]), 0.0, idle[1])] if idle else []
    usage = Usage(10_000 * size, starts=day(since), changes=tuple(changes))
    used = {LOGS.name: usage} | ({HOSTS.name: replace(usage, level=hosts)} if hosts else {})
    return Workload(PARENT, {"team": [name]}, used)


def budget(name, amount, **fields):
    scope = {} if "for_each" in fields else {"tags": {"team": name}}
    return Budget.model_validate({"name": name, "amount": amount} | scope | fields)


class Company:
    """It is its own state table, whose outbox is always empty."""

    set_aside = ()

    def __init__(self, teams, budgets, products=(LOGS, HOSTS)):
        self.account = Account(products, [*teams, team("others")], tag_keys=("team", "env"))
        self.budgets = list(budgets)
        self.snoozed, self.states, self.alerts = {}, {}, []
        self.blobs = Memory()

    def check(self, today):
        """Returns the results by name."""
        now = datetime.fromisoformat(str(today)).replace(hour=7, tzinfo=UTC)
        month, valid = Month.of(now), [each for each in self.budgets if isinstance(each, Budget)]
        datadog = Datadog(Direct(Api(self.account), now))
        self.snapshots, _ = refresh(datadog, self.blobs, now, month, months_needed(valid, month))
        self.standing, _, self.held = check(
            self.budgets, self.snapshots, {}, self, None, lambda: now
        )
        return {result.name: result for result in self.standing.results}

    def live(self, first, last):
        """Checks daily. Returns what the budgets were told, as `(day, kind, budget)`."""
        before = len(self.alerts)
        for passed in range((day(last) - day(first)).days + 1):
            self.check(day(first) + timedelta(passed))
        return [
            (str(alert.details.checked_on), alert.kind, alert.budget)
            for alert in self.alerts[before:]
            if alert.budget
        ]

    def alert_states(self):
        return dict(self.states)

    def snoozes(self, today):
        return {name: until for name, until in self.snoozed.items() if until >= today}

    def commit(self, state, alerts, now):
        self.states[state.subject] = state
        self.alerts += alerts

    def waiting(self):
        return []
