"""An account with every watched product, at round on-demand prices.

Each hour checkout-api indexes $10 of logs, and the same for ingested logs and both kinds of span.
Its custom metrics and containers cost $10 an hour too, and its 100 hosts $10 a month each.
"""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

from ddbudget_sandbox.datadog import (
    CONTAINERS,
    INDEXED_SPANS,
    INFRA_HOST,
    INGESTED_SPANS,
    LOGS_INDEXED,
    LOGS_INGESTED,
    PARENT,
    TIMESERIES,
    Account,
    Usage,
    Workload,
    steady,
)

COUNTS = (LOGS_INDEXED, LOGS_INGESTED, INDEXED_SPANS, INGESTED_SPANS)
LOGS, PREMIUM = LOGS_INDEXED.name, Decimal("1.5")
_LEVELS = {TIMESERIES: (744_000, "0.01"), CONTAINERS: (744, "10"), INFRA_HOST: (100, "10")}
_TERMS = dict.fromkeys(COUNTS, (240_000, "0.001")) | _LEVELS


def at(moment):
    return datetime.fromisoformat(moment).replace(tzinfo=UTC)


def service(name, team, products, size=1.0, org=PARENT, env="prod", **usage):
    used = {p.name: Usage(_TERMS[p][0] * p.scale * size, rhythm=steady, **usage) for p in products}
    tags = {"team": team, "service": name, "env": env}
    return Workload(org, {key: [value] for key, value in tags.items() if value}, used)


def shop(products=(LOGS_INDEXED,), *others, commitment=0, **fields):
    """`commitment` is in months of checkout-api's usage. The search team uses as much again."""
    contract = [
        replace(
            each,
            price=Decimal(_TERMS[each][1]) / PREMIUM,
            markup=PREMIUM,
            commitment=round(commitment * _TERMS[each][0] * (31 if each in COUNTS else 1)),
        )
        for each in products
    ]
    teams = [service("checkout-api", "checkout", products), service("indexer", "search", products)]
    return Account(contract, [*teams, *others], **fields)
