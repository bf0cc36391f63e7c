"""What happens to budgets as teams are renamed, go quiet and change their terms."""

from dataclasses import replace
from decimal import Decimal

import pytest

from ddbudget.domain.alerts.digest import DigestFigures, decide_digests
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.budgets.budget import InvalidBudget
from ddbudget.domain.identity import stable_id
from ddbudget.notify.wording import word
from ddbudget_sandbox.datadog import AUDIT_TRAIL, OneOff
from tests.company import HOSTS, LOGS, Company, budget, day, team

FISCAL = {"period": "year", "fiscal_year_start": 10}
"""October to September: $36,500 for a team."""


def kinds(told):
    return [kind for _, kind, _ in told]


@pytest.mark.parametrize("hosts", [0, 10])
@pytest.mark.parametrize(
    ("renamed", "noticed"), [("2027-01-01", "2027-01-09"), ("2026-12-27", "2027-01-04")]
)
def test_a_renamed_tag_is_a_problem_after_a_week_and_no_recovery(renamed, noticed, hosts):
    teams = [team("web", until=renamed, hosts=hosts), team("site", since=renamed, hosts=hosts)]
    company = Company(teams, [budget("web", 30_000, **FISCAL)])

    told = company.live("2026-12-24", "2027-01-14") + company.live("2027-02-01", "2027-02-04")

    assert kinds(told) == ["forecast_over", "problem"]
    assert told[1][0] == noticed or (hosts and told[1][0] <= "2027-01-09")


@pytest.mark.parametrize("hosts", [0, 10])
def test_a_tag_renamed_in_mid_month_is_noticed_with_its_likely_new_name(hosts):
    teams = [team("web", until="2026-12-10", hosts=hosts), team("site", since="2026-12-10")]
    company = Company(teams, [budget("web", 2500)])

    told = company.live("2026-12-08", "2026-12-21")

    assert told == [("2026-12-08", "forecast_over", "web"), ("2026-12-18", "problem", "web")]
    problem = next(alert for alert in company.alerts if alert.kind == "problem")
    assert "none since 10 Dec" in problem.details.reason
    assert "team:site" in problem.details.reason


@pytest.mark.parametrize("hosts", [0, 10])
def test_a_team_that_is_idle_on_the_first_two_days_hears_nothing(hosts):
    budgets = [budget("web", 30_000, **FISCAL), budget("monthly", 9000, tags={"team": "web"})]
    company = Company([team("web", idle=("2027-01-01", 2), hosts=hosts)], budgets)
    company.live("2026-12-27", "2026-12-31")

    years = [company.check(f"2027-01-0{each}")["web"].forecast for each in range(1, 9)]

    assert [alert.kind for alert in company.alerts if alert.budget] == ["forecast_over"]
    assert list(map(float, years)) == [pytest.approx(36_400 + 120 * hosts, rel=0.03)] * 8


def test_a_quarter_that_is_over_stays_over_before_the_month_has_figures():
    company = Company([team("web")], [budget("web", 5000, period="quarter", slack="#web")])

    result = company.check("2026-12-02")["web"]

    assert (result.status, result.actual, result.problem) == ("over", 6100, None)
    assert float(result.forecast) == pytest.approx(9200, rel=0.01)
    assert [alert.kind for alert in company.alerts] == ["over"]
    _, to_web = decide_digests(
        company.standing, DigestFigures(budgets={}), {}, {}, None, day("2026-12-02")
    )
    digest = word(to_web.alerts[0])
    assert digest.headline.endswith("1 of 1 over or heading over")
    assert "$6,100 of $5,000" in digest.items[0]


@pytest.mark.parametrize("dollars", [20_000, -20_000])
@pytest.mark.parametrize("landed", ["2026-11-12", "2026-12-01", "2026-12-08"])
@pytest.mark.parametrize("line", ["logs", "hosts", "flat fee"])
def test_a_fee_or_a_credit_moves_a_year_by_itself_alone(dollars, landed, line):
    def year(*one_offs):
        products = {"logs": LOGS, "hosts": HOSTS, "flat fee": AUDIT_TRAIL}
        products[line] = replace(products[line], one_offs=one_offs)
        budgets = [budget("all", 10**6, tags={}, **FISCAL)]
        company = Company([team("web", hosts=10)], budgets, list(products.values()))
        return company.check("2026-12-14")["all"].forecast

    moved = year(OneOff(day(landed), Decimal(dollars))) - year()

    assert float(moved) == pytest.approx(dollars, rel=0.05)


@pytest.mark.parametrize("name", ["teams/web", "teams/Web"])
@pytest.mark.parametrize(
    ("when", "amount"),
    [({"end": "2026-11"}, 1000), ({"start": "2027-01"}, 1000), ({"start": "2026-12"}, 7000)],
)
def test_a_team_has_its_exceptions_terms_or_else_the_familys(name, when, amount):
    exception = budget(name, 7000, tags={"team": "web"}, **when)
    company = Company([team("web")], [budget("teams", 1000, for_each="team"), exception])

    results = company.check("2026-12-14")

    assert [r.budget.amount for r in results.values() if r.name.lower() == "teams/web"] == [amount]


def test_a_wildcard_override_sets_the_terms_of_each_value_that_it_takes():
    overrides = {"Web-*": {"amount": 200}, "web-eu": {"amount": 300}, "ios-*": {"amount": 400}}
    family = budget("teams", 100, for_each="team", overrides=overrides)

    results = Company([team("web-eu"), team("web-us")], [family]).check("2026-12-14")

    assert {name: (r.budget.amount, bool(r.problem)) for name, r in results.items()} == {
        "teams/ios-*": (400, True),
        "teams/others": (100, False),
        "teams/web-eu": (300, False),
        "teams/web-us": (200, False),
    }


def test_a_dropped_key_is_announced_to_every_teams_route():
    family = budget("teams", 9000, for_each="team", slack="#{value}", overrides={"web": {}})
    company = Company([team("web")], [family])
    company.check("2026-12-07")
    company.account.tag_keys = ("env",)

    company.live("2026-12-08", "2026-12-09")

    told = [(each.kind, each.details.route) for each in company.alerts if each.budget]
    assert told == [("problem", "#others"), ("problem", "#web")]


def test_a_family_whose_key_was_never_there_says_so_though_it_has_overrides():
    family = budget("squads", 9000, for_each="squad", overrides={"web": {"slack": "#web"}})

    told = Company([], [family]).live("2026-12-08", "2026-12-08")

    assert sorted(name for _, _, name in told) == ["squads", "squads/web"]


@pytest.mark.parametrize(
    ("scope", "sound"),
    [
        ({"products": ["rum_replay"]}, True),
        ({"products": ["logs_indexed_30day"]}, True),
        ({"products": ["a_product_of_next_year"]}, True),
        ({"products": ["synthetics_*"]}, True),
        ({"tags": {"team": "free"}}, True),
        ({"tags": {"team": "web"}, "products": ["infra_host"]}, True),
        ({"tags": {"team": "wbe"}}, False),
        ({"products": ["logs_indexed_15days"]}, False),
        ({"products": ["logs"]}, False),
        ({"orgs": ["Acne"]}, False),
    ],
)
def test_a_guard_is_sound_and_a_slip_is_a_problem(scope, sound):
    free = team("free", 0, hosts=5)
    guard = budget("guard", 1, **{"tags": {}} | scope)
    company = Company([team("web"), free], [guard], (LOGS, replace(HOSTS, price=Decimal(0))))

    result = company.check("2026-12-14")["guard"]

    assert (result.status, result.problem is None) == ("ok", sound)
    assert [alert.kind for alert in company.alerts if alert.budget] == ["problem"] * (not sound)


def test_each_cause_in_one_period_is_announced_once_and_a_new_route_hears_too():
    company, told = Company([team("web")], []), []
    for today, terms in enumerate(
        [
            {"tags": {"team": "wbe"}},
            {"tags": {"team": "wbe"}},
            {"tags": {"squad": "web"}},
            {"tags": {"team": "wbe"}},
            {"tags": {"team": "wbe"}, "slack": "#new"},
        ],
        10,
    ):
        company.budgets = [budget("web", 10**6, **FISCAL, **terms)]
        told.append(len(company.live(f"2026-12-{today}", f"2026-12-{today}")))

    assert told == [1, 0, 1, 0, 1]


def test_a_problem_that_an_earlier_release_announced_is_not_repeated():
    company = Company([], [budget("wbe", 100)])
    sent = {stable_id("problem", "wbe", "2026-12"): day("2026-12-09")}
    company.states["budget:wbe"] = AlertState(subject="budget:wbe", notices=sent)

    assert company.live("2026-12-10", "2026-12-11") == []


@pytest.mark.parametrize(
    ("broken", "name"),
    [
        (budget("wbe", 100), "wbe"),
        (InvalidBudget(name="web", reason="no amount"), "web"),
        (budget("teams", 10**6, for_each="team", overrides={"Wbe": {}}), "teams/WBE"),
    ],
)
def test_a_problem_waits_for_the_end_of_a_snooze(broken, name):
    company = Company([], [broken])
    company.snoozed[name] = day("2026-12-10")

    assert [told[:2] for told in company.live("2026-12-10", "2026-12-12")] == [
        ("2026-12-11", "problem")
    ]


@pytest.mark.parametrize(
    ("name", "fields"), [("web", {}), ("teams", {"for_each": "team", "tags": {"team": "web"}})]
)
def test_a_last_days_overrun_goes_to_the_route_that_an_ended_budget_has_now(name, fields):
    def written(route):
        return [budget(name, 2950, end="2026-11", forecast_thresholds=[], slack=route, **fields)]

    company = Company([team("web")], written("#old"))
    company.check("2026-11-30")
    company.budgets = written("#new")

    company.check("2026-12-02")

    assert [(a.kind, a.details.route) for a in company.alerts if a.budget] == [("over", "#new")]


def test_a_problem_does_not_lapse_when_a_month_turns():
    budgets = [budget("old", 34_000, **FISCAL), budget("wbe", 100)]
    company = Company([team("old", until="2027-01-01")], budgets)
    company.check("2027-01-20")

    for today in ("2027-02-02", "2027-02-04", "2027-02-08"):
        results = company.check(today)

        assert "none since 1 Jan" in results["old"].problem
        assert "matches nothing" in results["wbe"].problem
    assert [a.details.checked_on.month for a in company.alerts if a.budget == "old"] == [1]
