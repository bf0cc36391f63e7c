"""Whether the stack can post to every route that its budgets name."""

import os
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.budgets.routes import PLACEHOLDER
from ddbudget.domain.budgets.settlement import settle
from ddbudget.domain.calendar import Month
from ddbudget.notify.post import (
    LIMIT_SECONDS,
    Format,
    Post,
    PostError,
    RefusedError,
    WrongFormatError,
)
from ddbudget.notify.poster import Poster
from ddbudget.notify.slack_secret import SlackSecret
from ddbudget.wiring.secrets import read_secret
from ddbudget_cli.diagnosis.finding import Finding, Verdict
from ddbudget_cli.diagnosis.trial import trial
from ddbudget_cli.output.counting import some_of
from ddbudget_cli.sources.figures import stack_loader
from ddbudget_cli.sources.stack import Stack

_SUBJECT = "Routes"
_MEND_ROUTE = "Correct the route, or put what it lacks in the Slack secret."
_MEND_CHANNEL = "Invite the bot to the channel, correct the route, or renew the secret's bot_token."
_MEND_WEBHOOK = "See that the webhook is on, and that the Slack secret has its URL and its format."
_MEND_FORMAT = 'Write it as {"url": "…", "format": "…"}.'


class _Fault(NamedTuple):
    lead: str
    """What is said before the routes' names."""
    reason: str
    remedy: str


def check_routes(
    stack: Stack,
    budgets: Sequence[Budget],
    now: datetime,
    on_progress: Callable[[str], None],
    *,
    send_test: bool,
) -> Iterator[Finding]:
    arn = stack.parameters.get("SlackSecretArn")
    if not arn:
        wanted = send_test or any(budget.routes for budget in budgets)
        verdict = Verdict.WARN if wanted else Verdict.SKIP
        yield Finding(
            verdict,
            _SUBJECT,
            "The stack posts to no channel or webhook.",
            "Deploy with SlackSecretArn.",
        )
        return
    secret = read_secret(stack.session.client("secretsmanager"), arn, SlackSecret)
    yield _check_secret(stack, secret)
    yield from _check_formats(secret)

    routes = _routes(stack, budgets, Month.of(now))
    if default := stack.parameters.get("DefaultSlackRoute"):
        routes = [default, *routes]
    else:
        text = "There is no default, so the stack's notices, and budgets without a route, are lost."
        yield Finding(Verdict.FAIL, _SUBJECT, text, "Deploy with DefaultSlackRoute.")

    poster = Poster(secret, stack.site, api_url=os.environ.get("SLACK_API_URL"))
    test = Post(trial(stack.name, now.date())) if send_test else None
    names = dict.fromkeys(map(poster.resolve, routes))
    yield from _try_routes(poster, _paced(poster, names, on_progress) if test else names, test)


def _paced(
    poster: Poster, routes: Iterable[str], on_progress: Callable[[str], None]
) -> Iterator[str]:
    """Waits whenever a service has had as many tests as it takes in five minutes."""
    posted: Counter[Format] = Counter()
    for route in routes:
        form = poster.format_of(route)
        if posted[form] == form.limit:
            on_progress(f"Waiting five minutes, as {form.service} takes only {form.limit} posts")
            time.sleep(LIMIT_SECONDS)
            posted.clear()
        posted[form] += 1
        yield route


def _check_secret(stack: Stack, secret: SlackSecret) -> Finding:
    if stack.parameters.get("EnableSlackCommand") == "true" and not secret.signing_secret:
        remedy = "Add the Slack app's signing_secret to it."
        return Finding(Verdict.FAIL, "Slack secret", "/budget is on, but cannot answer.", remedy)
    return Finding(Verdict.OK, "Slack secret", "It can be read, and has the right form.")


def _check_formats(secret: SlackSecret) -> Iterator[Finding]:
    if names := [name for name, each in secret.webhooks.items() if each and each.may_be_teams]:
        text = f"{some_of(names)}: the URL looks like Teams', but the format is Slack's."
        remedy = 'Write it as {"url": "…", "format": "teams"}.'
        yield Finding(Verdict.WARN, "Slack secret", text, remedy)


def _try_routes(poster: Poster, routes: Iterable[str], test: Post | None) -> Iterator[Finding]:
    """A finding for the routes that share each fault, then one for all the sound ones."""
    by_fault = defaultdict(list)
    for route in routes:
        by_fault[_fault(poster, route, test)].append(route)
    sound = by_fault.pop(None, [])
    for fault, faulty in by_fault.items():
        assert fault is not None
        text = f"{fault.lead}{some_of(faulty)}: {fault.reason}."
        yield Finding(Verdict.FAIL, _SUBJECT, text, fault.remedy)
    if sound and test:
        text = f"Posted a test to {some_of(sound)}. See that it arrived."
        yield Finding(Verdict.OK, _SUBJECT, text)
    elif sound:
        text = f"The secret can serve {some_of(sound)}. Only --send-test shows that posts arrive."
        yield Finding(Verdict.OK, _SUBJECT, text)


def _routes(stack: Stack, budgets: Sequence[Budget], month: Month) -> list[str]:
    """A route with `{value}` stands for those of its members, as the stack's data has them."""
    written = [terms.routes for each in budgets for terms in (each, *each.overrides.values())]
    if families := [budget for budget in budgets if budget.for_each]:
        written += [
            each.routes for each in settle(families, stack_loader(stack).months, month).budgets
        ]
    names = {each.route for routes in written for each in routes}
    return sorted(name for name in names if PLACEHOLDER not in name)


def _fault(poster: Poster, route: str, test: Post | None) -> _Fault | None:
    if fault := poster.fault(route):
        return _Fault("", fault, _MEND_ROUTE)
    service = poster.format_of(route).service
    try:
        if test:
            poster.post(route, test)
    except WrongFormatError as error:
        return _Fault("", str(error), _MEND_FORMAT)
    except RefusedError as refusal:
        remedy = _MEND_CHANNEL if poster.has_threads(route) else _MEND_WEBHOOK
        return _Fault(f"{service} refused ", str(refusal), remedy)
    except PostError as error:
        return _Fault(f"{service} failed for ", str(error), "Try again later.")
    return None
