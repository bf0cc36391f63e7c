"""How a budget's figures come about: product by product, what changed, and the commitments."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from math import fsum

from rich.table import Table

from ddbudget.domain.calendar import short_date
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.money import ZERO, cents, dollars
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.products import Aggregation, known_aggregation, label
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result
from ddbudget.notify.phrases import STATUS_WORDS, driver_phrase, period_name
from ddbudget_cli.explanation.sections import say, section
from ddbudget_cli.output.counting import quantity
from ddbudget_cli.output.standing import plain_table
from ddbudget_cli.output.terminal import out, printable

_BILLED_ON = {
    Aggregation.SUM: "sum",
    Aggregation.AVERAGE: "average",
    Aggregation.HIGH_WATER: "peak",
}
_BASES = {
    Basis.ESTIMATED: "An estimate: Datadog's cost so far, split by each product's usage.",
    Basis.HISTORICAL: "Datadog's final cost, split by each product's usage.",
    Basis.ATTRIBUTED: "Datadog's own attribution of its final cost.",
}


def print_summary(result: Result) -> None:
    budget = result.budget
    heading = f"{result.name}, {period_name(budget.period)}: {STATUS_WORDS[result.status]}"
    out().print(printable(heading), style="bold", soft_wrap=True)
    say(f"Covers {_scope(budget.scope)}.")
    if result.actual is not None:
        of_amount = f" of {dollars(budget.amount)}" if budget.amount else ""
        say(f"Spent {dollars(result.actual, exact=True)}{of_amount}.")
    if result.forecast != result.actual:
        low, high = dollars(result.forecast_low), dollars(result.forecast_high)
        spread = "" if low == high else f" (80% range {low} to {high})"
        runs_out = f"; runs out about {short_date(result.runs_out)}" if result.runs_out else ""
        say(f"Forecast {dollars(result.forecast)}{spread}{runs_out}.")
    if result.no_data:
        say(f"No data: {result.no_data.reason}")
    if result.unmatched:
        say(f"It {result.unmatched}")


def print_products(evaluation: Evaluation, result: Result, spend: Mapping[str, Decimal]) -> None:
    allocation = evaluation.allocation
    assert allocation is not None
    section(f"By product, through {short_date(allocation.through)}")
    say(_BASES[allocation.basis])
    out().print(_table(evaluation, allocation, result, spend))
    say("Spent is the account's cost times the share.")
    if unallocated := [label(product) for product in allocation.unallocated if product in spend]:
        say(f"Unallocated, and so counted as untagged: {', '.join(unallocated)}.")


def changes(evaluation: Evaluation, result: Result) -> list[Driver]:
    """The budget's anomalies, and its other large rises."""
    jumps = evaluation.drivers([result], anomalous=True)[result.name]
    jumped = {(jump.product, jump.since) for jump in jumps}
    rises = evaluation.drivers([result])[result.name]
    return [*jumps, *(rise for rise in rises if (rise.product, rise.since) not in jumped)]


def print_changes(evaluation: Evaluation, drivers: Sequence[Driver]) -> None:
    section("What changed")
    for driver in drivers:
        say(f"- {driver_phrase(driver)}")
    if evaluation.standing.basis is not Basis.ESTIMATED:
        say("The month is final, and rises are traced only while it is estimated.")
    elif not drivers:
        say("No rise in usage stands out.")


def print_commitments(evaluation: Evaluation, spend: Mapping[str, Decimal]) -> None:
    commitments = [each for each in evaluation.standing.commitments if each.product in spend]
    if not commitments:
        return
    section("Commitments (account-wide)")
    table = plain_table("Product", right=("Committed", "Used", "Runs out", "On demand", "Unused"))
    for each in commitments:
        table.add_row(
            printable(label(each.product)),
            dollars(each.cost),
            f"{each.used:.0%}",
            short_date(each.runs_out) if each.runs_out else "",
            *(dollars(cost) if cost else "" for cost in (each.on_demand, each.unused)),
        )
    out().print(table)
    say("On demand and unused are as expected by month end.")


def _table(
    evaluation: Evaluation, allocation: Allocation, result: Result, spend: Mapping[str, Decimal]
) -> Table:
    scope = result.budget.scope
    forecast = evaluation.forecast(scope)
    parts = {part.product.product: part for part in forecast.lines} if forecast else {}
    running = allocation.through < allocation.month.last_day
    ends = {p: cents(parts[p].end) if running and p in parts else spend[p] for p in spend}
    account, usage = allocation.spend(Scope()), dict(_usage(evaluation, scope, list(spend)))

    figures = ("Usage", "Account", "Share", "Spent", "Forecast")
    table = plain_table("Product", "Billed on", right=figures)
    for product in sorted(spend, key=lambda product: (-ends[product], product)):
        billing = (
            parts[product].product.months.aggregation
            if product in parts
            else known_aggregation(product)
        )
        table.add_row(
            printable(label(product)),
            _BILLED_ON[billing],
            quantity(usage[product]) if product in usage else "–",
            dollars(account[product]),
            f"{spend[product] / account[product]:.1%}" if account[product] else "–",
            dollars(spend[product], exact=True),
            dollars(ends[product]),
        )
    _add_other_months(table, evaluation, result, this_month=sum(ends.values(), ZERO))
    totals = dollars(result.actual, exact=True), dollars(result.forecast)
    table.add_row("Total", *[""] * 4, *totals, style="bold")
    if not running and result.forecast == result.actual:
        table.columns.pop()  # Nothing is left to forecast.
    return table


def _add_other_months(
    table: Table, evaluation: Evaluation, result: Result, *, this_month: Decimal
) -> None:
    """Rows for the rest of a longer period, so that the columns add up to its totals."""
    if before := evaluation.spent_before(result.budget):
        table.add_row("earlier months", *[""] * 4, dollars(before, exact=True), dollars(before))
    if result.forecast is not None and not result.budget.period.endswith(evaluation.month):
        later = result.forecast - before - this_month
        table.add_row("later months", *[""] * 5, dollars(later))


def _usage(
    evaluation: Evaluation, scope: Scope, products: Sequence[str]
) -> Iterator[tuple[str, float]]:
    billing, month = evaluation.billing, evaluation.month
    table = billing.month(month).usage.data
    # Usage is not fetched for an attributed month, so what we hold may cover only part of it.
    attributed = evaluation.standing.basis is Basis.ATTRIBUTED
    if table is None or (attributed and billing.usage_clock(month).through != month.last_day):
        return
    rows = table.within(scope)
    for product in products:
        if column := billing.catalogue.column(product, table.columns):
            yield product, fsum(column[row] for row in rows)


def _scope(scope: Scope) -> str:
    parts = [
        " or ".join(f"no {key} tag" if value is None else f"{key}:{value}" for value in values)
        for key, values in scope.tags
    ]
    parts += [f"products {', '.join(scope.products)}"] if scope.products else []
    parts += [f"orgs {', '.join(scope.orgs)}"] if scope.orgs else []
    return "; ".join(parts) or "the whole account"
