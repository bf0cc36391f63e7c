"""What many alerts say as one message."""

from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert
from ddbudget.notify.wording import roll_up
from tests.scene import overrun
from tests.store.formats import sample


def surge(**fields):
    return Alert.model_validate(sample("surge") | fields)


def test_the_headline_counts_each_kind_with_the_most_urgent_first():
    kinds = ["recovered", "warning", "stale", "warning", "over"]
    alerts = [Alert.model_validate(overrun("payments", kind=kind)) for kind in kinds]

    message = roll_up([*alerts, surge(kind="subsided"), surge(), surge()])

    assert message.headline == (
        "8 Datadog budget alerts: "
        "1 over, 2 surges, 2 warnings, 1 notice, 1 back on track, 1 surge ended"
    )


def test_a_surges_line_keeps_its_budget_and_where_that_ends():
    terms = {"budget": "search", "period": "2026-12", "amount": Decimal(9000)}
    alerts = [
        surge(**terms, forecast_if_lasting=Decimal(12255)),
        surge(**terms, forecast_if_lasting=None),
        surge(budget=None),
    ]

    assert {line.partition(" an hour. ")[2] for line in roll_up(alerts).items} == {
        "If it lasts, search ends December at $12,255 of $9,000.",
        "It counts against search's budget of $9,000 for December.",
        "No budget covers it.",
    }
