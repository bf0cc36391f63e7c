"""What earlier releases stored must open whole, and what later ones store must be refused."""

import gzip
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from ddbudget.domain.alerts.alert import Alert
from ddbudget.domain.alerts.state import AlertState
from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import NewerFormatError
from ddbudget.domain.spend.bill import Account
from ddbudget.store import kinds
from ddbudget.store.blobs import Folder
from ddbudget.store.budgets import BudgetTable
from ddbudget.store.deliveries import Deliveries, Turn
from ddbudget.store.journal import Journal
from ddbudget.store.snapshots import Snapshots
from tests.store.formats import COMPANY, SAMPLES, sample, without_padding, written_today

ACME = Account(site="datadoghq.com", public_id="acme0parent", name="Acme")
NOW = datetime(2026, 12, 12, 9, tzinfo=UTC)
LOGS = "logs_indexed_15day"
KINDS = {kind.name: kind for kind in vars(kinds).values() if isinstance(kind, kinds.SnapshotKind)}
KINDS |= {"fetches": kinds.FETCHES["estimated"], "absent": kinds.HISTORICAL.absent}
THREAD = ("#payments", "payments", "2026-12")
STATE = ["watch", "outbox", "snooze", "delivery", "thread"]


def outline(value, path=""):
    """Each leaf by its path. JSON inside a state item's body counts too."""
    if path.endswith("/body"):
        value = json.loads(value)
    if isinstance(value, dict) and "details" in value:
        value = without_padding(value)
    if not isinstance(value, dict | list):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, each in parts for at, leaf in outline(each, f"{path}/{key}").items()}


def shape(value):
    """The types under each field. Data, such as the number of rows, has no part in it."""
    return {
        (tuple(step for step in path.split("/") if not step[:1].isdigit()), type(leaf))
        for path, leaf in outline(value).items()
        if leaf is not None and "/replies/" not in path
    }


def holding(folder, name, **changes):
    stored = sample(f"snapshots/{name}")
    blobs = Folder(folder)
    blobs.put(stored["key"], gzip.compress(json.dumps(stored["content"] | changes).encode()))
    return blobs


def opened(folder, name, **changes):
    month = Month(sample(f"snapshots/{name}")["key"].split("/")[-2])
    return Snapshots(holding(folder, name, **changes), ACME).get(KINDS[name], month)


def test_all_that_is_written_has_a_sample_and_keeps_its_shape():
    today = written_today()

    names = set(SAMPLES)
    assert today.keys() == names >= {f"snapshots/{name}" for name in KINDS}
    assert {name: shape(sample(name)) - shape(today[name]) for name in names} == {
        name: set() for name in names
    }


@pytest.mark.parametrize("name", KINDS)
def test_a_snapshot_opens_whole(tmp_path, name):
    read = outline(opened(tmp_path, name).model_dump(mode="json"))

    assert outline(sample(f"snapshots/{name}")["content"]["data"]).items() <= read.items()


def test_snapshots_hold_the_accounts_figures(tmp_path):
    """To 10 December: $3,000 committed, and 2 million logs, of which 1.4 are payments'."""
    usage = opened(tmp_path, "usage")

    assert opened(tmp_path, "estimated").charges[LOGS].total == 3000
    assert dict(zip(usage.tags[0], usage.columns[LOGS], strict=True))["payments"] == 1_400_000
    assert opened(tmp_path, "results").results[0].actual == Decimal("2100.00")
    assert opened(tmp_path, "digest").budgets["payments"][:2] == ("2026-12", 2100)
    assert opened(tmp_path, "closing").total == 3000 + 6560  # 9.56 million logs in December.


def test_the_account_pointer_and_the_journal_open(tmp_path):
    stored = sample("snapshots/unfinished")["content"]
    began = datetime.fromisoformat(stored["stored_at"])

    journal = Journal(holding(tmp_path, "unfinished"), "estimated", began)

    assert {"data" in json.loads(journal.get(each)) for each in stored["data"]["replies"]} == {True}
    assert Snapshots.current(holding(tmp_path, "account"), ACME.site).account == ACME


def test_the_event_opens_whole():
    alert = Alert.model_validate(sample("event"))

    assert (alert.kind, alert.amount, alert.actual) == ("over", Decimal("900.50"), 2100)
    assert outline(sample("event")).items() <= outline(alert.model_dump(mode="json")).items()


def test_a_surge_and_what_was_told_of_it_open_whole():
    event, item = sample("surge"), sample("state/surges")
    state = AlertState.model_validate_json(item["body"])

    assert (
        outline(event).items()
        <= outline(Alert.model_validate(event).model_dump(mode="json")).items()
    )
    assert (
        outline(json.loads(item["body"])).items() <= outline(state.model_dump(mode="json")).items()
    )
    assert [surge.origin.service for surge in state.surges[0].going_on] == ["indexer"]


@pytest.mark.parametrize("data", [{}, {"data": "reshaped"}], ids=["same_shape", "reshaped"])
def test_a_newer_snapshot_journal_or_pointer_is_refused(tmp_path, data):
    for name in KINDS:
        with pytest.raises(NewerFormatError, match="version 2"):
            opened(tmp_path, name, version=2, **data)
    with pytest.raises(NewerFormatError):
        Journal(holding(tmp_path, "unfinished", version=2, **data), "estimated", NOW)
    with pytest.raises(NewerFormatError):
        Snapshots.current(holding(tmp_path, "account", version=2, **data), ACME.site)


def delivered_id():
    return sample("state/delivery")["pk"].removeprefix("delivery#")


def put_items(scene, **changes):
    budget = json.loads(json.dumps(sample("budget")), parse_float=Decimal)
    scene.table("Budgets").put_item(Item=budget | changes)
    for name in STATE:
        scene.table("State").put_item(Item=sample(f"state/{name}") | changes)
    return Deliveries(scene.table("State"))


def test_the_company_opens_in_its_order(scene):
    scene.table("Budgets").put_item(Item=sample("company"))

    company = BudgetTable(scene.table("Budgets")).company()

    assert company == COMPANY
    assert company.derived_tags["department"].of("payments") == "z"


def test_items_open_with_their_values(scene):
    deliveries = put_items(scene)

    [stored] = BudgetTable(scene.table("Budgets")).stored()
    assert (stored.budget.amount, stored.budget.thresholds) == (Decimal("900.50"), (80, 100))
    assert (stored.budget.tags, stored.managed_by) == ({"team": ("payments",)}, "budgets.yaml")
    assert scene.state.alert_states()["budget:payments"].episodes["2026-12"].actual == {80, 100}
    assert scene.state.snoozes(NOW.date()) == {"search": date(2026, 12, 13)}
    [waiting] = scene.state.waiting()
    assert scene.state.claim(waiting, NOW).alert.actual == 2100
    assert deliveries.claim(delivered_id(), NOW) is Turn.DELIVERED
    assert deliveries.thread(THREAD) == (sample("state/thread")["ts"], 3)


def test_an_upgrade_repeats_no_alert_that_a_stored_watch_records(scene):
    put_items(scene)
    scene.state.remove(sample("state/outbox")["sk"])

    assert scene.day("2026-12-12") == []


def test_newer_items_are_refused(scene):
    deliveries = put_items(scene, version=2)

    for read in (
        scene.state.alert_states,
        scene.state.waiting,
        lambda: scene.state.snoozes(NOW.date()),
        lambda: deliveries.thread(THREAD),
        lambda: deliveries.claim(delivered_id(), NOW),
    ):
        with pytest.raises(NewerFormatError):
            read()
    assert "version 2" in BudgetTable(scene.table("Budgets")).budgets()[0].reason


def test_a_newer_watch_fails_the_check_but_silences_only_its_own_budget(scene):
    newer = sample("state/watch") | {"version": 2, "revision": 0}
    scene.table("State").put_item(Item=newer)
    scene.budget("payments", 800)
    scene.budget("other", 800)

    with pytest.raises(NewerFormatError, match="Upgrade ddbudget"):
        scene.day("2026-12-12")

    assert [event["budget"] for event in scene.stack.alerts] == ["other"]
    assert newer in scene.table("State").scan()["Items"]
