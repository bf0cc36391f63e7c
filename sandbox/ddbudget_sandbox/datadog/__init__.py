"""A Datadog that runs on loopback, for an account whose true bill is known.

It judges the product, so it imports nothing from it, and only the standard library::

    account = seeded_account(7, first_month="2026-10", months=3, orgs=2)
    account.multiply("search", "logs_indexed_15day", since=date(2026, 12, 9), factor=3)
    account.true_cost("2026-11", tags={"team": "search"})

    with Simulator(account, Behaviour(cost_lag_days=3)) as datadog:
        datadog.inject(Status(503), "monthly-attribution", page=2, times=1)
        run_a_client(datadog.url, datadog.api_key, datadog.app_key)
        datadog.expected(datetime.now(UTC), tags={"team": "search"}).actual

An account to work out by hand has round figures and no noise::

    flat_account(
        [INFRA_HOST.terms(price=10, commitment=100), AUDIT_TRAIL],
        {"payments": {"infra_host": 90}, None: {"infra_host": 30}},
    )

A surge shows in the estimated usage metrics at once, and in the bill days later::

    account.tag("payments", service="payments-api")
    account.catalog = {"payments-api": "payments"}
    account.surge("payments", "logs_indexed_15day", since=friday_at_two, factor=5, status="debug")

``Api(account).reply(path, query, now)`` gives the same replies without a socket.
"""

from .account import Account
from .api import ENDPOINTS, Api, Reply
from .behaviour import ONE_A_MINUTE, Behaviour, RateLimit
from .contract import Allotment, OneOff, Tiers
from .faults import (
    CutOff,
    Drip,
    Fault,
    HtmlPage,
    LoopingCursor,
    LostPage,
    Oversized,
    Redirect,
    Stall,
    Status,
)
from .oracle import oracle_forecast, oracle_forecasts
from .products import (
    API_TESTS,
    APM_HOST,
    AUDIT_TRAIL,
    CONTAINERS,
    FARGATE,
    INDEXED_SPANS,
    INFRA_HOST,
    INGESTED_SPANS,
    LOGS_INDEXED,
    LOGS_INGESTED,
    TIMESERIES,
    Kind,
    Product,
)
from .samples import flat_account, large_account, seeded_account
from .server import Simulator
from .surges import steady
from .timeline import Expected
from .usage import Change, Shocks, Usage
from .wire import Request
from .workloads import PARENT, Org, TagFilter, Workload

__all__ = [
    "API_TESTS",
    "APM_HOST",
    "AUDIT_TRAIL",
    "CONTAINERS",
    "ENDPOINTS",
    "FARGATE",
    "INDEXED_SPANS",
    "INFRA_HOST",
    "INGESTED_SPANS",
    "LOGS_INDEXED",
    "LOGS_INGESTED",
    "ONE_A_MINUTE",
    "PARENT",
    "TIMESERIES",
    "Account",
    "Allotment",
    "Api",
    "Behaviour",
    "Change",
    "CutOff",
    "Drip",
    "Expected",
    "Fault",
    "HtmlPage",
    "Kind",
    "LoopingCursor",
    "LostPage",
    "OneOff",
    "Org",
    "Oversized",
    "Product",
    "RateLimit",
    "Redirect",
    "Reply",
    "Request",
    "Shocks",
    "Simulator",
    "Stall",
    "Status",
    "TagFilter",
    "Tiers",
    "Usage",
    "Workload",
    "flat_account",
    "large_account",
    "oracle_forecast",
    "oracle_forecasts",
    "seeded_account",
    "steady",
]
