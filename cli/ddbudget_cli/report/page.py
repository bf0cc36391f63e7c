"""Fills the page's templates. Every value that goes into one is escaped by Jinja2."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from jinja2 import Environment, PackageLoader, StrictUndefined

from ddbudget.domain.calendar import Month, Period, short_date
from ddbudget.domain.forecast.drivers import Driver
from ddbudget.domain.money import dollars
from ddbudget.domain.spend.products import label
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result, Standing, Status
from ddbudget.notify import phrases
from ddbudget_cli.output.exclusion import exception_phrase
from ddbudget_cli.report import chart, costs, figures, variance
from ddbudget_cli.report.course import course
from ddbudget_cli.report.history import History
from ddbudget_cli.report.months import MonthSpend, monthly_spend


@dataclass(frozen=True, slots=True)
class Card:
    """All that the page says of one budget."""

    anchor: str
    result: Result
    chart: chart.Chart | None
    drivers: Sequence[Driver]
    anomalies: Sequence[Driver]
    spent_before: Decimal
    ended: bool
    """Whether the cost of its whole period is known."""

    @property
    def status(self) -> Status:
        """A budget that cannot alert may be under its amount, but is hardly on track."""
        status = self.result.status
        return Status.NO_DATA if self.result.problem and status is Status.OK else status

    @property
    def verdict(self) -> str:
        if self.status is Status.NO_DATA and not self.result.no_data:
            return "matches nothing" if self.result.unmatched else "no usage"
        if self.ended and self.status is Status.OK:
            return "within budget"
        return phrases.STATUS_WORDS[self.status]


def render(evaluation: Evaluation, history: History, *, simulated: bool = False) -> str:
    standing, allocation = evaluation.standing, evaluation.allocation
    spend = monthly_spend(evaluation)
    cards = _cards(evaluation, spend)
    return (
        environment()
        .get_template("page.html")
        .render(
            standing=standing,
            account=evaluation.months.account,
            simulated=simulated,
            cards=cards,
            tables=variance.tables(evaluation, (card.result for card in cards), spend),
            anchors={card.result.name: card.anchor for card in cards},
            troubled=[card for card in cards if card.status is not Status.OK],
            anomalies=sorted(
                ((card, jump) for card in cards for jump in card.anomalies),
                key=lambda each: -each[1].extra_per_day,
            ),
            warnings=_other_warnings(standing),
            by_product=costs.by_product(allocation) if allocation else [],
            by_tag=costs.by_tag(allocation) if allocation else {},
            history=history,
        )
    )


def _other_warnings(standing: Standing) -> list[str]:
    """Those that no budget's card already gives."""
    faults = tuple(filter(None, (result.unmatched or result.silent for result in standing.results)))
    return [each for each in standing.warnings if not each.endswith(faults)]


def _cards(evaluation: Evaluation, spend: Mapping[Month, MonthSpend]) -> list[Card]:
    """The worst first."""
    results = sorted(evaluation.standing.results, key=lambda result: result.urgency)
    through = evaluation.standing.data_through
    rises = evaluation.drivers(r for r in results if r.status is not Status.OK)
    jumps = evaluation.drivers((r for r in results if r.anomalies), anomalous=True)
    cards = [
        Card(
            f"budget-{place}",
            result,
            chart.chart(drawn) if (drawn := course(evaluation, result, spend)) else None,
            rises.get(result.name, ()),
            jumps.get(result.name, ()),
            evaluation.spent_before(result.budget),
            ended=through == Period.parse(result.budget.period).last.last_day,
        )
        for place, result in enumerate(results, 1)
    ]
    return sorted(cards, key=lambda card: -card.status.severity)


def _scope_phrase(scope: Scope) -> str:
    tags = (
        " or ".join(f"{key}:{value}" if value else f"no {key} tag" for value in values)
        for key, values in scope.tags
    )
    parts = (*tags, " or ".join(scope.products), " or ".join(scope.orgs))
    return (" · ".join(filter(None, parts)) or "all spend") + exception_phrase(scope)


def environment() -> Environment:
    templates = Environment(
        loader=PackageLoader("ddbudget_cli.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["plot"] = chart
    templates.filters.update(
        amount_phrase=phrases.amount_phrase,
        change=figures.change,
        chance_phrase=phrases.chance_phrase,
        column_dollars=figures.column_dollars,
        commitment_name=phrases.commitment_name,
        commitment_phrase=phrases.commitment_phrase,
        dollars=dollars,
        driver_phrase=phrases.driver_phrase,
        label=label,
        lasting_phrase=phrases.lasting_phrase,
        percent_of=phrases.percent,
        period_name=phrases.period_name,
        price=figures.price,
        quantity=figures.quantity,
        rounded=figures.rounded,
        scope_phrase=_scope_phrase,
        short_date=short_date,
        short_dollars=figures.short_dollars,
        variance_percent=figures.variance_percent,
        width=figures.width,
    )
    return templates
