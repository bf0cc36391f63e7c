"""Whether the stack can post to every Slack route that its budgets name."""

import os
from collections.abc import Iterator, Sequence
from datetime import datetime

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.settlement import settle
from ddbudget.domain.calendar import Month
from ddbudget.notify.message import Message
from ddbudget.notify.slack import Slack, SlackError, SlackRefusedError
from ddbudget.notify.slack_secret import SlackSecret
from ddbudget.wiring.secrets import read_secret
from ddbudget_cli.diagnosis.finding import Finding, Verdict
from ddbudget_cli.output.counting import some_of
from ddbudget_cli.sources.figures import stack_billing
from ddbudget_cli.sources.stack import Stack

_SUBJECT = "Slack routes"
_MEND_ROUTE = "Correct the route, or put what it lacks in the Slack secret."
_MEND_REFUSAL = (
    "Invite the bot to the channel, correct the route, or put a working token or webhook URL in "
    "the Slack secret."
)


def check_routes(
    stack: Stack, budgets: Sequence[Budget], now: datetime, *, send_test: bool
) -> Iterator[Finding]:
    arn = stack.parameters.get("SlackSecretArn")
    if not arn:
        wanted = send_test or any(budget.slack for budget in budgets)
        verdict = Verdict.WARN if wanted else Verdict.SKIP
        yield Finding(verdict, _SUBJECT, "The stack has no Slack.", "Deploy with SlackSecretArn.")
        return
    secret = read_secret(stack.session.client("secretsmanager"), arn, SlackSecret)
    yield _check_secret(stack, secret)

    routes = _routes(stack, budgets, Month.of(now))
    if default := stack.parameters.get("DefaultSlackRoute"):
        routes = [default, *(route for route in routes if route != default)]
    else:
        text = "There is no default, so the stack's notices, and budgets without `slack`, are lost."
        yield Finding(Verdict.FAIL, _SUBJECT, text, "Deploy with DefaultSlackRoute.")

    slack = Slack(secret, stack.site, api_url=os.environ.get("SLACK_API_URL"))
    yield from _try_routes(slack, routes, stack.name, send_test=send_test)


def _check_secret(stack: Stack, secret: SlackSecret) -> Finding:
    if stack.parameters.get("EnableSlackCommand") == "true" and not secret.signing_secret:
        remedy = "Add the Slack app's signing_secret to it."
        return Finding(Verdict.FAIL, "Slack secret", "/budget is on, but cannot answer.", remedy)
    return Finding(Verdict.OK, "Slack secret", "It can be read, and has the right form.")


def _try_routes(
    slack: Slack, routes: Sequence[str], stack_name: str, *, send_test: bool
) -> Iterator[Finding]:
    """A finding for each faulty route, then one for all the sound ones."""
    sound = []
    for route in routes:
        if fault := _fault(slack, route, stack_name if send_test else None):
            yield fault
        else:
            sound.append(route)
    if sound and send_test:
        yield Finding(Verdict.OK, _SUBJECT, f"Posted a test to {some_of(sound)}.")
    elif sound:
        text = f"The secret can serve {some_of(sound)}. Only --send-test shows that Slack agrees."
        yield Finding(Verdict.OK, _SUBJECT, text)


def _routes(stack: Stack, budgets: Sequence[Budget], month: Month) -> list[str]:
    """A route with `{value}` stands for those of its members, as the stack's data has them."""
    named = {terms.slack for each in budgets for terms in (each, *each.overrides.values())}
    if families := [budget for budget in budgets if budget.for_each]:
        named |= {each.route for each in settle(families, stack_billing(stack), month).budgets}
    return sorted(route for route in named if route and "{value}" not in route)


def _fault(slack: Slack, route: str, sender: str | None) -> Finding | None:
    """With a `sender`, a test message is posted in its name."""
    if fault := slack.fault(route):
        return Finding(Verdict.FAIL, _SUBJECT, f"{route}: {fault}.", _MEND_ROUTE)
    try:
        if sender:
            text = f"Datadog budget alerts from the stack {sender} can reach this channel."
            slack.post(route, Message("✅", "A test from ddbudget doctor", [text]))
    except SlackRefusedError as refusal:
        return Finding(Verdict.FAIL, _SUBJECT, f"Slack refused {route}: {refusal}.", _MEND_REFUSAL)
    except SlackError as error:
        return Finding(Verdict.FAIL, _SUBJECT, f"{route}: {error}.", "Try again later.")
    return None
