import json
from datetime import UTC, datetime

from ddbudget.domain.standing.closing import Closing
from ddbudget.store import kinds
from ddbudget_cli.sources.stack import find_stack


def record(month, *outcomes):
    """Each outcome is a name, a final figure, an estimate and day 10's low, forecast and high."""
    closing = Closing(
        month=month,
        basis="attributed",
        total=5000,
        estimate=5050,
        outcomes=[
            {"name": name, "period": month, "amount": None, "final": final, "estimate": estimate}
            | {"forecasts": [{"day": 10, "low": low, "forecast": forecast, "high": high}]}
            for name, final, estimate, low, forecast, high in outcomes
        ],
    )
    snapshots = find_stack(None, None, None).snapshots()
    snapshots.save(kinds.CLOSING, closing.month, closing, datetime.now(UTC))


def test_errors_are_weighted_by_cost_and_pooled_over_the_months(stack, ddbudget):
    assert "no record of a closed month yet" in ddbudget("accuracy").said
    record("2026-09", ("a", 1000, 990, 950, 1100, 1200), ("idle", 0, 0, 0, 0, 0))
    record("2026-10", ("a", 3000, 2940, 2600, 2700, 2800), ("idle", 0, None, 0, 0, 0))

    said = ddbudget("accuracy").said
    document = json.loads(ddbudget("accuracy", "--format", "json").stdout)

    assert "Sep 2026 (the whole bill) $5,000.00 $5,050.00 +1.0%" in said
    assert "a $3,000.00 $2,940.00 -2.0% idle $0.00 – –" in said
    # Out by +100 and -300 of 4,000.
    assert "10 2 10.0% -5.0% 50%" in said
    assert document["forecasts"] == [
        {"day": 10, "forecasts": 2, "error": 0.1, "bias": -0.05, "in_range": 0.5}
    ]
    assert "10 1 10.0% +10.0% 100%" in ddbudget("accuracy", "--month", "2026-09").said


def test_a_month_that_the_stack_watched_is_on_record_once_it_closes(stack, ddbudget, clock):
    for month, day in ((11, 10), (12, 3), (12, 20)):
        clock.move_to(datetime(2026, month, day, 7, tzinfo=UTC))
        ddbudget("run")

    (month,) = json.loads(ddbudget("accuracy", "--format", "json").stdout)["months"]

    (search,) = (budget for budget in month["budgets"] if budget["name"] == "search")
    assert (search["final"], search["estimate"], search["error"]) == ("2700.00", "2700.00", 0)
    assert [past["day"] for past in search["forecasts"]] == [10]
