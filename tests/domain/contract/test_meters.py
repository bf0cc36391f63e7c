"""Billable summary's meters, read on day 10 of 30."""

import pytest

from ddbudget.domain.contract.charges import BilledMonth
from ddbudget.domain.contract.meters import find_meter, metered_terms
from ddbudget.domain.spend.bill import Billable, BillableSummary
from ddbudget.domain.spend.products import Aggregation, Catalogue

SUM, AVERAGE, PEAK = Aggregation


def meter(billing, used, committed=0, on_demand=0):
    return Billable(billing=billing, used=used, committed=committed, on_demand=on_demand)


def terms(meter, pace, field, aggregation):
    month = BilledMonth(30, 0, {10: 0}, pace=lambda _: pace)
    return metered_terms(meter, 10, month, field, aggregation)


def test_a_commitment_in_gigabytes_becomes_one_in_bytes():
    found = terms(meter(SUM, 100, committed=75, on_demand=25), 300e9, "ingested_logs_bytes", SUM)

    assert (found.committed, found.included_part) == pytest.approx((75e9, 0.75))


@pytest.mark.parametrize("committed", [40, 40 * 720], ids=["hosts", "host-hours"])
@pytest.mark.parametrize(
    ("pace", "aggregation", "expected"), [(50, AVERAGE, 40), (50 * 720, SUM, 40 * 720)]
)
def test_an_hourly_meters_commitment_may_be_hosts_or_hours(committed, pace, aggregation, expected):
    found = terms(meter(SUM, 50 * 240, committed), pace, "infra_host", aggregation)

    assert found.committed == pytest.approx(expected)


def test_a_meter_that_gives_no_terms_is_not_taken_for_a_commitment_of_nothing():
    found = terms(meter(PEAK, 50, on_demand=50), 50, "infra_host", PEAK)

    assert (found.committed, found.included_part) == (None, None)


def test_the_meter_with_the_commitment_is_the_one_that_is_billed():
    peak, hours = meter(PEAK, 50), meter(SUM, 12_000, committed=40)

    def chosen(hours):
        summary = BillableSummary(meters={"infra_host_top99p": peak, "infra_host_sum": hours})
        return find_meter(summary, Catalogue(), "infra_host")

    assert chosen(hours) == hours
    assert chosen(meter(SUM, 12_000)) == peak
