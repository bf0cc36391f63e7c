"""Payments spends $100 a day on logs and $500 a month on hosts, and has a budget of $3,000."""

import pytest

from ddbudget.domain.forecast import account, scope_forecast
from tests.company import LOGS, Company, budget, team


def broken_for_logs(monkeypatch, module, name):
    sound = getattr(module, name)

    def broken(subject, *others):
        if LOGS.name in (getattr(subject, "name", None), getattr(subject, "product", None)):
            raise ZeroDivisionError("float division by zero")
        return sound(subject, *others)

    monkeypatch.setattr(module, name, broken)


@pytest.mark.parametrize(
    ("module", "name"),
    [(account, "forecast_product"), (account, "commitment_of"), (scope_forecast, "share_by_usage")],
)
def test_a_product_whose_forecast_raises_goes_by_its_recent_charges(monkeypatch, module, name):
    broken_for_logs(monkeypatch, module, name)
    company = Company([team("payments", hosts=50)], [budget("payments", 3000)])

    result = company.check("2026-11-10")["payments"]

    assert float(result.forecast) == pytest.approx(3500, rel=0.01)
    assert [alert.kind for alert in company.alerts if alert.budget] == ["forecast_over"]
    (warning,) = (each for each in company.standing.warnings if "failed" in each)
    assert warning.startswith(f"the forecast of {LOGS.name} failed (ZeroDivisionError")
