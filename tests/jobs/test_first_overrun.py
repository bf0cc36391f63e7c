"""Ten APM hosts bring 1,500 GB of spans a month. Each GB beyond costs $1.50."""

from dataclasses import replace

import pytest

from benchmarks.replay import evaluation, fetches
from ddbudget.domain.calendar import Month
from ddbudget.jobs.check import check
from ddbudget.store import kinds
from ddbudget_sandbox.datadog import (
    APM_HOST,
    INGESTED_SPANS,
    PARENT,
    Account,
    Allotment,
    Api,
    Change,
    Usage,
    Workload,
)
from tests.company import Company, day

SPANS = replace(INGESTED_SPANS.terms(price=1), allotment=Allotment(APM_HOST.name, 150))


def test_a_first_overrun_is_news_though_last_months_bill_had_no_line_for_it():
    spans = Usage(25e9, changes=(Change(day("2026-11-01"), 4),))
    workload = Workload(PARENT, {"team": ["a"]}, {APM_HOST.name: Usage(10), SPANS.name: spans})
    account = Account([APM_HOST.terms(price=30), SPANS], [workload])
    ((now, snapshots),) = fetches(Api(account), Month("2026-11"), [22])
    with_a_line = evaluation(snapshots, now, []).standing
    october = snapshots.get(kinds.HISTORICAL, Month("2026-10"))
    for lines in (*october.costs.values(), *october.days.values()):
        del lines[SPANS.name]
    snapshots.save(kinds.HISTORICAL, Month("2026-10"), october, now)
    company = Company([], [])

    standing, *_ = check([], snapshots, {}, company, None, lambda: now)

    (notice,) = (alert for alert in company.alerts if alert.kind == "commitment")
    commitment = notice.details.commitment
    assert (commitment.product, commitment.last_on_demand) == (SPANS.name, 0)
    assert float(commitment.on_demand) == pytest.approx(1.5 * (3000 - 1500), rel=0.1)
    assert standing.commitments == with_a_line.commitments
