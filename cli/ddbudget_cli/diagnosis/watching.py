"""Whether the keys may read the metrics that the hourly watch needs."""

from datetime import datetime

from ddbudget.datadog import usage_queries
from ddbudget.datadog.errors import DatadogError, MissingPermission
from ddbudget.datadog.metrics import Metrics
from ddbudget.domain.calendar import HOUR
from ddbudget.domain.surges.scan import Window
from ddbudget.domain.surges.signals import Signal, Watched
from ddbudget.jobs.survey import HOW_TO_SWITCH_ON
from ddbudget_cli.diagnosis.finding import Finding, Verdict

SUBJECT = "Hourly watch"


def check_watch(metrics: Metrics, now: datetime, schedule: str | None) -> Finding:
    """Never a failure, as the daily check works without it. `schedule` is the stack's."""
    if schedule == "off":
        return Finding(Verdict.SKIP, SUBJECT, "It is switched off: WatchSchedule is `off`.")
    query = usage_queries.whole_account(Watched(Signal.HOSTS, (), (), by_org=False))
    end = Window.before(now).end
    try:
        metrics.hourly(query, end - HOUR, end)
    except MissingPermission:
        return Finding(Verdict.WARN, SUBJECT, HOW_TO_SWITCH_ON)
    except DatadogError as error:
        return Finding(Verdict.WARN, SUBJECT, "The usage metrics could not be read.", str(error))
    return Finding(Verdict.OK, SUBJECT, f"The keys have timeseries_query. {_catalog(metrics)}")


def _catalog(metrics: Metrics) -> str:
    try:
        teams, _ = metrics.teams(most_requests=1)
    except MissingPermission as error:
        return f"With {error.permission}, the Software Catalog would give a new service's team."
    except DatadogError as error:
        return f"The Software Catalog could not be read. {error}"
    return f"The Software Catalog names {'teams' if teams else 'no teams'} for services."
