from decimal import Decimal

import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ddbudget.domain.budgets.budget import Budget
from ddbudget_cli.files import to_yaml

TRAPS = ["no", "null", "~", "1.10", "<<", "*", "#a", "“a”", "a: b", "- a", "a,b", "a\n\xa0b", "a:b"]
TEXT = st.one_of(
    st.sampled_from(TRAPS), st.text(min_size=1, max_size=20).map(str.strip).filter(bool)
)
MONEY = st.decimals(Decimal("0.01"), Decimal(10**9), places=2)
PERCENTS = st.lists(st.decimals(Decimal("0.001"), 10_000, places=3), max_size=3)
TERMS = {
    "amounts": st.dictionaries(st.sampled_from(["2027-01", "2027-12"]), MONEY),
    "thresholds": PERCENTS,
    "headroom": st.decimals(0, 1000, places=3),
    "slack": st.sampled_from([None, "#team-{value}", "hook"]),
}
TAG_TEXT = TEXT.map(str.lower)
BUDGET = st.fixed_dictionaries(
    {"name": TEXT, "amount": MONEY | st.just("auto"), "for_each": st.just("team")},
    optional=TERMS
    | {
        "tags": st.dictionaries(TAG_TEXT, st.lists(TAG_TEXT | st.none(), min_size=1), max_size=2),
        "products": st.lists(TEXT, max_size=2),
        "orgs": st.lists(TEXT, max_size=2),
        "start": st.just("2027-02"),
        "overrides": st.dictionaries(
            TAG_TEXT, st.fixed_dictionaries({}, optional=TERMS), max_size=2
        ),
    },
).map(Budget.model_validate)


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
@given(BUDGET)
def test_written_yaml_reads_back_unchanged(read, budget):
    assert [each.written() for each in read(to_yaml([budget])).budgets] == [budget.written()]


def test_other_yaml_readers_see_the_same_text():
    budget = Budget(name="no", amount="12500.50", tags={"v": ["1.10", None]}, start="2027-01")
    assert yaml.safe_load(to_yaml([budget])) == {
        "budgets": [
            {"name": "no", "tags": {"v": ["1.10", None]}, "amount": 12500.5, "start": "2027-01"}
        ]
    }


def test_no_budgets_read_back_as_none(read):
    file = read(to_yaml([]))
    assert (file.budgets, file.warnings) == ([], ["b.yaml: there are no budgets in it"])
