"""What the API says on which day, and that its figures lead to the true bill."""

from collections import defaultdict
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

import pytest

from ddbudget_sandbox.datadog import Api, Behaviour, large_account, seeded_account

ESTIMATED, HISTORICAL = "/api/v2/usage/estimated_cost", "/api/v2/usage/historical_cost"
PROJECTED, BILLABLE = "/api/v2/usage/projected_cost", "/api/v1/usage/billable-summary"
USAGE, HOURLY = "/api/v1/usage/monthly-attribution", "/api/v1/usage/hourly-attribution"
ATTRIBUTED = "/api/v2/cost_by_tag/monthly_cost_attribution"
ACCOUNT = seeded_account(5, first_month="2026-10", orgs=2, child_tag_keys=("team",))
LOGS = "logs_indexed_15day_usage"


def december(day: int) -> datetime:
    return datetime(2026, 12, day, 6, tzinfo=UTC)


def fetch(api: Api, path: str, day: int, **query: str) -> list[Any]:
    """Every page's rows."""
    reply = api.reply(path, query, december(day))
    assert reply.status == 200, reply.body
    rows = reply.body.get("usage") or [each["attributes"] for each in reply.body.get("data", [])]
    meta = reply.body.get("metadata") or reply.body.get("meta", {})
    cursor = meta.get("pagination", {}).get("next_record_id")
    return rows + (fetch(api, path, day, **query | {"next_record_id": cursor}) if cursor else [])


def by_team(api: Api, path: str, day: int, month: str) -> list[Any]:
    rows = fetch(api, path, day, start_month=month, fields="*", tag_breakdown_keys="team")
    return [row for row in rows if row["tag_config_source"] == "Acme:::team///service///env"]


def of_search(row: Any, field: str) -> float:
    teams = [team.lower() for team in row["tags"]["team"]]
    return float(row["values"].get(field, 0) * teams.count("search") / (len(teams) or 1))


@pytest.mark.parametrize(
    "behaviour",
    [
        Behaviour(),
        Behaviour(page_size=3, last_cursor="empty", usage_lag_days=3, usage_stamp_hours=(10, 3)),
        Behaviour(
            page_size=4, last_cursor="missing", restated=True, tags_changed_on=date(2026, 12, 5)
        ),
    ],
)
@pytest.mark.parametrize(("path", "month"), [(ESTIMATED, "2026-12"), (HISTORICAL, "2026-11")])
def test_cost_split_by_usage_gives_the_expected_figure(
    behaviour: Behaviour, path: str, month: str
) -> None:
    api = Api(ACCOUNT, behaviour)
    usage = by_team(api, USAGE, 17, month)
    fields = {
        each.name: f"{each.usage_field}_usage" for each in ACCOUNT.products if each.usage_field
    }
    cost = 0.0
    for org in fetch(api, path, 17, start_month=month, view="sub-org"):
        rows = [row for row in usage if row["public_id"] == org["public_id"]]
        for charge in org["charges"]:
            if charge["charge_type"] == "total" and (field := fields.get(charge["product_name"])):
                used = sum(row["values"][field] for row in rows)
                cost += charge["cost"] * sum(of_search(row, field) for row in rows) / used
    assert (
        Decimal(f"{cost:.2f}") == api.expected(december(17), month, tags={"team": "search"}).actual
    )


def test_cost_attribution_is_the_true_bill_less_what_cannot_be_attributed() -> None:
    api = Api(ACCOUNT, Behaviour(page_size=4))
    rows = by_team(api, ATTRIBUTED, 19, "2026-11")
    fields = [field for field in rows[0]["values"] if field.endswith("_total_cost")]
    search = sum(of_search(row, field) for row in rows for field in fields)
    everyone = sum(row["values"][field] for row in rows for field in fields)
    audit_trail = ACCOUNT.true_cost("2026-11", products=["audit_trail"])
    assert Decimal(f"{search:.2f}") == ACCOUNT.true_cost("2026-11", tags={"team": "search"})
    assert Decimal(f"{everyone:.2f}") == ACCOUNT.true_cost("2026-11") - audit_trail
    assert api.expected(december(19), "2026-11").unallocated == audit_trail


@pytest.mark.parametrize(
    ("path", "query", "empty_on", "present_on"),
    [
        (ESTIMATED, {"start_date": "2026-12-01"}, 2, 3),
        (USAGE, {"start_month": "2026-12", "fields": "*"}, 2, 3),
        (PROJECTED, {}, 11, 12),
        (ESTIMATED, {"start_month": "2026-11", "end_month": "2026-12"}, 16, 15),
        (HISTORICAL, {"start_month": "2026-11", "end_month": "2026-12"}, 15, 16),
        (ATTRIBUTED, {"start_month": "2026-11", "fields": "*"}, 18, 19),
    ],
)
def test_data_comes_and_goes_on_its_day(
    path: str, query: dict[str, str], empty_on: int, present_on: int
) -> None:
    assert not fetch(Api(ACCOUNT), path, empty_on, **query)
    assert fetch(Api(ACCOUNT), path, present_on, **query)


@pytest.mark.parametrize(("inclusive", "last"), [(True, 5), (False, 4)])
def test_daily_rows_are_running_totals(inclusive: bool, last: int) -> None:
    api = Api(ACCOUNT, Behaviour(end_date_inclusive=inclusive))
    rows = fetch(api, ESTIMATED, 10, start_date="2026-12-01", end_date="2026-12-05")
    truth = [ACCOUNT.true_cost("2026-12", date(2026, 12, day)) for day in range(1, last + 1)]
    assert [Decimal(str(row["total_cost"])) for row in rows] == truth


def test_the_hours_of_a_month_add_up_to_its_usage() -> None:
    api = Api(ACCOUNT, Behaviour(usage_stamp_hours=(10,), restated=True, fresh_stamps=False))
    totals: dict[str, float] = defaultdict(float)
    for day in (1, 2):
        hours = {"start_hr": f"2026-12-0{day}T00", "end_hr": f"2026-12-0{day + 1}T00"}
        for row in fetch(api, HOURLY, 3, usage_type=LOGS, **hours):
            totals[row["tag_config_source"] + row["public_id"]] += row["total_usage_sum"]
    month = fetch(api, USAGE, 3, start_month="2026-12", fields=LOGS)
    assert month[0]["updated_at"] == "2026-12-02T10:00:00+00:00"
    assert [row["values"][LOGS] for row in month] == pytest.approx(list(totals.values()))


def test_one_unknown_key_leaves_everything_unsplit() -> None:
    rows = fetch(
        Api(ACCOUNT), USAGE, 10, start_month="2026-12", fields=LOGS, tag_breakdown_keys="team,tribe"
    )
    assert [(row["org_name"], row["tags"], list(row["values"])) for row in rows] == [
        (name, None, [LOGS]) for name in ("Acme", "Acme EU", "Acme EU")
    ]


def test_the_projection_is_close_but_blind_to_the_future() -> None:
    account = seeded_account(2, first_month="2026-10", calm=True)
    (before,) = fetch(Api(account), PROJECTED, 14)
    assert before["projected_total_cost"] == pytest.approx(
        float(account.true_cost("2026-12")), rel=0.08
    )
    account.multiply("search", "logs_indexed_15day", date(2026, 12, 13), 10)
    assert fetch(Api(account), PROJECTED, 14) == [before]


def test_a_large_account_gains_rows_every_day() -> None:
    api = Api(large_account(1000, 100, first_month="2026-12"))
    query = {"start_month": "2026-12", "fields": LOGS, "tag_breakdown_keys": "team,service,env"}
    assert len(fetch(api, USAGE, 11, **query)) - len(fetch(api, USAGE, 10, **query)) == 5


@pytest.mark.parametrize(
    ("behaviour", "path", "query", "status", "words"),
    [
        (
            Behaviour(),
            ESTIMATED,
            {"start_month": "2026-12", "start_date": "2026-12-01"},
            400,
            "not both",
        ),
        (
            Behaviour(),
            ESTIMATED,
            {"start_date": "2026-12-01", "end_date": "2026-12-22"},
            400,
            "future",
        ),
        (Behaviour(), HISTORICAL, {"start_month": "2026-01"}, 400, "too long"),
        (Behaviour(), BILLABLE, {"month": "2026-12-01T00:00:00Z"}, 400, "YYYY-MM"),
        (
            Behaviour(),
            USAGE,
            {"start_month": "2026-12", "fields": "timeseries_usage"},
            400,
            "Invalid field",
        ),
        (
            Behaviour(),
            HOURLY,
            {"start_hr": "2026-12-01T00", "end_hr": "2026-12-02T01", "usage_type": LOGS},
            400,
            "24 hours",
        ),
        (Behaviour(child_keys=True), PROJECTED, {}, 400, "non-parent org keys"),
        (Behaviour(permissions=frozenset({"usage_read"})), PROJECTED, {}, 403, "permission"),
        (
            Behaviour(usage_attribution=False),
            USAGE,
            {"start_month": "2026-12", "fields": "*"},
            403,
            "not available",
        ),
    ],
)
def test_refusals(
    behaviour: Behaviour, path: str, query: dict[str, str], status: int, words: str
) -> None:
    reply = Api(ACCOUNT, behaviour).reply(path, query, december(21))
    assert reply.status == status
    assert words in reply.body["errors"][0]


def test_replies_can_take_their_rarer_forms() -> None:
    api = Api(
        ACCOUNT,
        Behaviour(short_months=True, short_updated_at=True, novelties=True, total_charges=False),
    )
    row = by_team(api, USAGE, 21, "2026-12")[0]
    (cost,) = fetch(api, ESTIMATED, 21, start_month="2026-12")
    assert (row["month"], row["updated_at"]) == ("2026-12", "2026-12-21T06")
    assert None in row["values"].values()
    assert [each["cost"] for each in cost["charges"] if each["charge_type"] == "total"] == [None]


def test_a_restated_day_is_short_until_the_next() -> None:
    api = Api(ACCOUNT, Behaviour(restated=True))
    first, later = (fetch(api, ESTIMATED, day, start_date="2026-12-19")[0] for day in (21, 22))
    truth = float(ACCOUNT.true_cost("2026-12", date(2026, 12, 19)))
    assert first["total_cost"] < later["total_cost"] == truth
