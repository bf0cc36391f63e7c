import pytest

from ddbudget.domain.forecast.chance import chance_above


@pytest.mark.parametrize(("figure", "chance"), [(900, 0.9), (1000, 0.5), (1300, 0.1)])
def test_the_chance_agrees_with_a_lopsided_range(figure, chance):
    assert chance_above(figure, 900, 1000, 1300) == pytest.approx(chance, abs=1e-4)


@pytest.mark.parametrize(("figure", "chance"), [(999, 1), (1000, 0), (1001, 0)])
def test_without_a_range_it_is_certain(figure, chance):
    assert chance_above(figure, 1000, 1000, 1000) == chance
