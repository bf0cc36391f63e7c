"""How a budget's figures come about: product by product, what changed, and the commitments."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from math import fsum

from rich.table import Table

from ddbudget.domain.calendar import short_date
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.forecast.product_share import ProductShare
from ddbudget.domain.money import ZERO, cents, dollars
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.products import Aggregation, known_aggregation, label
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result
from ddbudget.notify.phrases import (
    STATUS_WORDS,
    amount_phrase,
    chance_phrase,
    driver_phrase,
    lasting_phrase,
    may_include_more,
    period_name,
    used_percent,
)
from ddbudget_cli.explanation.sections import say, section
from ddbudget_cli.output.counting import quantity
from ddbudget_cli.output.exclusion import exception_phrase
from ddbudget_cli.output.standing import when_it_alerts
from ddbudget_cli.output.tables import plain_table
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
        of_amount = f" of {amount_phrase(budget)}" if budget.amount else ""
        say(f"Spent {dollars(result.actual, exact=True)}{of_amount}.")
    if result.forecast not in (None, result.actual):
        low, high = dollars(result.forecast_low), dollars(result.forecast_high)
        spread = "" if low == high else f" (80% range {low} to {high})"
        runs_out = f"; runs out about {short_date(result.runs_out)}" if result.runs_out else ""
        say(f"Forecast {dollars(result.forecast)}{spread}{runs_out}.")
    _print_outlook(result)
    if result.no_data:
        say(f"No data: {result.no_data.reason}")
    if fault := result.unmatched or result.silent:
        say(f"It {fault}")


def _print_outlook(result: Result) -> None:
    if chance := chance_phrase(result):
        say(f"{chance}{when_it_alerts(result)}.")
    if lasting := lasting_phrase(result):
        say(f"{lasting}.")


def spend_by_product(
    evaluation: Evaluation, allocation: Allocation, result: Result
) -> dict[str, Decimal]:
    """With a zero for each product that is in the forecast, but has cost nothing so far."""
    scope = result.budget.scope
    return {**dict.fromkeys(_shares(evaluation, scope), ZERO), **allocation.spend(scope)}


def print_products(evaluation: Evaluation, result: Result, spend: Mapping[str, Decimal]) -> None:
    allocation = evaluation.allocation
    assert allocation is not None
    section(f"By product, through {short_date(allocation.through)}")
    say(_BASES[allocation.basis])
    out().print(_table(evaluation, allocation, result, spend))
    say("Spent is the account's cost times the share.")
    if unallocated := [label(product) for product in allocation.unallocated if spend.get(product)]:
        say(f"Unallocated, and so counted as untagged: {', '.join(unallocated)}.")


def print_estimates(evaluation: Evaluation, result: Result) -> None:
    shares = _shares(evaluation, result.budget.scope)
    if not (shares and _is_running(evaluation)):
        return
    section("What each forecast rests on")
    for product in sorted(shares, key=lambda product: (-shares[product].end, product)):
        estimate = shares[product].product.estimate
        say(f"- {label(product)}: {estimate.method}, because {estimate.reason}")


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
    figures = ("Committed", "Allotted", "Used", "Runs out", "On demand", "Unused")
    optional = ("Allotted", "Unused", "Committed", "Runs out", "On demand")
    table = plain_table("Product", right=figures, optional=optional)
    for each in commitments:
        table.add_row(
            printable(label(each.product)),
            dollars(each.cost) if each.cost else "–",
            _allotted(each),
            f"{'≤' if may_include_more(each) else ''}{used_percent(each)}",
            short_date(each.runs_out) if each.runs_out else "",
            *(dollars(cost) if cost else "" for cost in (each.on_demand, each.unused)),
        )
    out().print(table)
    say("Allotted and used are parts of the usage that is included: committed plus allotted.")
    say("On demand and unused are as expected by month end.")


def _allotted(commitment: Commitment) -> str:
    if commitment.allotted is None:
        return "unknown"
    return f"{commitment.allotted:.0%}" if commitment.allotted else "–"


def _shares(evaluation: Evaluation, scope: Scope) -> dict[str, ProductShare]:
    forecast = evaluation.forecast(scope)
    return {share.product.name: share for share in forecast.shares} if forecast else {}


def _is_running(evaluation: Evaluation) -> bool:
    allocation = evaluation.allocation
    return allocation is not None and allocation.through < allocation.month.last_day


def _table(
    evaluation: Evaluation, allocation: Allocation, result: Result, spend: Mapping[str, Decimal]
) -> Table:
    scope = result.budget.scope
    shares, running = _shares(evaluation, scope), _is_running(evaluation)
    ends = {p: cents(shares[p].end) if running and p in shares else spend[p] for p in spend}
    account, usage = allocation.spend(Scope()), dict(_usage(evaluation, scope, list(spend)))

    figures = ("Usage", "Account", "Share", "Spent", "Forecast")
    optional = ("Billed on", "Usage", "Account", "Share", "Forecast")
    table = plain_table("Product", "Billed on", right=figures, optional=optional)
    for product in sorted(spend, key=lambda product: (-ends[product], product)):
        billing = (
            shares[product].product.usage.aggregation
            if product in shares
            else known_aggregation(product)
        )
        whole = account.get(product, ZERO)
        table.add_row(
            printable(label(product)),
            _BILLED_ON[billing],
            quantity(usage[product]) if product in usage else "–",
            dollars(whole),
            f"{spend[product] / whole:.1%}" if whole else "–",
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
    months, month = evaluation.months, evaluation.month
    usage = months.usage(month).tables.newest()
    # Usage is not fetched for an attributed month, so what we hold may cover only part of it.
    attributed = evaluation.standing.basis is Basis.ATTRIBUTED
    if usage is None or (attributed and evaluation.usage_through != month.last_day):
        return
    table = usage.data
    rows = table.within(scope, months.orgs)
    for product in products:
        if column := months.catalogue.column(product, table.columns):
            yield product, fsum(column[row] for row in rows)


def _scope(scope: Scope) -> str:
    parts = [
        " or ".join(f"no {key} tag" if value is None else f"{key}:{value}" for value in values)
        for key, values in scope.tags
    ]
    parts += [f"products {', '.join(scope.products)}"] if scope.products else []
    parts += [f"orgs {', '.join(scope.orgs)}"] if scope.orgs else []
    return ("; ".join(parts) or "the whole account") + exception_phrase(scope)
