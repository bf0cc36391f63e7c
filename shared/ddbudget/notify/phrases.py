"""The phrases that messages, the command line and the report share."""

from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.alerts.budget_row import BudgetRow
from ddbudget.domain.budgets.period_budget import PeriodBudget
from ddbudget.domain.calendar import Period, short_date
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.money import dollars, money
from ddbudget.domain.spend.products import label
from ddbudget.domain.standing.result import Result, Status
from ddbudget.notify.message import tidy

BAR_CELLS = 16
SAME_FORECAST = Decimal("0.01")
"""Forecasts within this part of each other are not both worth saying."""
STATUS_WORDS = {
    Status.OVER: "over",
    Status.FORECAST_OVER: "heading over",
    Status.WARNING: "warning",
    Status.NO_DATA: "no data",
    Status.OK: "on track",
}


def period_name(period: str) -> str:
    """Such as `Dec 2026`, or `Jan–Mar 2027`."""
    span = Period.parse(period)
    first, last = span.first.first_day, span.last.first_day
    if first == last:
        return f"{first:%b %Y}"
    return f"{first:%b}–{last:%b %Y}" if first.year == last.year else f"{first:%b %Y}–{last:%b %Y}"


def percent(part: Decimal, whole: Decimal) -> str:
    """Never rounded to 100%, which would hide the side of the line that it is on."""
    ratio = part / whole * 100
    if part == whole or not 99.5 <= ratio <= 100.5:
        return f"{ratio:,.0f}%"
    return f"{max(ratio, Decimal('100.1')) if part > whole else min(ratio, Decimal('99.9')):.1f}%"


def chance(probability: float) -> str:
    """Never 0% or 100%, as no forecast is certain."""
    whole = round(probability * 100)
    return "over 99%" if whole > 99 else "under 1%" if whole < 1 else f"{whole}%"


def chance_phrase(figures: Result | Alert) -> str | None:
    """Such as `Chance of going over: 82%`. None once the outcome is known."""
    amount = _amount(figures)
    if figures.chance_over is None or amount is None or figures.actual is None:
        return None
    if figures.actual > amount or figures.forecast_high == figures.actual:
        return None
    return f"Chance of going over: {chance(figures.chance_over)}"


def lasting_phrase(figures: Result | Alert, jump: str = "the jump") -> str | None:
    """Such as `If the jump lasts: $1,340, 134% of the budget`. None if the forecast says that."""
    lasting, forecast, amount = figures.forecast_if_lasting, figures.forecast, _amount(figures)
    if lasting is None or (forecast and abs(lasting - forecast) < forecast * SAME_FORECAST):
        return None
    part = f", {percent(lasting, amount)} of the budget" if amount else ""
    return f"If {jump} lasts: {dollars(lasting)}{part}"


def _amount(figures: Result | Alert) -> Decimal | None:
    return figures.budget.amount if isinstance(figures, Result) else figures.amount


def amount_phrase(budget: PeriodBudget | BudgetRow | Alert) -> str:
    """Such as `$10,000`, or for a budget in another currency `$10,000 (EUR 9,200)`."""
    terms = budget.details if isinstance(budget, Alert) else budget
    if terms.currency and terms.own_amount:
        return f"{dollars(budget.amount)} ({money(terms.own_amount, terms.currency)})"
    return dollars(budget.amount)


def shared_phrase(shared: Decimal | None) -> str:
    """To follow what a budget has spent."""
    return f", of which {dollars(shared)} is shared" if shared else ""


def signed(amount: Decimal) -> str:
    return f"+{dollars(amount)}" if amount >= 0 else dollars(amount)


def bar(actual: Decimal, forecast: Decimal, amount: Decimal) -> str:
    """Spent █, forecast ▒ and the room that is left ░, with │ at the amount."""
    scale = BAR_CELLS / max(actual, forecast, amount)
    line = max(1, round(amount * scale))

    def cells(cost: Decimal) -> int:
        count = max(0, round(cost * scale))
        return max(count, line + 1) if cost > amount else min(count, line)

    drawn = ("█" * cells(actual)).ljust(cells(forecast), "▒").ljust(line, "░")
    return f"{drawn[:line]}│{drawn[line:]}"


def driver_phrase(driver: Driver) -> str:
    """Such as `indexed logs, service:checkout-api, +$310 a day since 14 Dec`."""
    when = f"since {short_date(driver.since)}" if driver.since else "on last month"
    subject = ", ".join(map(tidy, (label(driver.product), *driver.tags)))
    surge = " (a surge, taken to last)" if driver.is_surge else ""
    return f"{subject}, {signed(driver.extra_per_day)} a day {when}{surge}"


def commitment_name(commitment: Commitment) -> str:
    """What includes a product's usage: its commitment, its allotment, or the two together."""
    if not commitment.cost:
        return "allotment"
    return "commitment with allotment" if commitment.allotted else "commitment"


def commitment_phrase(commitment: Commitment) -> str:
    """Such as `53% of the allotment is used; it runs out about 19 Dec; $90 on demand…`."""
    bound = " or less" if may_include_more(commitment) else ""
    clauses = [f"{used_percent(commitment)}{bound} of {_included(commitment)} is used"]
    if commitment.runs_out:
        ends = "it ran out on" if commitment.used > 1 else "it runs out about"
        clauses.append(f"{ends} {short_date(commitment.runs_out)}")
    if commitment.on_demand:
        clauses.append(f"{dollars(commitment.on_demand)} on demand is expected by month end")
    elif commitment.unused:
        clauses.append(f"{dollars(commitment.unused)} is expected to go unused")
    else:
        clauses.append("nothing on demand is expected")
    return "; ".join(clauses)


def used_percent(commitment: Commitment) -> str:
    return percent(Decimal(str(commitment.used)), Decimal(1))


def may_include_more(commitment: Commitment) -> bool:
    """Whether an allotment of unknown size may make the part that is used smaller than it seems."""
    return commitment.allotted is None and commitment.runs_out is None


def _included(commitment: Commitment) -> str:
    cost, allotted = dollars(commitment.cost), commitment.allotted
    if not commitment.cost:
        return "the allotment"
    if allotted is None:
        return f"what is included (a {cost} commitment, and any allotment)"
    if allotted:
        committed = 1 - round(allotted, 2)
        return f"what is included ({committed:.0%} committed for {cost}, {allotted:.0%} allotted)"
    return f"the {cost} commitment"
