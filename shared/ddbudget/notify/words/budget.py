"""An alert with one budget's figures: how far over, by when, and why."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.details import AnomalyDetails, ThresholdDetails, WorseDetails
from ddbudget.domain.calendar import Period, short_date
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.money import dollars
from ddbudget.domain.spend.products import label
from ddbudget.notify import phrases
from ddbudget.notify.message import Chart, Message, tidy
from ddbudget.notify.phrases import percent, period_name
from ddbudget.notify.words.signs import ICONS, freshness


def threshold(alert: Alert, details: ThresholdDetails) -> Message:
    return about_budget(alert, details, _headline(alert, details))


def anomaly(alert: Alert, details: AnomalyDetails) -> Message:
    """A jump that crosses no threshold needs no chart of the budget."""
    jumps = "; ".join(map(phrases.driver_phrase, details.drivers))
    headline = f"{tidy(alert.budget or '')} has a jump in usage: {jumps}"
    return _with_figures(alert, headline, jump_lines(details.jumps))


def about_budget(alert: Alert, details: ThresholdDetails, headline: str) -> Message:
    """A budget's figures, bar, causes and chart, under any headline."""
    chart = None
    if details.curve and alert.data_through and alert.amount and alert.actual is not None:
        title = f"Spend to {short_date(alert.data_through)}, then forecast"
        chart = Chart(title, details.curve, alert.amount)
    mentions = [details.mention] if details.mention else ()
    return replace(_with_figures(alert, headline, _causes(details)), chart=chart, mentions=mentions)


def _with_figures(alert: Alert, headline: str, causes: Iterable[str]) -> Message:
    amount, actual, bar = alert.amount, alert.actual, None
    if amount and actual is not None:
        bar = phrases.bar(actual, alert.forecast or actual, amount)
    return Message(
        icon=ICONS[alert.kind],
        headline=headline,
        bar=bar,
        paragraphs=list(filter(None, ("\n".join(_figures(alert)), "\n".join(causes)))),
        footer=freshness(alert.data_through, alert.details.basis),
    )


def _has_ended(alert: Alert) -> bool:
    return bool(alert.period and alert.data_through == Period.parse(alert.period).last.last_day)


def _headline(alert: Alert, details: ThresholdDetails) -> str:
    name, amount = tidy(alert.budget or ""), alert.amount
    when = period_name(alert.period) if alert.period else "this period"
    budget = f"its {phrases.amount_phrase(alert)} budget for {when}"
    if alert.kind is Kind.OVER and amount and alert.actual is not None:
        bound = "at least " if alert.forecast is None else ""  # A month has no figures.
        return f"{name} is {bound}{dollars(alert.actual - amount)} over {budget}"
    if not amount or alert.actual is None or alert.forecast is None:
        return f"{name}: {alert.kind.replace('_', ' ')} on {budget}"
    if alert.kind is Kind.WARNING:
        return f"{name} has spent {percent(alert.actual, amount)} of {budget}"
    heading = f"{dollars(alert.forecast)}, {percent(alert.forecast, amount)} of {budget}"
    return f"{name} {_outlook(alert, details, heading, amount)}"


def _outlook(alert: Alert, details: ThresholdDetails, heading: str, amount: Decimal) -> str:
    if alert.kind is Kind.RECOVERED and _has_ended(alert):
        return f"ended at {heading}"
    if alert.kind is Kind.RECOVERED:
        return f"is back on track: now heading for {heading}"
    if isinstance(details, WorseDetails) and details.earlier_forecast:
        return f"is now heading for {heading}, up from {percent(details.earlier_forecast, amount)}"
    return f"is heading for {heading}"


def _figures(alert: Alert) -> Iterator[str]:
    if alert.actual is None:
        return
    of = ""
    if alert.amount:
        part = percent(alert.actual, alert.amount)
        part = f", or {part}" if alert.details.currency else f" ({part})"
        of = f" of {phrases.amount_phrase(alert)}{part}"
    yield f"Spent {dollars(alert.actual)}{of}{phrases.shared_phrase(alert.details.shared)}"
    low, high = alert.forecast_low, alert.forecast_high
    if alert.forecast is not None and low != high:
        yield f"Forecast {dollars(alert.forecast)} (likely {dollars(low)} to {dollars(high)})"
    elif alert.forecast not in (None, alert.actual):
        yield f"Forecast {dollars(alert.forecast)}"
    if alert.runs_out:
        yield f"Runs out about {short_date(alert.runs_out)}"
    yield from filter(None, (phrases.chance_phrase(alert), phrases.lasting_phrase(alert)))


def jump_lines(jumps: Iterable[Driver]) -> Iterator[str]:
    return (f"Jump in usage: {phrases.driver_phrase(jump)}" for jump in jumps)


def _causes(details: ThresholdDetails) -> Iterator[str]:
    yield from jump_lines(details.jumps)
    jumped = {(jump.product, jump.tags) for jump in details.jumps}
    rises = (each for each in details.drivers if (each.product, each.tags) not in jumped)
    yield from (f"↑ {phrases.driver_phrase(rise)}" for rise in rises)
    if products := details.products:
        yield "Most spent on: " + ", ".join(f"{tidy(label(p))} {dollars(c)}" for p, c in products)
