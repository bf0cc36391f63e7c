"""Which of a budget's routes each alert is for."""

import pytest

from ddbudget.domain.alerts.digest import DigestFigures, decide_digests
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.budgets.budget import Budget, InvalidBudget
from tests.company import Company, budget, day, team

FINANCE = {"route": "finance", "kinds": ["over"]}


def told(company, today):
    before = len(company.alerts)
    company.check(today)
    return {(a.budget, a.kind): a.routes for a in company.alerts[before:] if a.budget}


def invalid(**fields):
    return InvalidBudget.of({"name": "teams", "amount": "plenty"} | fields, ValueError("amount"))


def test_members_get_their_own_routes_for_the_kinds_that_those_want():
    overrides = {"b": {"amount": 2000}, "c": {"notify": ["#c"]}, "others": {"amount": 9000}}
    family = budget(
        "t", 900, for_each="team", slack="#all", notify=["#t-{value}", FINANCE], overrides=overrides
    )
    company = Company(map(team, "abc"), [family])

    assert told(company, "2026-12-12") == {
        ("t/a", "over"): ("#all", "#t-a", "finance"),
        ("t/b", "forecast_over"): ("#all", "#t-b"),
        ("t/c", "over"): ("#all", "#c"),
    }


def test_a_new_route_repeats_no_alert_and_is_alone_told_of_a_standing_problem():
    company = Company([team("a")], [budget("a", 900), budget("typo", 900)])
    assert told(company, "2026-12-12") == {("a", "over"): (None,), ("typo", "problem"): (None,)}

    for routes, new in ([["#x"], ("#x",)], [["#x", FINANCE], ("finance",)], [[FINANCE], None]):
        company.budgets = [budget(name, 900, notify=routes) for name in ("a", "typo")]
        assert told(company, "2026-12-12") == ({("typo", "problem"): new} if new else {})


def test_a_problem_that_an_earlier_release_announced_goes_only_to_new_routes():
    company = Company([], [budget("typo", 900, slack="#old")])
    company.check("2026-12-12")
    state = company.states["budget:typo"]
    company.states["budget:typo"] = state.model_copy(update={"problems": {}})
    company.budgets = [budget("typo", 900, slack="#old", notify=["#new"])]

    assert told(company, "2026-12-12") == {("typo", "problem"): ("#new",)}


@pytest.mark.parametrize(
    ("fields", "routes"),
    [
        ({"slack": "#t-{value}"}, (None, "#t-a", "#t-others")),
        ({"notify": [FINANCE], "overrides": {"a": {"slack": "#a", "x": 1}}}, ("finance", "#a")),
        ({"notify": ["#t-{value}", {"route": "finance", "kinds": "ovr"}]}, (None, "finance")),
        ({"slack": "#all", "overrides": 7}, ("#all",)),
    ],
)
def test_an_invalid_family_tells_each_route_that_can_be_made_out(fields, routes):
    company = Company([team("a")], [invalid(for_each="team", **fields)])

    assert told(company, "2026-12-12") == {("teams", "problem"): routes}


def test_each_route_that_wants_a_digest_gets_its_own_budgets():
    weekly = {"route": "#cfo", "kinds": "digest"}
    routes = {"a": ["#a", weekly, FINANCE], "b": [weekly, "#ops"], "c": [FINANCE]}
    company = Company(map(team, "abc"), [budget(n, 9000, notify=r) for n, r in routes.items()])
    company.check("2026-12-12")

    earlier = DigestFigures(budgets={})
    decisions = decide_digests(company.standing, earlier, {}, {}, "#ops", day("2026-12-12"))

    digests = [decision.alerts[0] for decision in decisions]
    assert {each.routes: [line.name for line in each.details.lines] for each in digests} == {
        (None,): ["b", "c"],
        ("#a",): ["a"],
        ("#cfo",): ["a", "b"],
    }


@pytest.mark.parametrize(("silent", "posted"), [(None, False), ("has had no usage", True)])
def test_a_silent_budget_beyond_the_forty_listed_keeps_a_digest_from_being_routine(silent, posted):
    company = Company([team("a")], [budget("a", 9000, slack="#A")])
    calm = company.check("2026-12-12")["a"]
    results = (*[calm] * 40, calm.model_copy(update={"silent": silent}))
    standing = company.standing.model_copy(update={"results": results})
    sent = AlertState(subject="digest:#a", notices={"id": day("2026-12-01")})

    _, decision = decide_digests(
        standing, DigestFigures(budgets={}), {sent.subject: sent}, {}, None, day("2026-12-12")
    )

    assert decision.alerts[0].needs_message("#A") == posted


@pytest.mark.parametrize(
    ("route", "advice"),
    [
        ("https://example.com/hook", "never a URL"),
        ("#t-{value}", "need `for_each`"),
        ({"route": "a", "kinds": ["ovr"]}, "choose from warning"),
        ({"route": "a", "kinds": ["stale"]}, "only to the default route"),
        ({"route": "a", "kinds": []}, "at least one kind"),
    ],
)
def test_a_route_that_cannot_work_is_refused(route, advice):
    with pytest.raises(ValueError, match=advice):
        budget("a", 900, notify=[route])


def test_routes_are_written_as_they_are_read():
    first = budget("a", 900, notify=["#a", {"route": "finance", "kinds": {"Over", "worse"}}])

    assert first.written()["notify"] == ("#a", {"route": "finance", "kinds": ("worse", "over")})
    assert Budget.model_validate(first.written()) == first
