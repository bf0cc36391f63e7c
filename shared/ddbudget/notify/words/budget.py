"""An alert with one budget's figures: how far over, by when, and why."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.calendar import Period, short_date
from ddbudget.domain.money import dollars
from ddbudget.domain.spend.products import label
from ddbudget.notify import phrases
from ddbudget.notify.message import Chart, Message, tidy
from ddbudget.notify.phrases import percent, period_name
from ddbudget.notify.words.signs import ICONS, freshness


def budget_alert(alert: Alert) -> Message:
    message = about_budget(alert, _headline(alert))
    # A jump that crosses no threshold needs no chart of the budget.
    return replace(message, chart=None) if alert.kind is Kind.ANOMALY else message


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


def jump_lines(alert: Alert) -> Iterator[str]:
    return (f"Jump in usage: {phrases.driver_phrase(jump)}" for jump in alert.details.jumps)


def _causes(alert: Alert) -> Iterator[str]:
    yield from jump_lines(alert)
    if alert.kind is Kind.ANOMALY:
        return  # Its headline has said it.
    jumped = {(jump.product, jump.tags) for jump in alert.details.jumps}
    rises = (each for each in alert.details.drivers if (each.product, each.tags) not in jumped)
    yield from (f"↑ {phrases.driver_phrase(rise)}" for rise in rises)
    if products := alert.details.products:
        yield "Most spent on: " + ", ".join(f"{tidy(label(p))} {dollars(c)}" for p, c in products)
