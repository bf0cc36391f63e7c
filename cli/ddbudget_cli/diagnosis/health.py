"""The signs that a deployed stack has stopped doing its job."""

from datetime import datetime

from ddbudget.domain.calendar import HOUR, Month, short_date
from ddbudget.domain.standing.result import Standing
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots
from ddbudget_cli.output.counting import counted
from ddbudget_cli.sources.stack import Stack

OVERDUE_AFTER = 26 * HOUR
"""As in the template's NoCheckAlarm."""


def is_overdue(standing: Standing, now: datetime) -> bool:
    return now - standing.checked_at > OVERDUE_AFTER


def when(moment: datetime, now: datetime) -> str:
    """Such as `on 14 Dec at 06:30 UTC, 3 hours ago`."""
    hours = max(0, (now - moment) // HOUR)
    age = counted(hours // 24, "day") if hours >= 48 else counted(hours, "hour")
    ago = f"{age} ago" if hours else "within the hour"
    return f"on {short_date(moment.date())} at {moment:%H:%M} UTC, {ago}"


def fetch_failures(snapshots: Snapshots, now: datetime) -> dict[str, tuple[str, ...]]:
    """What went wrong in each fetcher's latest run, for those in which anything did."""
    month = Month.of(now)
    return {
        f"fetch_{name}": report.failures
        for name, kind in kinds.FETCHES.items()
        if (report := snapshots.get(kind, month, month.shift(-1))) and report.failures
    }


def dead_letters(stack: Stack) -> int:
    """SQS's own count, which may lag by a minute. A stack without Slack has none."""
    url = stack.outputs.get("DeadLetterQueueUrl")
    if url is None:
        return 0
    reply = stack.session.client("sqs").get_queue_attributes(
        QueueUrl=url,
        AttributeNames=["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"],
    )
    return sum(map(int, reply["Attributes"].values()))
