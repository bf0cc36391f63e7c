"""Lists of budgets: the digest, and the close of a month."""

from collections.abc import Sequence
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.alerts.budget_row import BudgetRow
from ddbudget.domain.alerts.details import ClosedDetails, DigestDetails, ExportedFiles
from ddbudget.domain.calendar import short_date
from ddbudget.domain.money import dollars
from ddbudget.domain.standing.result import Status
from ddbudget.notify import phrases
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.phrases import percent, period_name, signed
from ddbudget.notify.words.signs import ICONS, STATUS_ICONS, freshness


def digest(alert: Alert, details: DigestDetails) -> Message:
    headline = (
        f"Datadog budgets, {period_name(alert.period)}" if alert.period else "Datadog budgets"
    )
    account = []
    if alert.actual is not None:
        account.append(
            f"Account: {dollars(alert.actual)} so far, forecast {dollars(alert.forecast)}"
        )
        shares = [
            f"{tidy(k)} {percent(cost, alert.actual)}"
            for k, cost in details.untagged
            if alert.actual
        ]
        if shares:
            account.append(f"Untagged, by key: {', '.join(shares)}")
        if details.uncovered is not None:
            account.append(f"Spend that no budget covers: {dollars(details.uncovered)}")
    changes = any(map(_has_changed, details.lines))
    # Named by its day, as the last digest may not have been posted.
    since = short_date(details.changes_since) if details.changes_since else "the last digest"
    notes = (
        freshness(alert.data_through, details.basis),
        f"In brackets: the change since {since}" if changes else None,
    )
    return Message(
        icon=ICONS[alert.kind],
        headline=f"{headline}: {_verdict(alert, details)}",
        paragraphs=["\n".join(account)] if account else (),
        items=_digest_items(details.lines),
        more=details.more,
        footer=". ".join(filter(None, notes)) or None,
    )


def _digest_items(lines: Sequence[BudgetRow]) -> list[str]:
    lead = [
        f"{'↳ ' if each.level > 1 else ''}{standing_line(each)}" for each in lines if each.level
    ]
    rest = [standing_line(each) for each in lines if not each.level]
    return [*lead, "Other budgets:", *rest] if lead and rest else lead + rest


def _verdict(alert: Alert, details: DigestDetails) -> str:
    count = len(details.lines) + details.more
    if alert.data_through is None and all(line.actual is None for line in details.lines):
        return "no figures yet"
    if not count:
        return f"the account is heading for {dollars(alert.forecast)}"
    return f"{details.at_risk:,} of {count:,} over or heading over"


def closed(alert: Alert, details: ClosedDetails) -> Message:
    def against(final: Decimal | None, estimate: Decimal | None) -> str:
        if final is None or estimate is None or abs(estimate - final) < 1:
            return ""
        side = "high" if estimate > final else "low"
        return f" (our estimate was {dollars(abs(estimate - final))} too {side})"

    when = period_name(alert.period) if alert.period else "the month"
    total = f"{dollars(alert.actual)}{against(alert.actual, details.estimate)}"
    notes = (
        freshness(alert.data_through, details.basis),
        _where_exported(details.exports, alert.period) if details.exports else None,
    )
    return Message(
        icon=ICONS[alert.kind],
        headline=f"Datadog's bill for {when} closed at {total}",
        items=[
            f"{STATUS_ICONS[line.status]} {tidy(line.name)}: {dollars(line.actual)} of "
            f"{phrases.amount_phrase(line)}{against(line.actual, line.earlier)}"
            if line.actual is not None and not line.unmatched
            else standing_line(line)
            for line in details.lines
        ],
        more=details.more,
        footer=". ".join(filter(None, notes)) or None,
    )


def _where_exported(files: ExportedFiles, month: str | None) -> str:
    command = f"ddbudget chargeback --stack NAME --month {month}"
    if not files.names:
        return (
            "The chargeback could not be exported yet, and each check will try again. "
            f"To get it yourself, run: {command} --by KEY"
        )
    said = f"The chargeback is in {files.folder} ({', '.join(map(tidy, files.names))})"
    if files.focus_too_large:
        return f"FOCUS is too large to export, so run: {command} --format focus. {said}"
    return said


def standing_line(line: BudgetRow) -> str:
    """One budget in a list of them."""
    parts = [f"{STATUS_ICONS[line.status]} {tidy(line.name)}: {phrases.STATUS_WORDS[line.status]}"]
    if line.unmatched or line.invalid:
        fault = "not valid" if line.invalid else "matches nothing"
        parts = [f"{STATUS_ICONS[Status.NO_DATA]} {tidy(line.name)}: {fault}"]
    elif line.amount and line.actual is not None:
        spent = f"{dollars(line.actual)}{_change(line.actual, line.earlier_actual)}"
        parts.append(
            f"{spent} of {phrases.amount_phrase(line)}{phrases.shared_phrase(line.shared)}"
        )
        if line.forecast is not None:
            parts.append(f"forecast {dollars(line.forecast)}{_change(line.forecast, line.earlier)}")
    if line.silent:
        parts.append("no usage for a week")
    if line.snoozed_until:
        parts.append(f"snoozed until {short_date(line.snoozed_until)}")
    return ", ".join(parts)


def _change(now: Decimal | None, before: Decimal | None) -> str:
    if now is None or before is None or abs(now - before) < 1:
        return ""
    return f" ({signed(now - before)})"


def _has_changed(line: BudgetRow) -> bool:
    return bool(_change(line.actual, line.earlier_actual) or _change(line.forecast, line.earlier))
