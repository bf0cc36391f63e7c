"""One of everything that the stack stores or publishes, by the name of its sample.

The samples in tests/formats/v1 stand for what users hold, so they are never rewritten. A new kind
adds a sample to tests/formats/added; a change that cannot open one needs a new format version.
"""

import gzip
import json
from dataclasses import fields
from datetime import date
from decimal import Decimal

from ddbudget.domain.alerts.details import DETAILS_BY_KIND
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.spend.company import Company
from ddbudget.store.budgets import BudgetTable
from ddbudget_sandbox.aws.aws_calls import AwsCall
from ddbudget_sandbox.aws.template import Json, project_root
from ddbudget_sandbox.datadog import ONE_A_MINUTE, Behaviour
from tests.scene import LOGS, deployed, steady_account
from tests.watching import at

SAMPLES = {
    path.relative_to(folder).with_suffix("").as_posix(): path
    for folder in (project_root() / "tests/formats").iterdir()
    for path in folder.rglob("*.json")
}
COMPANY = Company(
    derived_tags={"department": {"from": "team", "values": {"z": "pay*", "a": ["search", "*"]}}},
    sharing={
        "key": "team",
        "rules": [
            {"name": "untagged", "tags": {"team": None}, "by": {"search": 60, "payments": 40}},
            {"name": "support", "products": "premier_support", "by": "even"},
        ],
    },
    currencies={"EUR": "0.92", "GBP": {"2027-01": "0.8"}},
)


def sample(name: str) -> Json:
    return json.loads(SAMPLES[name].read_text(encoding="utf-8"))


def without_padding(event: Json) -> Json:
    """Earlier releases padded an alert's details with every other kind's fields, left empty.

    Only those are dropped: a field with a value stays, whichever kind it belongs to.
    """
    own = {field.name for field in fields(DETAILS_BY_KIND[event["kind"]])}
    details = event["details"].items()
    kept = {name: value for name, value in details if name in own or value not in (None, [], 0)}
    return event | {"details": kept}


def written_today() -> dict[str, Json]:
    """The first of each kind. A snapshot's sample holds its key and its unzipped content."""
    account = steady_account(commitment=3_000_000)
    account.multiply("payments", LOGS.name, date(2026, 12, 9), 3)
    account.tag("search", service="indexer")
    account.catalog = {"indexer": "search"}
    account.surge("search", LOGS.name, at("2026-12-12T05"), 20, at("2026-12-12T09"))
    with deployed(account) as scene:
        terms = {"tags": {"team": "payments"}, "slack": "#payments", "mention": "U012AB3CD"}
        budget = Budget(name="payments", amount="900.50", thresholds=[80, 100], **terms)
        BudgetTable(scene.table("Budgets")).put(budget, managed_by="budgets.yaml")
        scene.budget("search", "auto", tags={"team": "search"})
        scene.state.snooze("search", date(2026, 12, 13))
        scene.day("2026-12-12")
        scene.run("send_digest")
        scene.state.wake("search")
        scene.run("watch_usage")
        scene.state.snooze("search", date(2026, 12, 13))
        items = scene.table("State").scan()["Items"]
        scene.day("2026-12-31")
        scene.day("2027-01-19")
        scene.wait(hours=1)
        scene.datadog.behaviour = Behaviour(rate_limit=ONE_A_MINUTE)
        scene.stack.invoke("fetch_estimated", seconds_left=30, run_queued=False)
        BudgetTable(scene.table("Budgets")).put_company(COMPANY)
        stored_company = scene.table("Budgets").get_item(Key={"name": "#company"})["Item"]
        stored_budget = scene.table("Budgets").get_item(Key={"name": "payments"})["Item"]

    calls = [call for run in scene.stack.invocations for call in run.calls]
    found = {
        "budget": stored_budget,
        "company": stored_company,
        "event": next(each for each in scene.stack.alerts if each["kind"] == "over"),
        "surge": next(each for each in scene.stack.alerts if each["kind"] == "surge"),
        "state/surges": next(each for each in items if '"surges"' in each.get("body", "")),
    }
    queued = [item for call in calls for item in _queued_overruns(call)]
    for item in [*queued, *items]:
        if item["pk"] != "watch" or "budget:payments" in item["body"]:
            found.setdefault(f"state/{item['pk'].partition('#')[0]}", item)
    for put in (call.params for call in calls if call.operation == "PutObject"):
        kind, *rest = put["Key"].split("/")
        if kind == "exports":  # These are for people, and no release reads them.
            continue
        content = json.loads(gzip.decompress(put["Body"].getvalue()))  # botocore wraps the bytes.
        name = f"snapshots/{'absent' if 'absent' in rest else kind}"
        found.setdefault(name, {"key": put["Key"], "content": content})
    return json.loads(json.dumps(found, default=_number))


def _queued_overruns(call: AwsCall) -> list[Json]:
    items = (write["Put"]["Item"] for write in call.params.get("TransactItems", []))
    return [item for item in items if '"kind":"over"' in item["body"]]


def _number(value: Decimal) -> int | float:
    return int(value) if value == int(value) else float(value)
