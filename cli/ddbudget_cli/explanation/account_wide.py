"""Where to look next, from the usage that Datadog reports without tags. All of it is optional."""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date, datetime
from functools import partial

from ddbudget.datadog.errors import DatadogError, UnreachableError
from ddbudget.datadog.transport import Transport
from ddbudget.domain.calendar import DAY, Month, midnight, short_date
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.spend.products import label
from ddbudget_cli.datadog import insights
from ddbudget_cli.explanation.onset import WEEK, hours_needed, onset
from ddbudget_cli.explanation.sections import say, section
from ddbudget_cli.output.counting import quantity
from ddbudget_cli.output.tables import plain_table
from ddbudget_cli.output.terminal import out, printable, warn

MOST_ROWS = 10

Insight = Callable[[Transport], None]


def relevant(
    products: Collection[str], drivers: Sequence[Driver], through: date, now: datetime
) -> dict[str, Insight]:
    """What is worth asking about a budget that pays for these products, by its name."""
    found: dict[str, Insight] = {}
    if jumps := [(driver.product, driver.since) for driver in drivers if driver.since]:
        found["the hour in which a rise began"] = partial(_print_onsets, jumps=jumps, now=now)
    if any("timeseries" in product for product in products):
        found["top custom metrics"] = partial(_print_metrics, month=Month.of(through))
    if any(product.startswith("logs_") for product in products):
        found["log volume by index"] = partial(_print_indexes, through=through)
    return found


def print_insights(wanted: dict[str, Insight], transport: Transport) -> None:
    for name, insight in wanted.items():
        try:
            insight(transport)
        except DatadogError as error:
            warn(f"could not fetch {name}: {error}")
            if isinstance(error, UnreachableError):
                return


def _print_onsets(transport: Transport, jumps: Sequence[tuple[str, date]], now: datetime) -> None:
    lines = list(_onsets(transport, jumps, now))
    section("When each rise began (account-wide)")
    for line in lines:
        say(line)


def _onsets(
    transport: Transport, jumps: Sequence[tuple[str, date]], now: datetime
) -> Iterator[str]:
    for product, day in jumps:
        start, end = hours_needed(day)
        measures = insights.hourly_usage(transport, product, start, min(end, now))
        steps = [(step, name) for name, usage in measures.items() if (step := onset(usage, day))]
        if steps:
            (ratio, hour), measure = max(steps)
            found = f"{short_date(hour.date())} {hour:%H:%M} UTC, {measure} {ratio - 1:+,.0%}"
        elif measures:
            found = f"no hour near {short_date(day)} stands out in the account's usage"
        else:
            found = "no hourly usage to go by"
        yield f"- {label(product)}: {found}"


def _print_metrics(transport: Transport, month: Month) -> None:
    metrics = insights.custom_metrics(transport, month)
    section("Top custom metrics, in timeseries an hour (account-wide)")
    if not metrics:
        say("Datadog lists none.")
        return
    whole = sum(metric.average for metric in metrics)
    table = plain_table("Metric", right=("Average", "Peak", "Share"))
    for metric in metrics[:MOST_ROWS]:
        peak = "–" if metric.peak is None else quantity(metric.peak)
        share = f"{metric.average / whole:.1%}"
        table.add_row(printable(metric.name), quantity(metric.average), peak, share)
    out().print(table)


def _print_indexes(transport: Transport, through: date) -> None:
    end = midnight(through + DAY)
    middle = end - WEEK
    weeks = [
        (
            sum(events for hour, events in hours.items() if hour >= middle),
            sum(events for hour, events in hours.items() if hour < middle),
            index,
        )
        for index, hours in insights.logs_by_index(transport, middle - WEEK, end).items()
    ]
    section("Log volume by index, in events (account-wide)")
    if not weeks:
        say("Datadog lists none.")
        return
    table = plain_table("Index", right=(f"Week to {short_date(through)}", "Week before", "Change"))
    for latest, before, index in sorted(weeks, reverse=True)[:MOST_ROWS]:
        earlier = (quantity(before), f"{latest / before - 1:+,.0%}") if before else ("–", "–")
        table.add_row(printable(index), quantity(latest), *earlier)
    out().print(table)
