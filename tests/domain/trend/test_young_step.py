import pytest

from ddbudget.domain.trend.settings import TrendSettings
from ddbudget.domain.trend.young_step import Step, chance_of_lasting, weigh_step
from tests.domain.trend.days import days

MONDAY, SATURDAY = 1, 6


def chance(ratio, held, *, since=MONDAY, weekend_ratio=1.0, volatility=0.1, **changed_settings):
    spans, settings = days(since, since + held), TrendSettings(**changed_settings)
    return chance_of_lasting(spans, ratio, weekend_ratio, volatility, settings)


def weigh(before, after, held, *, usual=100, volatility=0.1, **changed_settings):
    step = Step(days(MONDAY, MONDAY + held), before, usual, after)
    return weigh_step(step, 1.0, volatility, TrendSettings(**changed_settings))


def test_a_rise_is_likelier_to_last_the_longer_it_holds():
    """It needs 80 × 0.1 = 8. After three days, the odds against it are (8 / 27)^1.5 = 0.161."""
    assert [chance(3, held) for held in (1, 2, 3)] == pytest.approx([0.1, 0.5, 0.861], abs=0.001)


def test_a_fall_is_believed_sooner():
    """It needs 10 × 0.1 = 1. After two days, the odds against it are (1 / 8)^1.5 = 0.044."""
    assert chance(0.5, 2) == pytest.approx(0.958, abs=0.001)


def test_a_fall_to_nothing_is_believed_slowly_however_calm_the_series():
    assert chance(0.001, 2, volatility=0) == pytest.approx(8 / (8 + 343))
    assert chance(0.001, 2, volatility=0, outage_ratio=0) == 1


def test_a_weekend_as_busy_as_a_weekday_says_nothing_of_the_weekdays():
    assert chance(2, 2, since=SATURDAY, weekend_ratio=0.5) == 0


def test_a_quiet_weekend_is_weaker_evidence_than_two_weekdays():
    """At half a weekday each, they count as one day, so the odds against are 8^1.5 = 22.6."""
    assert chance(3, 2, since=SATURDAY, weekend_ratio=0.5) == pytest.approx(1 / 23.6, abs=0.001)


def test_the_level_lies_between_the_old_and_the_new_by_the_chance():
    """The error is 0.6 × √(0.1 × 0.9) × 200 = 36."""
    assert weigh(100, 300, held=1) == pytest.approx((120, 36 / 120))


def test_a_return_to_the_usual_level_is_believed_at_once():
    assert weigh(20, 100, held=1) == (100, 0)
    assert weigh(20, 100, held=1, return_fraction=0).level == pytest.approx(28)


def test_a_deep_fall_keeps_a_wide_range_even_when_it_is_believed():
    """It is 343 / 351 unproven, so the error is 0.6 × √(0.5 × 0.977) × 80 = 33.55."""
    assert weigh(100, 20, held=2, volatility=0) == pytest.approx((20, 33.55 / 20), rel=0.001)
    assert weigh(100, 20, held=2, volatility=0, holiday_variance=0) == (20, 0)
