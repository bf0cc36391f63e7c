"""A history of one product, from a few month-to-date figures. November 2026 begins on a Sunday."""

from datetime import date

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.usage.clock import Clock
from ddbudget.domain.usage.history import History
from ddbudget.domain.usage.spans import Reading

OCTOBER, NOVEMBER = Month("2026-10"), Month("2026-11")
TEAM = 1
"""The team's place. The account is the team and the others together."""


def history_of(product, team, others=0, *, last_month=None):
    """`team` has its figure after each day. `others` has theirs, or one figure for all days."""
    (field,) = Catalogue().usage_fields(product)
    others = others if isinstance(others, list) else [others] * len(team)
    readings, sums = [], {}
    if last_month is not None:
        readings.append(Reading((OCTOBER, date(2026, 11, 1)), opened=-31, at=0))
        sums[readings[-1].source] = {field: [last_month + others[0], last_month]}
    for day, (own, rest) in enumerate(zip(team, others, strict=True), 1):
        readings.append(Reading((NOVEMBER, date(2026, 11, day)), opened=0, at=day))
        sums[readings[-1].source] = {field: [own + rest, own]}
    return History(Clock(NOVEMBER), places={}, readings=readings, sums=sums)
