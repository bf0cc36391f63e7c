"""Asks for the estimated usage metrics, and has the domain find the surges that hold now.

The command line and the stack both run this.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from functools import cache

from ddbudget.datadog import usage_queries
from ddbudget.datadog.errors import (
    DatadogError,
    MissingPermission,
    OutOfTimeError,
    RequestLimit,
    TooLargeError,
)
from ddbudget.datadog.metrics import Metrics
from ddbudget.domain.alerts.told_surges import ToldSurge
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from ddbudget.domain.calendar import HOUR
from ddbudget.domain.spend.products import label
from ddbudget.domain.surges.catalog import Catalog
from ddbudget.domain.surges.log import AnnouncedSurge
from ddbudget.domain.surges.scan import Earlier, Scan, Window, mostly, scan
from ddbudget.domain.surges.signals import MOST_SERVICES, Watched, watched
from ddbudget.domain.surges.surge import Origin, Surge
from ddbudget.domain.surges.survey import Survey
from ddbudget.jobs.load import Loader
from ddbudget.jobs.weigh import weigh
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
        self._by_org = False

    def survey(
        self, budgets: Sequence[Budget | InvalidBudget], told: Collection[ToldSurge] = ()
    ) -> Survey:
        """`told` are the announced surges that go on. Raises MissingPermission without access."""
        loader, log = self._loader, self._loader.surge_log
        wanted = watched(loader.recent_bills(), loader.recent_usage(), loader.untested_catalogue)
        if not wanted:
            self.warnings.append("no product that has an estimated usage metric is on the bill yet")
        self._by_org = any(each.by_org for each in wanted)
        earlier = log.earlier((surge for each in told for surge in each.going_on), loader.now)
        scans = [found for each in wanted if (found := self._scan(each, earlier))]
        catalog = self._catalog(scans)
        if catalog.next_page:
            self.warnings.append(
                "the Software Catalog is only partly read, so a service's team may be missing. "
                "Each run reads more"
            )
        survey = Survey(scans, log.beside(scans, loader.now))
        if told or any(
            each.stretches for each in scans
        ):  # Prices and budgets are slow to work out.
            survey = weigh(survey, budgets, told, loader, loader.owners(catalog))
        self.warnings += [*survey.warnings, *self._snapshots.warnings]
        return survey

    def keep(self, survey: Survey, announced: Collection[AnnouncedSurge] = ()) -> None:
        """Store what has been seen, if it is new, for the next run and for the daily check."""
        loader = self._loader
        log = loader.surge_log.updated(survey.with_notable_marked(), announced, loader.now)
        if log != loader.surge_log:
            self._snapshots.save(kinds.SURGES, loader.running, log, loader.now)

    def explained(self, surge: Surge) -> Surge:
        """With what it is mostly made of, if Datadog can be asked that at once."""
        orgs = frozenset((surge.origin.org, *surge.other_orgs))
        found = self._mostly(surge.origin, orgs, surge.since, surge.excess)
        return surge.model_copy(update={"mostly": found})

    def _scan(self, wanted: Watched, earlier: Mapping[Origin, Earlier]) -> Scan | None:
        query, window = usage_queries.whole_account(wanted), self.window
        what = label(wanted.products[0])
        try:
            series = self._metrics.hourly(query, window.start, window.end)
        except MissingPermission:
            raise
        except (DatadogError, OutOfTimeError) as error:
            self.failures.append(_not_watched(what, error))
            return None
        found = scan(wanted, window, series, earlier)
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
        catalog = self._loader.catalog()
        surging = {origin.service for each in scans for origin, _ in each.stretches} - {None}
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
        except OutOfTimeError:
            return catalog
        except DatadogError as error:
            self.warnings.append(f"the Software Catalog's teams were not read. {error}")
            return catalog
        self._snapshots.save(kinds.CATALOG, month, catalog, now)
        return catalog

    def _ask_mostly(
        self, origin: Origin, orgs: Collection[str | None], since: datetime, excess: float
    ) -> tuple[tuple[str, str], ...]:
        query = usage_queries.finer_split(origin, by_org=self._by_org)
        if query is None or not self._metrics.can_spare_a_query():
            return ()
        start, end = since - AROUND_ONSET * HOUR, since + AROUND_ONSET * HOUR
        try:
            series = self._metrics.hourly(query, start, min(end, self.window.end))
        except (RequestLimit, OutOfTimeError):
            return ()
        except DatadogError as error:
            self.warnings.append(str(error))
            return ()
        own = (each for each in series if each.org in orgs)
        return usage_queries.in_our_words(mostly(own, AROUND_ONSET, excess))


def _not_watched(what: str, error: DatadogError | OutOfTimeError) -> DatadogError:
    if isinstance(error, OutOfTimeError):
        return DatadogError(
            f"The watch had no time left to ask for {what}: Datadog was slow, or its rate limit "
            "for metric queries is too low. Ask Datadog's support to raise it."
        )
    if isinstance(error, TooLargeError):
        return DatadogError(
            f"The watch cannot follow {what}: its metric has too many series. It holds "
            f"{MOST_SERVICES:,} services, counting each once for each org. Other products are "
            "still watched, and the daily check covers this one. Look for service names that "
            "hold an id."
        )
    return error
