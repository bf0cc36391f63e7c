"""What each alert says. It is read on a phone: which budget, how far over, by when, and why."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, BudgetRow, Kind
from ddbudget.domain.calendar import Period, short_date
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.money import dollars
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.products import label
from ddbudget.domain.standing.result import Status
from ddbudget.notify import phrases
from ddbudget.notify.message import Chart, Message, tidy
from ddbudget.notify.phrases import percent, period_name, signed

ICONS = {
    Kind.OVER: "🔴",
    Kind.FORECAST_OVER: "🟠",
    Kind.WORSE: "🟠",
    Kind.SURGE: "⚡",
    Kind.ANOMALY: "📈",
    Kind.WARNING: "🟡",
    Kind.PROBLEM: "⚠️",
    Kind.STALE: "⚠️",
    Kind.COMMITMENT: "📦",
    Kind.RECOVERED: "🟢",
    Kind.SUBSIDED: "🟢",
    Kind.FRESH: "🟢",
    Kind.CLOSED: "🧾",
    Kind.DIGEST: "📊",
}
"""The most urgent first."""
STATUS_ICONS = {
    Status.OVER: "🔴",
    Status.FORECAST_OVER: "🟠",
    Status.WARNING: "🟡",
    Status.NO_DATA: "⚪",
    Status.OK: "🟢",
}
_GRAVE = {Kind.OVER: "over", Kind.FORECAST_OVER: "heading over", Kind.WORSE: "getting worse"}
_BASES = {
    Basis.ESTIMATED: "Estimated from Datadog's cost and usage through {}",
    Basis.HISTORICAL: "Datadog's final cost through {}, split by usage",
    Basis.ATTRIBUTED: "Datadog's own attribution through {}",
}


def word(alert: Alert) -> Message:
    if alert.kind is Kind.DIGEST:
        return _digest(alert)
    if alert.kind is Kind.CLOSED:
        return _closed(alert)
    if alert.budget is None or alert.kind is Kind.PROBLEM:
        return _notice(alert)
    message = about_budget(alert, _headline(alert))
    # A jump that crosses no threshold needs no chart of the budget.
    return replace(message, chart=None) if alert.kind is Kind.ANOMALY else message


def roll_up(alerts: Sequence[Alert]) -> Message:
    """Many alerts as one message, the most urgent first."""
    ordered = sorted(alerts, key=urgency)
    counts = Counter(alert.kind for alert in ordered)
    gravest = [f"{counts[kind]:,} {words}" for kind, words in _GRAVE.items() if counts[kind]]
    headline = f"{len(alerts):,} Datadog budget alerts"
    return Message(
        icon=ICONS[ordered[0].kind],
        headline=f"{headline}: {', '.join(gravest)}" if gravest else headline,
        items=[_roll_up_line(alert) for alert in ordered],
        footer=freshness(ordered[0]),
        mentions=list(dict.fromkeys(filter(None, (a.details.mention for a in ordered)))),
    )


def urgency(alert: Alert) -> tuple[int, Decimal]:
    excess = (alert.forecast or alert.actual or 0) - (alert.amount or Decimal(0))
    return list(ICONS).index(alert.kind), -excess


def about_budget(alert: Alert, headline: str) -> Message:
    """A budget's figures, bar, causes and chart, under any headline."""
    details, amount, actual = alert.details, alert.amount, alert.actual
    drawn = chart = None
    if amount and actual is not None:
        drawn = phrases.bar(actual, alert.forecast or actual, amount)
        if details.curve and alert.data_through:
            title = f"Spend to {short_date(alert.data_through)}, then forecast"
            chart = Chart(title, details.curve, amount)
    return Message(
        icon=ICONS[alert.kind],
        headline=headline,
        bar=drawn,
        paragraphs=list(filter(None, ("\n".join(_figures(alert)), "\n".join(_causes(alert))))),
        footer=freshness(alert),
        chart=chart,
        mentions=[details.mention] if details.mention else (),
    )


def standing_line(line: BudgetRow) -> str:
    """One budget in a list of them."""
    parts = [f"{STATUS_ICONS[line.status]} {tidy(line.name)}: {phrases.STATUS_WORDS[line.status]}"]
    if line.unmatched or line.invalid:
        fault = "not valid" if line.invalid else "matches nothing"
        parts = [f"{STATUS_ICONS[Status.NO_DATA]} {tidy(line.name)}: {fault}"]
    elif line.amount and line.actual is not None:
        spent = f"{dollars(line.actual)}{_change(line.actual, line.earlier_actual)}"
        parts.append(f"{spent} of {dollars(line.amount)}")
        if line.forecast is not None:
            parts.append(f"forecast {dollars(line.forecast)}{_change(line.forecast, line.earlier)}")
    if line.silent:
        parts.append("no usage for a week")
    if line.snoozed_until:
        parts.append(f"snoozed until {short_date(line.snoozed_until)}")
    return ", ".join(parts)


def freshness(alert: Alert) -> str | None:
    if alert.data_through is None:
        return None
    return _BASES[alert.details.basis or Basis.ESTIMATED].format(short_date(alert.data_through))


def _roll_up_line(alert: Alert) -> str:
    parts = (word(alert).headline, *_jumps(alert), phrases.lasting_phrase(alert))
    return f"{ICONS[alert.kind]} {'. '.join(filter(None, parts))}"


def _change(now: Decimal | None, before: Decimal | None) -> str:
    if now is None or before is None or abs(now - before) < 1:
        return ""
    return f" ({signed(now - before)})"


def _has_changed(line: BudgetRow) -> bool:
    return bool(_change(line.actual, line.earlier_actual) or _change(line.forecast, line.earlier))


def _has_ended(alert: Alert) -> bool:
    return bool(alert.period and alert.data_through == Period.parse(alert.period).last.last_day)


def _headline(alert: Alert) -> str:
    name, amount = tidy(alert.budget or ""), alert.amount
    when = period_name(alert.period) if alert.period else "this period"
    budget = f"its {dollars(amount)} budget for {when}"
    if alert.kind is Kind.ANOMALY:
        jumps = "; ".join(map(phrases.driver_phrase, alert.details.drivers))
        return f"{name} has a jump in usage: {jumps}"
    if alert.kind is Kind.OVER and amount and alert.actual is not None:
        bound = "at least " if alert.forecast is None else ""  # A month has no figures.
        return f"{name} is {bound}{dollars(alert.actual - amount)} over {budget}"
    if not amount or alert.actual is None or alert.forecast is None:
        return f"{name}: {alert.kind.replace('_', ' ')} on {budget}"
    if alert.kind is Kind.WARNING:
        return f"{name} has spent {percent(alert.actual, amount)} of {budget}"
    heading = f"{dollars(alert.forecast)}, {percent(alert.forecast, amount)} of {budget}"
    return f"{name} {_outlook(alert, heading, amount)}"


def _outlook(alert: Alert, heading: str, amount: Decimal) -> str:
    if alert.kind is Kind.RECOVERED and _has_ended(alert):
        return f"ended at {heading}"
    if alert.kind is Kind.RECOVERED:
        return f"is back on track: now heading for {heading}"
    if earlier := alert.details.earlier_forecast:
        return f"is now heading for {heading}, up from {percent(earlier, amount)}"
    return f"is heading for {heading}"


def _figures(alert: Alert) -> Iterator[str]:
    if alert.actual is None:
        return
    of = (
        f" of {dollars(alert.amount)} ({percent(alert.actual, alert.amount)})"
        if alert.amount
        else ""
    )
    yield f"Spent {dollars(alert.actual)}{of}"
    low, high = alert.forecast_low, alert.forecast_high
    if alert.forecast is not None and low != high:
        yield f"Forecast {dollars(alert.forecast)} (likely {dollars(low)} to {dollars(high)})"
    elif alert.forecast not in (None, alert.actual):
        yield f"Forecast {dollars(alert.forecast)}"
    if alert.runs_out:
        yield f"Runs out about {short_date(alert.runs_out)}"
    yield from filter(None, (phrases.chance_phrase(alert), phrases.lasting_phrase(alert)))


def _jumps(alert: Alert) -> Iterator[str]:
    return (f"Jump in usage: {phrases.driver_phrase(jump)}" for jump in alert.details.jumps)


def _causes(alert: Alert) -> Iterator[str]:
    yield from _jumps(alert)
    if alert.kind is Kind.ANOMALY:
        return  # Its headline has said it.
    jumped = {(jump.product, jump.tags) for jump in alert.details.jumps}
    rises = (each for each in alert.details.drivers if (each.product, each.tags) not in jumped)
    yield from (f"↑ {phrases.driver_phrase(rise)}" for rise in rises)
    if products := alert.details.products:
        yield "Most spent on: " + ", ".join(f"{tidy(label(p))} {dollars(c)}" for p, c in products)


def _notice(alert: Alert) -> Message:
    details, icon = alert.details, ICONS[alert.kind]
    reason = tidy(details.reason or "", 1200)
    if alert.kind is Kind.PROBLEM:
        advice = "Its overruns will go unseen until this is mended. `ddbudget doctor` can help."
        cause, _, detail = reason.partition(": ")
        headline = f"{tidy(alert.budget or 'A budget')} cannot alert: {tidy(cause)}"
        return Message(icon, headline, [detail, advice])
    if alert.kind is Kind.STALE:
        advice = "Overruns may go unseen until it is back. Run `ddbudget status` to see why."
        return Message(icon, f"Datadog budget data is stale: {reason}", [advice])
    if details.commitment:
        message = _commitments(details.commitment, *details.other_commitments)
        return replace(message, footer=freshness(alert))
    if alert.kind is Kind.FRESH:
        return Message(icon, "Datadog budget data is fresh again", footer=freshness(alert))
    return Message(icon, f"Datadog budget notice: {alert.kind}")


def _commitments(*commitments: Commitment) -> Message:
    icon, first = ICONS[Kind.COMMITMENT], commitments[0]
    products = [tidy(label(each.product)) for each in commitments]
    cost = dollars(sum((each.on_demand for each in commitments), Decimal(0)))
    if len(commitments) == 1:
        name = phrases.commitment_name(first)
        headline = f"The {name} for {products[0]} will not last the month: about {cost} on demand"
        return Message(icon, headline, [_commitment_facts(first)])
    return Message(
        icon,
        f"On-demand cost is rising to about {cost} this month for {', '.join(products)}",
        items=[
            f"• {product}: {_commitment_facts(each)}"
            for product, each in zip(products, commitments, strict=True)
        ],
    )


def _commitment_facts(commitment: Commitment) -> str:
    last = commitment.last_on_demand
    against = "" if last is None else f", against {dollars(last) if last else 'none'} last month"
    return f"{phrases.commitment_phrase(commitment)}{against}."


def _digest(alert: Alert) -> Message:
    details = alert.details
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
    notes = (freshness(alert), "In brackets: the change since the last digest" if changes else None)
    return Message(
        icon=ICONS[alert.kind],
        headline=f"{headline}: {_verdict(alert)}",
        paragraphs=["\n".join(account)] if account else (),
        items=[standing_line(line) for line in details.lines],
        more=details.more,
        footer=". ".join(filter(None, notes)) or None,
    )


def _verdict(digest: Alert) -> str:
    count = len(digest.details.lines) + digest.details.more
    if digest.data_through is None and all(line.actual is None for line in digest.details.lines):
        return "no figures yet"
    if not count:
        return f"the account is heading for {dollars(digest.forecast)}"
    return f"{digest.details.at_risk:,} of {count:,} over or heading over"


def _closed(alert: Alert) -> Message:
    def against(final: Decimal | None, estimate: Decimal | None) -> str:
        if final is None or estimate is None or abs(estimate - final) < 1:
            return ""
        side = "high" if estimate > final else "low"
        return f" (our estimate was {dollars(abs(estimate - final))} too {side})"

    when = period_name(alert.period) if alert.period else "the month"
    total = f"{dollars(alert.actual)}{against(alert.actual, alert.details.estimate)}"
    return Message(
        icon=ICONS[alert.kind],
        headline=f"Datadog's bill for {when} closed at {total}",
        items=[
            f"{STATUS_ICONS[line.status]} {tidy(line.name)}: {dollars(line.actual)} of "
            f"{dollars(line.amount)}{against(line.actual, line.earlier)}"
            if line.actual is not None and not line.unmatched
            else standing_line(line)
            for line in alert.details.lines
        ],
        more=alert.details.more,
        footer=freshness(alert),
    )
