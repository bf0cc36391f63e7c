"""A seeded year of renames, foundings, idle days, runaways, exceptions and changes of route."""

from collections import Counter
from datetime import timedelta
from random import Random

import pytest

from ddbudget.domain.calendar import Month
from tests.company import LOGS, Company, budget, day, team

FIRST = Month("2026-01")
MONTHS = [FIRST.shift(each) for each in range(12)]
CHECKED = (2, 12, 21, 28)
MONTHLY, YEARLY = 3700, 33_000


class Year:
    def __init__(self, seed):
        random = self._random = Random(seed)
        self.renamed, founded, self.rerouted = (self._some_day() for _ in range(3))
        self.exception = sorted(random.sample(MONTHS, 2))
        teams = [
            team("old", until=str(self.renamed)),
            team("New", since=str(self.renamed)),
            team("young", 2, since=str(founded)),
            team("sleepy", idle=(str(random.choice(MONTHS[1:]).first_day), random.randint(1, 3))),
            team("web"),
        ]
        self.company = Company(teams, [])
        for name in ("web", "others"):
            self.company.account.multiply(name, LOGS.name, self._some_day(), 3, days=20)

    def budgets(self, today):
        start, end = self.exception
        return [
            budget("teams", MONTHLY, for_each="team", slack=self.route("{value}", today)),
            budget("teams/Web", 2000, tags={"team": "web"}, start=start, end=end, slack="#special"),
            budget("old", YEARLY, period="year", slack="#old"),
            budget("sleepy", YEARLY, period="year", slack="#sleepy"),
        ]

    def route(self, name, today):
        return f"#{'cost' if today >= self.rerouted else 'team'}-{name}"

    def overruns(self):
        """From the simulator's true bill, as `(budget, period)`."""
        cost = self.company.account.true_cost
        for name in self.company.account.teams:
            for month in MONTHS:
                special = name == "web" and self.exception[0] <= month <= self.exception[1]
                if cost(month, tags={"team": name}) > (2000 if special else MONTHLY):
                    yield "teams/Web" if special else f"teams/{name}", month
        for name in ("old", "sleepy"):
            if sum(cost(month, tags={"team": name}) for month in MONTHS) > YEARLY:
                yield name, "2026-01/2026-12"

    def _some_day(self):
        return day("2026-02-01") + timedelta(self._random.randrange(280))


@pytest.mark.parametrize("seed", range(2))
def test_a_year_loses_no_overrun_repeats_none_and_leaves_no_team_unwatched(seed):
    year = Year(seed)
    company = year.company
    days = [month.first_day.replace(day=each) for month in MONTHS for each in CHECKED]
    for today in [*days, day("2027-01-03")]:
        company.budgets = year.budgets(today)
        watched = {name.lower() for name, r in company.check(today).items() if r.actual}
        if today.day > CHECKED[0] and today.year == 2026:
            cost, seen = company.account.true_cost, today - timedelta(2)
            teams = company.account.teams
            spending = [name for name in teams if cost(Month.of(today), seen, tags={"team": name})]
            assert {f"teams/{name}" for name in spending} <= watched

    alerts = [each for each in company.alerts if each.budget and each.period.startswith("2026")]
    overs = [alert for alert in alerts if alert.kind == "over"]
    assert Counter((alert.budget, alert.period) for alert in overs) == Counter(year.overruns())
    assert len({alert.id for alert in alerts}) == len(alerts)
    for alert in alerts:
        own = {"teams/Web": "#special", "old": "#old", "sleepy": "#sleepy"}
        member = year.route(alert.budget.removeprefix("teams/"), alert.details.checked_on)
        assert alert.details.route == own.get(alert.budget, member)
    # Only the runaways ever end, so only their teams have cause to recover.
    assert {a.budget for a in alerts if a.kind == "recovered"} <= {"teams/web", "teams/others"}
    problems = [alert for alert in alerts if alert.kind == "problem"]
    assert {alert.budget for alert in problems} <= {"old", "teams/old"}
    (noticed,) = [alert.details.checked_on for alert in problems if alert.budget == "old"]
    assert 7 < (noticed - year.renamed).days < 25
