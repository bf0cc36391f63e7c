"""All that one run of the watch has found."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property

from ddbudget.domain.calendar import HOUR
from ddbudget.domain.forecast.account import AccountForecast
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget.domain.standing.result import Result
from ddbudget.domain.surges.incidents import Impact, Incident
from ddbudget.domain.surges.pricing import Pricing
from ddbudget.domain.surges.scan import Scan
from ddbudget.domain.surges.surge import Origin, Surge

UNNOTICED = 4 * HOUR
"""If the daily figures have less of a surge than this, it has not moved the forecast."""


@dataclass(frozen=True)
class Survey:
    scans: Sequence[Scan]
    incidents: Sequence[Incident] = ()
    endings: Mapping[tuple[Origin, datetime], Surge] = field(default_factory=dict)
    """The announced surges that are over, with their whole cost, by series and first hour."""
    evaluation: Evaluation | None = None
    """Where the budgets that the incidents fall on stand, by the daily figures."""

    def ended(self, told: Surge) -> Surge | None:
        return self.endings.get((told.origin, told.since))

    def result(self, impact: Impact) -> Result | None:
        return self._results.get(impact.name or "")

    def if_lasting(self, impact: Impact) -> Decimal | None:
        """Where the budget's period ends, should these surges go on."""
        evaluation, result = self.evaluation, self.result(impact)
        if evaluation is None or result is None:
            return None
        seen, since = evaluation.usage_through, min(each.since for each in impact.surges)
        if seen and (since + UNNOTICED).date() <= seen:
            return result.forecast_if_lasting  # The forecast has a part of it already.
        return evaluation.end_with(result, impact.extra_usage())

    @cached_property
    def _results(self) -> dict[str, Result]:
        results = self.evaluation.standing.results if self.evaluation else ()
        return {result.name: result for result in results}


def price_endings(
    scans: Sequence[Scan], forecast: AccountForecast, told: Collection[Surge]
) -> dict[tuple[Origin, datetime], Surge]:
    """Those of the announced surges that are seen to be over."""
    endings = {}
    for scan in scans:
        pricing = Pricing(scan, forecast)
        for surge in told:
            stretch = scan.followed.get((surge.origin, surge.since))
            if stretch and stretch.over and surge.product in pricing.products:
                (priced,) = pricing.price(surge.product, [(surge.origin, stretch)])
                endings[surge.origin, surge.since] = priced.surge
    return endings
