"""The seeded accounts that forecasts and anomalies are judged on."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from random import Random

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import DAY, Month
from ddbudget_sandbox.datadog import Account, Api, Behaviour, seeded_account

TUNING_SEEDS = range(40)
REPORTING_SEEDS = range(2000, 2040)
"""No constant of the forecast was chosen with these in view."""
SCORED_DAYS = (5, 10, 15, 20, 25)
FIRST_RUN = 3
STALLED = 0.05
"""The part of the days on which usage gains nothing."""


@dataclass(frozen=True)
class Scenario:
    account: Account
    behaviour: Behaviour
    month: Month
    days: list[int]
    """The days on which the check runs."""
    budgets: list[Budget]

    @classmethod
    def of(cls, seed: int, *, calm: bool = False, plain: bool = False) -> "Scenario":
        """A quarter each have usage stamped in mid-day, out of step with cost, or restated.

        A `plain` account has commitments alone, and a Datadog with no other quirk.
        """
        random = Random(seed)
        month = Month("2026-06").shift(seed % 7)
        account = seeded_account(
            seed,
            first_month=month.shift(-2),
            months=3,
            orgs=1 + seed % 3,
            calm=calm,
            plain_contract=plain,
        )
        behaviour = (
            Behaviour(),
            Behaviour(usage_stamp_hours=(14, 9, 17)),
            Behaviour(cost_lag_days=3, usage_lag_days=1),
            Behaviour(restated=True),
        )[seed % 4]
        behaviour = (
            replace(behaviour, fresh_stamps=False) if plain else _quirks(behaviour, month, seed)
        )
        days = [
            day
            for day in range(FIRST_RUN, month.days + 1)
            if day in (FIRST_RUN, *SCORED_DAYS) or random.random() > 0.05
        ]
        budgets = [
            Budget.model_validate({"name": team, "tags": {"team": team}, "amount": amount})
            for team in account.teams
            for last_month in [account.true_cost(month.shift(-1), tags={"team": team})]
            for amount in [last_month * Decimal(random.uniform(1.0, 1.2))]
        ]
        return cls(account, behaviour, month, days, budgets)

    @property
    def api(self) -> Api:
        return Api(self.account, self.behaviour)

    def truth(self, team: str, month: Month | None = None) -> float:
        return float(self.account.true_cost(month or self.month, tags={"team": team}))

    def seen_through(self, today: date) -> date:
        """The last day of which Datadog shows any usage."""
        while today in self.behaviour.stalls:
            today -= DAY
        partial = DAY * any(self.behaviour.usage_stamp_hours)
        return today - DAY * self.behaviour.usage_lag_days + partial


def _quirks(behaviour: Behaviour, month: Month, seed: int) -> Behaviour:
    random = Random(f"quirks/{seed}")
    days = (month.first_day + DAY * day for day in range(FIRST_RUN, month.days))
    return replace(
        behaviour,
        stalls=frozenset(day for day in days if random.random() < STALLED),
        rounded_rows=True,
        aggregates_before_rounding=random.random() < 0.5,
        billable_terms=random.random() < 0.5,
        committed_in_hours=random.random() < 0.5,
    )
