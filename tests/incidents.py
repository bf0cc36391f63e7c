"""A stack in memory that watches an account hour by hour, and fetches and checks every morning."""

from dataclasses import replace
from datetime import timedelta

from benchmarks.replay import Install
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import DAY, HOUR, midnight
from ddbudget.notify.wording import word
from ddbudget_sandbox.datadog import LOGS_INDEXED, Api, Behaviour
from tests.watching import at, service, shop

CHECKS_AT, WATCHES_AT = 8, timedelta(minutes=10)


class Stack(Install):
    @classmethod
    def of(cls, account, *budgets, since, days_before=8, **switches):
        """It has fetched for some days when it begins to watch, at `since`."""
        written = [Budget.model_validate(each) for each in budgets]
        stack = cls(Api(account, Behaviour(**switches)), written)
        stack.hour, stack.standing = at(since), None
        newest = midnight((stack.hour - CHECKS_AT * HOUR).date()) + CHECKS_AT * HOUR
        for days in reversed(range(days_before)):
            stack.fetch(newest - days * DAY)
        return stack

    def run_to(self, moment, every=1):
        """Up to the run in that hour. Returns the alerts about budgets, or about surges."""
        before, end = len(self.alerts), at(moment)
        while self.hour <= end:
            if self.hour.hour == CHECKS_AT:
                self.fetch(self.hour)
                self.standing = self.check(self.hour)
            if (end - self.hour) // HOUR % every == 0:
                self.survey = self.watch(self.hour + WATCHES_AT)
            self.hour += HOUR
        return [each for each in self.alerts[before:] if each.budget or each.kind in SURGE_KINDS]

    def result(self, name):
        return next(each for each in self.standing.results if each.name == name)


SURGE_KINDS = ("surge", "subsided")


def said(alert):
    message = word(alert)
    return "\n".join([message.headline, *message.paragraphs])


def budget(team, amount, **fields):
    return {"name": team, "tags": {"team": team}, "amount": amount, "slack": f"#{team}"} | fields


def logging(name, team, dollars_an_hour, **more):
    return service(name, team, [LOGS_INDEXED], dollars_an_hour / 10, **more)


def logs_of(*services, commitment=0, **fields):
    """An account of just these services. `commitment` is in dollars a month at on-demand prices."""
    catalog = {each.tags["service"][0]: each.tags["team"][0] for each in services}
    account = shop(catalog=catalog, **fields)
    logs = replace(account.products[0], commitment=round(commitment * 1000))
    return replace(account, products=[logs], workloads=list(services))
