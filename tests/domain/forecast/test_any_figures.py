"""The forecast must cope with whatever Datadog reports, without falling back."""

from datetime import timedelta
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.replay import Memory, evaluation
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.bill import Account, Bill, Billable, BillableSummary, Charge, Projection
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.store import kinds
from ddbudget.store.snapshots import Snapshots

MONTH = Month("2027-02")
PRODUCTS = {"infra_host": "top99p", "apm_fargate": "average", "custom_event": "sum"}
BILLING = {"top99p": "high_water", "average": "average", "sum": "sum"}
BUDGETS = [
    Budget(name="all", amount=500),
    Budget(name="a", amount=500, tags={"team": "a"}),
    Budget(name="untagged", amount=500, tags={"team": None}),
    Budget(name="year", amount=900, tags={"team": "a"}, period="year", start="2027-02"),
]

sizes = st.sampled_from([0, 0, 0.001, 1, 3, 100, 101, 1e4, 1e13])
dollars = st.sampled_from(["0", "0", "-40", "0.01", "100", "150", "99999"]).map(Decimal)
charges = st.fixed_dictionaries(
    {product: st.builds(Charge, committed=dollars.map(abs), total=dollars) for product in PRODUCTS}
)


def bills(month):
    days = st.dates(month.first_day, month.last_day) | st.just(month.last_day)
    return st.dictionaries(days, charges, min_size=1, max_size=4).map(
        lambda days: Bill(
            org_names={"o": "Acme"},
            costs={"o": {product: each.total for product, each in days[max(days)].items()}},
            days=days,
        )
    )


def moments(month):
    return st.integers(0, 24 * month.days).map(lambda hour: month.start + timedelta(hours=hour))


def summaries(month):
    figures = {"used": sizes, "committed": sizes, "on_demand": sizes}
    through = st.none() | moments(month)
    meters = {
        f"{product}_{kind}": st.builds(
            Billable, billing=st.just(BILLING[kind]), through=through, **figures
        )
        for product, kind in PRODUCTS.items()
    }
    return st.builds(BillableSummary, meters=st.fixed_dictionaries({}, optional=meters))


@st.composite
def accounts(draw):
    snapshots = Snapshots(Memory(), Account(site="datadoghq.com"))
    row = st.tuples(sizes, sizes, sizes)
    rows = st.fixed_dictionaries({("o", "a"): row, ("o", None): row})
    for month in (MONTH.shift(-1), MONTH):
        snapshots.save(kinds.ESTIMATED, month, draw(bills(month)), month.start)
        snapshots.save(kinds.ESTIMATED, month, draw(bills(month)), month.end)
        snapshots.save(kinds.BILLABLE, month, draw(summaries(month)), month.end)
        for stamp in draw(st.lists(moments(month), max_size=9)):
            usage = Breakdown.of(
                draw(rows),
                keys=["team"],
                fields=PRODUCTS,
                org_names={"o": "Acme"},
                updated_at=stamp,
            )
            snapshots.save(kinds.USAGE, month, usage, stamp)
    if projected := draw(st.none() | charges):
        snapshots.save(kinds.PROJECTED, MONTH, Projection(total=1, charges=projected), MONTH.end)
    return snapshots


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(accounts())
def test_any_figures_give_a_forecast_within_its_range_and_a_curve(snapshots):
    check = evaluation(snapshots, MONTH.end - timedelta(hours=1), BUDGETS)
    results = [result for result in check.standing.results if result.actual is not None]

    drivers = check.drivers(results)

    assert results
    assert not [warning for warning in check.standing.warnings if "failed" in warning]
    for result in results:
        assert result.forecast_low <= result.forecast <= result.forecast_high
        assert all(cost.is_finite() for _, cost in check.curve(result))
        assert all(driver.extra_per_day > 0 for driver in drivers[result.name])
