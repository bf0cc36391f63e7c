"""An account with very many rows, made cheaply: each row of a simulated one is split into copies.

The simulated account has a row for each team. Each copy has its own value of the tag `pod` and an
equal part of the row's figures, so the bill and each team's share stay as they were.
"""

import json
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from math import ceil
from random import Random

from benchmarks.replay import Memory
from ddbudget.datadog.attribution_query import COST_ATTRIBUTION, MONTHLY_ATTRIBUTION
from ddbudget.domain.spend.breakdown import Breakdown, packed
from ddbudget.store import envelope
from ddbudget.store.blobs import Blobs
from ddbudget_sandbox import datadog
from ddbudget_sandbox.datadog import Account, Kind, Org, Product, Request, Usage, Workload
from ddbudget_sandbox.datadog.endpoints.call import cursor_for
from ddbudget_sandbox.datadog.wire import Transmission

TEAMS, ORGS, PRODUCTS_TO_A_ROW = 2_000, 30, 8
DOLLARS = 5_000
"""What a team spends on each of its products in a month."""
REAL_PRODUCTS = (
    datadog.LOGS_INDEXED,
    datadog.LOGS_INGESTED,
    datadog.INDEXED_SPANS,
    datadog.INGESTED_SPANS,
    datadog.INFRA_HOST,
    datadog.APM_HOST,
    datadog.TIMESERIES,
    datadog.FARGATE,
)
_COPY, _CURSOR = "<copy>", "<cursor>"


def team_account(product_count: int, first_month: date) -> Account:
    """The first team uses the real products. The others use some of all the products."""
    random = Random(0)
    names = (f"made_up_product_{number}" for number in range(len(REAL_PRODUCTS), product_count))
    products = [*REAL_PRODUCTS, *(Product(n, Kind.SUM, Decimal("0.01"), n) for n in names)]
    orgs = [datadog.PARENT, *(Org(f"Acme {n}", f"acme{n}child") for n in range(1, ORGS))]
    patterns = {each: [_usage(each, random) for _ in range(3)] for each in products}
    workloads = []
    for team in range(TEAMS):
        used = random.sample(products, PRODUCTS_TO_A_ROW) if team else REAL_PRODUCTS
        tags = {"team": [f"team-{team}"], "service": [f"svc-{team}"], "pod": [f"{team}-{_COPY}"]}
        usage = {product.name: random.choice(patterns[product]) for product in used}
        workloads.append(Workload(orgs[team % ORGS], tags, usage, random.uniform(0.5, 1.5)))
    return Account(products, workloads, orgs, ("team", "service", "pod"), first_month=first_month)


def _usage(product: Product, random: Random) -> Usage:
    units = DOLLARS / float(product.on_demand_price) * product.scale
    level = units / 30 if product.kind is Kind.SUM else units
    return Usage(level, noise=0.03, seed=random.getrandbits(32))


def copy_snapshots(source: Memory, target: Blobs, keys: list[str], copies: int) -> None:
    """Store what fetching the wide account would have stored."""
    for key in keys:
        kind, folder = key.split("/")[:2]
        if kind in ("usage", "attribution") and folder not in ("absent", "fetches"):
            stored = envelope.read(source, key, Breakdown)
            assert stored is not None
            envelope.write(target, key, _widened(stored.data, copies), stored.stored_at)
        else:
            target.put(key, source.bodies[key])


def _widened(table: Breakdown, copies: int) -> Breakdown:
    teams, services, pods = table.tags
    pods = [str(pod).replace(_COPY, str(copy)) for copy in range(copies) for pod in pods]
    columns = {
        name: packed([figure / copies for figure in column]) * copies
        for name, column in table.columns.items()
    }
    tags = [teams * copies, services * copies, pods]
    return table.model_copy(update={"orgs": table.orgs * copies, "tags": tags, "columns": columns})


class WideDatadog(datadog.Simulator):
    """Serves every page of rows by tag once for each copy."""

    def __init__(self, account: Account, copies: int, now: datetime) -> None:
        super().__init__(account, clock=lambda: now)
        self._copies = copies
        self._pages = ceil(TEAMS / self.behaviour.page_size)
        self._template = lru_cache(maxsize=self._pages)(self._page_template)

    def _transmission(self, request: Request) -> Transmission:
        by_tag = request.path in (MONTHLY_ATTRIBUTION, COST_ATTRIBUTION)
        if not (by_tag and "tag_breakdown_keys" in request.query):
            return super()._transmission(request)
        copy, page = divmod(request.page - 1, self._pages)
        query = request.query | {"next_record_id": cursor_for(page + 1)}
        is_last = request.page == self._copies * self._pages
        cursor = "" if is_last else cursor_for(request.page + 1)
        text = self._template(request.path, tuple(sorted(query.items())))
        body = text.replace(_COPY, str(copy)).replace(_CURSOR, cursor).encode()
        # Without a rate limit in the headers, the client would pause between pages.
        return Transmission(200, [body], len(body), {"X-RateLimit-Remaining": "1000"})

    def _page_template(self, path: str, query: tuple[tuple[str, str], ...]) -> str:
        reply = self.reply(path, dict(query), self.clock()).body
        for row in reply.get("usage") or [each["attributes"] for each in reply["data"]]:
            row["values"] = {name: figure / self._copies for name, figure in row["values"].items()}
        (reply.get("metadata") or reply["meta"])["pagination"] = {"next_record_id": _CURSOR}
        return json.dumps(reply, separators=(",", ":"))
