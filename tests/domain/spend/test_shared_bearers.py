"""Overlaps and uncovered cost, where the platform's cost is shared out.

    team        prod    dev     after sharing, by spend
    web         300             450, of which 75 is dev
    data                100     150, of which 25 is prod
    platform    100     100

Support is $40, which no rule takes.
"""

from dataclasses import replace

import pytest

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.allocation import allocate
from ddbudget.domain.spend.bill import Basis, Bill
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.coverage import uncovered
from ddbudget.domain.spend.overlap import overlaps
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.written import scope_of

MONTH, ORGS = Month("2026-12"), {"id": "Acme"}


def month(by="spend"):
    company = Company.model_validate(
        {
            "derived_tags": {"department": {"from": "team", "values": {"shop": ["web"]}}},
            "sharing": {
                "key": "team",
                "rules": [{"name": "platform", "tags": {"team": "platform"}, "by": by}],
            },
        }
    )
    rows = {
        ("id", "web", "prod"): [300],
        ("id", "data", "dev"): [100],
        ("id", "platform", "prod"): [100],
        ("id", "platform", "dev"): [100],
    }
    usage = company.derived(
        Breakdown.of(rows, keys=["team", "env"], fields=["hosts"], org_names=ORGS)
    )
    bill = Bill(
        org_names=ORGS, costs={"id": {"hosts": 600, "support": 40}}, days={MONTH.first_day: {}}
    )
    catalogue = Catalogue(corrections={"hosts": "hosts"})
    return replace(
        allocate(MONTH, Basis.ESTIMATED, bill, usage, catalogue, lambda: None), company=company
    )


def plain(**tags):
    return scope_of({key: [value] for key, value in tags.items()}, (), ())


def shared(**tags):
    return replace(plain(**tags), with_shared=True)


@pytest.mark.parametrize(
    ("scopes", "missed"),
    [
        ([plain(team="web"), plain(team="data")], 240),
        ([shared(team="web"), shared(team="data")], 40),
        ([shared(department="shop")], 190),
        ([shared(team="web"), plain(team="platform")], 140),
        ([shared(team="web"), shared(team="platform"), shared()], 190),
        ([shared(team="web", env="dev")], 565),
        ([shared(team="web"), plain(env="dev")], 65),
        ([replace(shared(team="web"), products=("support",))], 640),
    ],
)
def test_shared_cost_is_covered_where_it_arises_or_where_it_goes(scopes, missed):
    assert round(uncovered(month(), scopes), 6) == missed


def test_what_a_percent_gives_to_a_team_without_usage_is_covered_by_its_budget():
    assert round(uncovered(month({"new": 30, "web": 70}), [shared(team="new")]), 6) == 580


@pytest.mark.parametrize(
    ("one", "other", "do"),
    [
        (shared(team="web"), plain(team="platform"), True),
        (shared(team="web"), plain(env="dev"), True),
        (shared(team="web"), shared(department="shop"), True),
        (shared(team="web"), shared(team="data"), False),
        (shared(team="web"), plain(team="data"), False),
        (shared(team="platform"), plain(team="platform"), False),
        (shared(team="web", env="prod"), plain(env="dev"), False),
    ],
)
def test_scopes_overlap_through_shared_cost(one, other, do):
    assert overlaps(month(), [one, other]) == ({frozenset([one, other])} if do else set())
