"""Asks for the estimated usage metrics, and has the domain find the surges that hold now.

The command line and the stack both run this.
"""

from collections.abc import Collection, Sequence
from datetime import datetime
from functools import cache

from ddbudget.datadog import usage_queries
from ddbudget.datadog.errors import DatadogError, MissingPermission, RequestLimit
from ddbudget.datadog.metrics import Metrics
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.budgets.settlement import Settlement, settle
from ddbudget.domain.calendar import HOUR
from ddbudget.domain.spend.products import label
from ddbudget.domain.surges.catalog import Catalog
from ddbudget.domain.surges.incidents import find_incidents
from ddbudget.domain.surges.owners import Owners
from ddbudget.domain.surges.scan import Scan, Window, mostly, scan
from ddbudget.domain.surges.signals import Watched, watched
from ddbudget.domain.surges.surge import Origin, Surge
from ddbudget.domain.surges.survey import Survey, price_endings
from ddbudget.jobs.evaluate import evaluate_settled, forecast
from ddbudget.jobs.load import Loader
from ddbudget.store import kinds

HOW_TO_SWITCH_ON = (
    "Datadog's application key lacks the permission timeseries_query, so a runaway is found in "
    "days, not hours. Add it to the key's scopes and to its owner's role, with "
    "apm_service_catalog_read to find each service's team. The daily check needs neither."
)
FOR_DETAILS = 3
"""The requests that are kept back from the catalog, to say what a surge is mostly made of."""
AROUND_ONSET = 6
"""The hours on each side of a surge's start that are compared to find that."""


class Surveyor:
    def __init__(self, metrics: Metrics, loader: Loader) -> None:
        self.window = Window.before(loader.now)
        self.warnings: list[str] = []
        self.failures: list[DatadogError] = []
        """A metric that could not be had spoils no other."""
        self._metrics, self._loader, self._snapshots = metrics, loader, loader.snapshots
        self._mostly = cache(self._ask_mostly)

    def survey(
        self, budgets: Sequence[Budget | InvalidBudget], told: Collection[Surge] = ()
    ) -> Survey:
        """Raises MissingPermission if the key may not read metrics."""
        loader = self._loader
        running, last = loader.running, loader.running.shift(-1)
        bills = [bill for month in (running, last) if (bill := loader.data(month).bill)]
        usage = loader.latest_usage(running).data or loader.latest_usage(last).data
        wanted = watched(bills, usage, loader.untested_catalogue)
        if not wanted:
            self.warnings.append("no product that has an estimated usage metric is on the bill yet")
        scans = [found for each in wanted if (found := self._scan(each, told))]
        catalog = self._catalog(scans)
        if catalog.next_page:
            self.warnings.append(
                "the Software Catalog is only partly read, so a service's team may be missing. "
                "Each run reads more"
            )
        survey = Survey(scans)
        if any(each.has_news for each in scans):  # Prices and budgets are slow to work out.
            fixed = loader.auto_amounts(budgets, running)
            settled = settle(budgets, loader.months, running, fixed).budgets
            survey = self._priced(
                scans, Owners(loader.months, bills, usage, settled, catalog.teams), told
            )
        self.warnings += self._snapshots.warnings
        return survey

    def explained(self, surge: Surge) -> Surge:
        """With what it is mostly made of, while requests are left to ask that."""
        found = self._mostly(surge.origin, surge.since, surge.excess)
        return surge.model_copy(update={"mostly": found})

    def _priced(self, scans: Sequence[Scan], owners: Owners, told: Collection[Surge]) -> Survey:
        loader = self._loader
        month, last = loader.running, loader.running.shift(-1)
        awaits_usage = loader.usage(last).tables.days and not loader.usage(month).tables.days
        # Until Datadog has a month's first figures, last month's prices serve.
        prices = forecast(
            loader, last if loader.data(month).bill is None or awaits_usage else month
        )
        self.warnings += prices.failures
        incidents = find_incidents(scans, prices, owners, month)
        affected = {i.name: i.budget for each in incidents for i in each.impacts if i.budget}
        settlement = Settlement(month, list(affected.values()))
        evaluation = evaluate_settled(settlement, loader) if affected else None
        return Survey(scans, incidents, price_endings(scans, prices, told), evaluation)

    def _scan(self, wanted: Watched, told: Collection[Surge]) -> Scan | None:
        query, window = usage_queries.whole_account(wanted), self.window
        try:
            found = scan(
                wanted, window, self._metrics.hourly(query, window.start, window.end), told
            )
        except MissingPermission:
            raise
        except DatadogError as error:
            self.failures.append(error)
            return None
        what = label(wanted.products[0])
        if not found.has_history:
            self.warnings.append(f"{what} cannot be watched yet: Datadog has no week of its metric")
        elif since := found.silent_since:
            self.warnings.append(
                f"a surge in {what} would not show: its metric has had no point since "
                f"{since:%Y-%m-%d %H:%M} UTC"
            )
        return found

    def _catalog(self, scans: Sequence[Scan]) -> Catalog:
        """Read with the requests that are left over, so a large one takes several runs."""
        now, month = self._loader.now, self._loader.running
        catalog = self._snapshots.get(kinds.CATALOG, month, month.shift(-1)) or Catalog()
        surging = {origin.service for each in scans for origin, _ in each.holding} - {None}
        due = catalog.is_due(now, lacks_a_service=bool(surging - set(catalog.teams)))
        kept_back = FOR_DETAILS if surging else 0
        left = self._metrics.limit - self._metrics.requests_made - kept_back
        if not (due and left > 0 and any(not each.watched.signal.is_level for each in scans)):
            return catalog
        try:
            catalog = catalog.adding(*self._metrics.teams(left, catalog.next_page or 0), now)
        except MissingPermission as refusal:  # The metrics have answered, so the keys are valid.
            self.warnings.append(
                "a service that usage attribution does not know has no team. To take it from the "
                f"Software Catalog, give the application key the permission {refusal.permission}"
            )
            catalog = catalog.adding({}, None, now)
        except DatadogError as error:
            self.warnings.append(f"the Software Catalog's teams were not read. {error}")
            return catalog
        self._snapshots.save(kinds.CATALOG, month, catalog, now)
        return catalog

    def _ask_mostly(
        self, origin: Origin, since: datetime, excess: float
    ) -> tuple[tuple[str, str], ...]:
        if (query := usage_queries.finer_split(origin)) is None:
            return ()
        start, end = since - AROUND_ONSET * HOUR, since + AROUND_ONSET * HOUR
        try:
            series = self._metrics.hourly(query, start, min(end, self.window.end))
        except RequestLimit:
            return ()
        except DatadogError as error:
            self.warnings.append(str(error))
            return ()
        return usage_queries.in_our_words(mostly(series, AROUND_ONSET, excess))
