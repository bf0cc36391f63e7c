"""`ddbudget redrive`: put dead letters back on the Slack queue."""

from collections.abc import Iterator
from typing import Annotated

import typer

from ddbudget_cli.diagnosis.health import dead_letters
from ddbudget_cli.output.counting import counted
from ddbudget_cli.output.terminal import progress
from ddbudget_cli.sources.stack import ProfileOption, RegionOption, Stack, StackOption, find_stack

BATCH = 10
HIDDEN_SECONDS = 60
"""How long the letters that an interrupted run had in hand stay out of sight."""
POLL_SECONDS = 2
"""Without a wait, SQS asks only some of its servers, and may miss every letter."""


def redrive(
    limit: Annotated[int, typer.Option(min=1, help="The most to resend.")] = 1000,
    stack: StackOption = None,
    profile: ProfileOption = None,
    region: RegionOption = None,
) -> None:
    """Resend the messages that did not reach a route. Safe to repeat and to interrupt."""
    found = find_stack(stack, profile, region)
    waiting = dead_letters(found)
    if not waiting:
        typer.echo(f"{found.name} has no dead letters.")
        return
    resent = 0
    try:
        with progress() as show:
            show("Resending dead letters")
            # Only as many as there were, so that letters that come straight back end the run too.
            for resent in _resend(found, min(waiting, limit)):
                show(f"Resent {resent:,} of {waiting:,}")
    finally:
        typer.echo(f"Resent {counted(resent, 'dead letter')} to the Slack queue.")
    if resent < waiting:
        typer.echo(f"About {waiting - resent:,} left. Run this again in a minute.")


def _resend(stack: Stack, most: int) -> Iterator[int]:
    """Yields the count so far. Stopping midway can only repeat a letter, which delivery drops."""
    sqs = stack.session.client("sqs")
    source, target = stack.output("DeadLetterQueueUrl"), stack.output("SlackQueueUrl")
    resent = 0
    while resent < most:
        letters = sqs.receive_message(
            QueueUrl=source,
            MaxNumberOfMessages=min(BATCH, most - resent),
            VisibilityTimeout=HIDDEN_SECONDS,
            WaitTimeSeconds=POLL_SECONDS,
        ).get("Messages")
        if not letters:
            return
        for letter in letters:
            sqs.send_message(QueueUrl=target, MessageBody=letter["Body"])
            resent += 1
            yield resent
            sqs.delete_message(QueueUrl=source, ReceiptHandle=letter["ReceiptHandle"])
