"""The month that the demo replays: an account, its budgets, and what goes wrong."""

from dataclasses import replace
from datetime import UTC, datetime

from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.company import Company
from ddbudget_sandbox.datadog import (
    APM_HOST,
    CONTAINERS,
    INFRA_HOST,
    INGESTED_SPANS,
    LOGS_INDEXED,
    LOGS_INGESTED,
    PARENT,
    TIMESERIES,
    Account,
    Allotment,
    Behaviour,
    Tiers,
    Usage,
    Workload,
)

MONTH = Month("2026-06")
TEAM, SERVICE = "checkout", "checkout-api"
RUNAWAY = datetime(2026, 6, 15, 13, tzinfo=UTC)
FACTOR = 5
DEFAULT_ROUTE = "#finops"
PLOT = f"At {RUNAWAY:%H:%M}, {SERVICE} ships with debug logging on, and nobody turns it off."
BEHAVIOUR = Behaviour(rounded_rows=True)

_OPENED = MONTH.shift(-6).first_day
_DEPARTMENTS = {"commerce": ["checkout", "payments"], "discovery": ["search", "ranking"]}
_DEPARTMENT_AMOUNTS = {"commerce": 45_000, "discovery": 13_000}
_TEAM_AMOUNTS = {"checkout": 19_500, "payments": 21_500, "search": 8_500, "ranking": 4_000}
_WORKLOADS = (
    # team, service, env, hosts, traced hosts, custom metrics, millions of logs a weekday
    ("checkout", "checkout-api", "prod", 110, 80, 20_000, 48),
    ("checkout", "cart", "prod", 60, 35, 14_000, 14),
    ("payments", "ledger", "prod", 190, 120, 42_000, 42),
    ("payments", "ledger", "staging", 40, 10, 6_000, 6),
    ("search", "indexer", "prod", 115, 40, 20_000, 15),
    ("platform", "kubernetes", "prod", 220, 20, 60_000, 20),
    ("platform", "ci", "staging", 50, 0, 5_000, 8),
    (None, None, None, 45, 0, 8_000, 6),
    ("ranking", "ranker", "prod", 55, 15, 10_000, 7),
)
_BYTES_A_LOG = 4_000
"""Ingested for each that is indexed."""
_CONTAINERS_A_HOST = 11
_SPAN_BYTES_A_HOST = 5e9
"""Ingested each weekday."""


def account() -> Account:
    """Commitments and allotments about cover the usage, so the logs are the month's only news.

    Hosts bring custom metrics, containers and ingested spans with them. Containers are billed by
    the hour, and logs get cheaper in tiers.
    """
    contract = [
        INFRA_HOST.terms(price=14, commitment=1100),
        APM_HOST.terms(price=28, commitment=400),
        replace(TIMESERIES, commitment=100_000, allotment=Allotment(INFRA_HOST.name, 100)),
        replace(CONTAINERS, commitment=4_900, allotment=Allotment(INFRA_HOST.name, 5)),
        replace(INGESTED_SPANS, allotment=Allotment(APM_HOST.name, 150)),
        replace(LOGS_INDEXED, commitment=4_900_000_000, rates=Tiers(((2e9, 0.75),))),
        replace(LOGS_INGESTED, rates=Tiers(((10_000, 0.75), (15_000, 0.5)))),
    ]
    workloads = [_workload(seed, *row) for seed, row in enumerate(_WORKLOADS)]
    acme = Account(contract, workloads, prorated=True, first_month=_OPENED)
    acme.surge({"service": SERVICE}, LOGS_INDEXED.name, RUNAWAY, FACTOR, status="debug")
    return acme


def company() -> Company:
    """Two departments, whose teams share the platform's cost in proportion to their own."""
    platform = {"name": "platform", "tags": {"team": "platform"}, "by": "spend"}
    return Company.model_validate(
        {
            "derived_tags": {"department": {"from": "team", "values": _DEPARTMENTS}},
            "sharing": {"key": "team", "rules": [platform]},
        }
    )


def budgets() -> list[Budget]:
    departments = [
        {"name": name, "tags": {"department": name}, "amount": amount}
        for name, amount in _DEPARTMENT_AMOUNTS.items()
    ]
    teams = [
        {"name": team, "tags": {"team": team}, "amount": amount, "slack": f"#{team}"}
        for team, amount in _TEAM_AMOUNTS.items()
    ]
    others = [
        {"name": "acme", "amount": 62_000},
        {"name": "untagged", "tags": {"team": None}, "amount": 2_000},
        {"name": "platform", "tags": {"team": "platform"}, "amount": 12_500, "slack": "#platform"},
        {"name": "staging", "tags": {"env": "staging"}, "amount": 5_000},
    ]
    with_shared = [fields | {"with_shared": True} for fields in (*departments, *teams)]
    return [Budget.model_validate(fields) for fields in (*with_shared, *others)]


def _workload(
    seed: int,
    team: str | None,
    service: str | None,
    env: str | None,
    hosts: int,
    traced: int,
    metrics: int,
    million_logs: int,
) -> Workload:
    def steady(level: float, *, noise: float, weekend: float = 1.0) -> Usage:
        return Usage(level, weekend, growth=0.0004, noise=noise, seed=seed, starts=_OPENED)

    tags = {"team": team, "service": service, "env": env}
    logs = million_logs * 1e6
    usage = {
        INFRA_HOST.name: steady(hosts, noise=0.01),
        APM_HOST.name: steady(traced, noise=0.01),
        TIMESERIES.name: steady(metrics, noise=0.02),
        CONTAINERS.name: steady(hosts * _CONTAINERS_A_HOST, noise=0.02),
        INGESTED_SPANS.name: steady(traced * _SPAN_BYTES_A_HOST, noise=0.04, weekend=0.7),
        LOGS_INDEXED.name: steady(logs, noise=0.04, weekend=0.7),
        LOGS_INGESTED.name: steady(logs * _BYTES_A_LOG, noise=0.04, weekend=0.7),
    }
    return Workload(PARENT, {key: [value] for key, value in tags.items() if value}, usage)
