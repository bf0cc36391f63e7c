"""Plays the story through the real stack, a day at a time, and shows what Slack got."""

import html
import re
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import boto3
import time_machine
from rich.text import Text

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.transport import Address, Keys, Transport
from ddbudget.domain.alerts.alert import Kind
from ddbudget.domain.calendar import DAY, HOUR, midnight, short_date
from ddbudget.domain.errors import DdbudgetError
from ddbudget.notify.phrases import period_name
from ddbudget_cli.output.standing import print_table
from ddbudget_cli.output.terminal import out, progress
from ddbudget_cli.report.history import fetched_history
from ddbudget_cli.report.page import render
from ddbudget_cli.sources.figures import evaluate_stack
from ddbudget_cli.sources.stack import Stack
from ddbudget_sandbox import story
from ddbudget_sandbox.aws.stack import LocalStack
from ddbudget_sandbox.datadog import Simulator
from ddbudget_sandbox.slack.receiver import SlackMessage, SlackReceiver

MARGIN = 8
"""The columns that a day's date takes."""
AFTERNOON, WATCH_AT = 5, timedelta(minutes=10)
"""The watch runs every hour. To keep the demo short, we play only the runaway's first hours, and
then the hour before each check."""
CHECK_AT = 8


def replay() -> str:
    """Print the month and its budget table. Returns the report, as HTML."""
    _introduce()
    parameters = {"DefaultSlackRoute": story.DEFAULT_ROUTE, "DigestSchedule": "off"}
    with (
        time_machine.travel(story.MONTH.start) as clock,
        Simulator(story.account(), story.BEHAVIOUR) as datadog,
        SlackReceiver() as slack,
        LocalStack(
            parameters,
            datadog_url=datadog.url,
            api_key=datadog.api_key,
            app_key=datadog.app_key,
            slack=slack,
        ) as local,
    ):
        # Not `find_stack`, which would read a samconfig.toml in the working directory.
        stack = Stack(local.name, boto3.Session(), local.outputs, local.deployment.parameters)
        table = stack.budgets()
        for budget in story.budgets():
            table.put(budget, managed_by="demo")
        table.put_company(story.company())

        first_sent: dict[str, date] = {}
        for day in (story.MONTH.first_day + DAY * past for past in range(story.MONTH.days)):
            if day > story.RUNAWAY.date():
                clock.move_to(now := midnight(day) + (CHECK_AT - 1) * HOUR + WATCH_AT)
                _play(day, local.run_hour, local, slack, f" at {now:%H:%M}")
            clock.move_to(midnight(day) + CHECK_AT * HOUR)
            _play(day, local.run_day, local, slack)
            if day == story.RUNAWAY.date():
                _narrate(day, story.PLOT)
                for hours in range(AFTERNOON):
                    clock.move_to(now := story.RUNAWAY + hours * HOUR + WATCH_AT)
                    _play(day, local.run_hour, local, slack, f" at {now:%H:%M}")
            kinds = (alert["kind"] for alert in local.alerts if alert["budget"] == story.TEAM)
            first_sent = dict.fromkeys(kinds, day) | first_sent
        _conclude(first_sent)

        evaluation = evaluate_stack(stack, story.MONTH)
        print_table(evaluation.standing_with_subtotals())
        keys = Keys.of(datadog.api_key, datadog.app_key)
        client = Datadog(Transport(Address.of("", datadog.url), lambda: keys))
        with TemporaryDirectory() as folder:
            history = fetched_history(evaluation, story.MONTH, client, Path(folder))
        return render(evaluation, history, simulated=True)


def _introduce() -> None:
    console = out()
    console.print(f"ddbudget demo: {period_name(story.MONTH)} at Acme", style="bold")
    console.print(
        "Four teams in two departments share a Datadog account, and the cost of a\n"
        "platform. Each has a monthly budget, as the departments and the company do.\n"
        "Every morning the stack's real functions fetch cost and usage, check the\n"
        "budgets and post to Slack, and every hour they watch for runaway usage.\n"
        "Datadog, AWS and Slack are played on this machine: all figures are\n"
        "simulated. Days without news are left out.\n"
    )
    _narrate(story.MONTH.first_day, "The budgets are loaded. Datadog's figures lag by two days.")


def _play(
    day: date, run: Callable[[], object], local: LocalStack, slack: SlackReceiver, when: str = ""
) -> None:
    seen = len(slack.messages)
    with progress() as on_progress:
        on_progress(f"Replaying {short_date(day)}")
        run()
    for failure in local.failures:
        raise DdbudgetError(f"{failure.function} failed on {short_date(day)}: {failure.error!r}")
    for message in slack.messages[seen:]:
        _show(day, message, when)


def _narrate(day: date, text: str) -> None:
    out().print(Text.assemble(_dated(day), (text, "italic"), "\n"))


def _show(day: date, message: SlackMessage, when: str) -> None:
    console = out()
    thread = " (in the thread)" if message.thread_ts else ""
    console.print(Text.assemble(_dated(day), (f"Slack {message.route}", "bold cyan"), when, thread))
    for line in _lines(message):
        for part in line.wrap(console, console.width - MARGIN - 2):
            console.print(Text.assemble(" " * MARGIN, ("│ ", "cyan"), part))
    console.print()


def _dated(day: date) -> tuple[str, str]:
    return f"{short_date(day):>6}".ljust(MARGIN), "bold"


def _lines(message: SlackMessage) -> Iterator[Text]:
    """The message's text without Slack's markup. A terminal has no place for its chart."""
    for place, block in enumerate(message.blocks):
        if block["type"] == "section":
            yield Text(_plain(block["text"]["text"]), "" if place else "bold")
        elif block["type"] == "context":
            yield from (Text(_plain(each["text"]), "dim") for each in block["elements"])


def _plain(markup: str) -> str:
    without_links = re.sub(r"<[^|>]*\|([^>]*)>", r"\1", markup)
    return html.unescape(re.sub(r"[*`]", "", without_links))


def _conclude(first_sent: dict[str, date]) -> None:
    caught, over = first_sent[Kind.SURGE], first_sent[Kind.OVER]
    out().print(
        f"{story.TEAM} was warned on {short_date(caught)}, {(over - caught).days} days before it "
        "was found over budget.\n"
        "Datadog's own cost by team would have come around "
        f"{short_date(story.MONTH.last_day + 19 * DAY)}.\n"
    )
