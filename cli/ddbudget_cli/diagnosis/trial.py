"""The test that `doctor` posts. It has an alert's parts, as a route may refuse any one of them."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.details import ThresholdDetails
from ddbudget.domain.calendar import DAY
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.words.budget import about_budget


def trial(stack: str, today: date) -> Message:
    """A budget of $1,000 that spends $30 a day, on the 10th of its 30 days."""
    curve = tuple((today + (day - 10) * DAY, Decimal(30 * day)) for day in range(1, 31))
    details = ThresholdDetails(curve=curve)
    example = Alert(
        id="",
        kind=Kind.WARNING,
        data_through=today,
        amount=Decimal(1000),
        actual=Decimal(300),
        forecast=Decimal(900),
        details=details,
    )
    message = about_budget(example, details, "A test from ddbudget doctor")
    text = f"Datadog budget alerts from the stack {tidy(stack)} can reach you here."
    footer = "These figures are made up"
    return replace(message, icon="✅", paragraphs=[text, *message.paragraphs], footer=footer)
