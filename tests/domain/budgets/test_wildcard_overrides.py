"""A wildcard override stands for itself only while its period has no value for it to take."""

import pytest

from tests.company import Company, budget, team


@pytest.mark.parametrize(
    ("life", "actual"), [({"until": "2026-11-01"}, 3100), ({"since": "2026-12-01"}, 1200)]
)
def test_a_team_with_spend_in_part_of_a_quarter_has_one_budget(life, actual):
    family = budget("teams", 10**6, for_each="team", period="quarter", overrides={"web-*": {}})

    results = Company([team("web-eu", **life)], [family]).check("2026-12-14")

    assert list(results) == ["teams/others", "teams/web-eu"]
    assert results["teams/web-eu"].actual == actual
