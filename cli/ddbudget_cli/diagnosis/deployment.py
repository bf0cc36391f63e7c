"""Whether a deployed stack is fetching, checking and being heard."""

from collections.abc import Callable, Iterator
from datetime import datetime

from botocore.exceptions import BotoCoreError, ClientError

from ddbudget.domain.calendar import short_date
from ddbudget.domain.errors import DdbudgetError
from ddbudget.jobs.load import latest_standing
from ddbudget_cli.diagnosis import health, subscriptions
from ddbudget_cli.diagnosis.finding import Finding, Verdict
from ddbudget_cli.output.counting import counted
from ddbudget_cli.sources.figures import stack_loader
from ddbudget_cli.sources.stack import Stack

FAILURES = (DdbudgetError, BotoCoreError, ClientError)

_Found = Iterator[tuple[Verdict, str, str]]
"""Findings less their subject: a verdict, a text and a remedy."""


def failed(subject: str, error: Exception) -> Finding:
    """Our own errors say how to mend them. AWS's do not."""
    advice = "Check your AWS credentials, their permissions, --profile and --region."
    ours = isinstance(error, DdbudgetError)
    return Finding(Verdict.FAIL, subject, str(error), "" if ours else advice)


def check_deployment(stack: Stack, now: datetime) -> Iterator[Finding]:
    checks: dict[str, Callable[[Stack, datetime], _Found]] = {
        "Data age": _data_age,
        "Last check": _last_check,
        "Dead letters": _dead_letters,
        "Alarms": _alarms,
    }
    for subject, check in checks.items():
        try:
            for verdict, text, remedy in check(stack, now):
                yield Finding(verdict, subject, text, remedy)
        except subscriptions.NotAllowedError as error:
            yield Finding(Verdict.SKIP, subject, f"Not checked: {error}")
        except FAILURES as error:
            yield failed(subject, error)
    yield from subscriptions.check_email(stack)


def _data_age(stack: Stack, now: datetime) -> _Found:
    loader = stack_loader(stack)
    failures = health.fetch_failures(stack.snapshots(), now)
    for message in (message for messages in failures.values() for message in messages):
        yield Verdict.FAIL, message, "Once that is mended, run `ddbudget run`."
    for age in loader.ages():
        subject = age.subject.capitalize()
        if age.fetched_at is None:
            yield Verdict.WARN, f"{subject} has not been fetched yet.", "Run `ddbudget run`."
        elif complaint := age.complaint(now, now.date()):
            remedy = "Run `ddbudget run`, and see that the fetchers' schedules are enabled."
            yield Verdict.FAIL, f"The data is stale: {complaint}.", remedy
        elif age.through:
            fetched = health.when(age.fetched_at, now)
            yield Verdict.OK, f"{subject} through {short_date(age.through)}, fetched {fetched}.", ""


def _last_check(stack: Stack, now: datetime) -> _Found:
    standing = latest_standing(stack.snapshots(), now)
    if standing is None:
        yield Verdict.WARN, "None this month or last.", "Run `ddbudget run`."
        return
    ran = f"It ran {health.when(standing.checked_at, now)}."
    if health.is_overdue(standing, now):
        yield Verdict.FAIL, ran, "Run `ddbudget run`. If that works, the schedule is at fault."
    else:
        yield Verdict.OK, ran, ""


def _dead_letters(stack: Stack, _: datetime) -> _Found:
    if waiting := health.dead_letters(stack):
        remedy = "Mend the cause, which the notifier's log has, then run `ddbudget redrive`."
        yield Verdict.FAIL, f"{counted(waiting, 'message')} did not reach a route.", remedy
    else:
        yield Verdict.OK, "None.", ""


def _alarms(stack: Stack, _: datetime) -> _Found:
    if subscriptions.alarms_reach_someone(stack):
        yield Verdict.OK, "They have a confirmed subscriber.", ""
    else:
        yield Verdict.WARN, "They reach nobody.", subscriptions.REACH_SOMEONE
