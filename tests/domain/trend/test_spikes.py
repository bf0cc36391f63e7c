from math import exp, inf

from ddbudget.domain.trend.settings import DEFAULT_SETTINGS, TrendSettings
from ddbudget.domain.trend.spikes import without_spikes
from tests.domain.trend.days import logs_of, timeline_of


def cleaned(rates, noise=0.05, settings=DEFAULT_SETTINGS):
    logs = without_spikes(logs_of(rates), timeline_of(rates), noise, settings)
    return [round(exp(each)) for each in logs]


def test_a_spike_or_a_dip_is_replaced_by_its_nearer_neighbour():
    assert cleaned([100, 400, 110]) == [100, 110, 110]
    assert cleaned([100, 20, 110]) == [100, 100, 110]


def test_two_high_days_are_no_spike():
    assert cleaned([100, 400, 400, 100]) == [100, 400, 400, 100]


def test_the_newest_day_stays():
    assert cleaned([100, 100, 400]) == [100, 100, 400]


def test_a_noisier_series_needs_a_larger_spike():
    """130 is 0.26 above 100 in logs. That is over 2.5 × 0.1, and under 2.5 × 0.11."""
    assert cleaned([100, 130, 100], noise=0.1) == [100, 100, 100]
    assert cleaned([100, 130, 100], noise=0.11) == [100, 130, 100]


def test_ten_percent_is_no_spike_however_calm_the_series():
    assert cleaned([100, 110, 100], noise=0.01) == [100, 110, 100]


def test_spikes_stay_if_the_rule_is_switched_off():
    assert cleaned([100, 400, 100], settings=TrendSettings(spike_threshold=inf)) == [100, 400, 100]
