"""When the tag keys change in mid-month, the new ones are used, though both are equally fresh."""

from dataclasses import dataclass, replace
from datetime import date

import pytest

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.transport import Address, Keys, Transport
from ddbudget.domain.spend.bill import Account
from ddbudget_sandbox.datadog import PARENT
from ddbudget_sandbox.datadog.api import Reply
from ddbudget_sandbox.datadog.wire import Transmission
from tests.rig import ON_THE_21ST, USAGE, Edited

NEW = "team,service,env"
EITHER_ORDER = pytest.mark.parametrize("old_first", [True, False])
EITHER_NAME = pytest.mark.parametrize("old", ["owner", "unit"])
"""One sorts before the new keys, and one after."""


@dataclass(frozen=True)
class Changed:
    """December has rows under the old key and the new ones. November has only the old."""

    old: str
    old_first: bool
    by_old_key: str = "split"
    november_status: int = 200

    def spoil(self, request, answer):
        asked = request.query.get("tag_breakdown_keys")
        november = request.query["start_month"].startswith("2026-11")
        if november and self.november_status != 200:
            return Transmission.of(Reply.error(self.november_status, "No"))
        if asked == self.old and self.by_old_key == "refused":
            return Transmission.of(Reply.error(400, "Invalid tag_breakdown_keys"))
        old = self._old_rows(request, answer, self.by_old_key if asked == self.old else "null")
        new = [] if november else answer(request).body["usage"]
        return Transmission.of(Reply(200, {"usage": old + new if self.old_first else new + old}))

    def _old_rows(self, request, answer, how):
        unsplit = {name: v for name, v in request.query.items() if name != "tag_breakdown_keys"}
        tags = {self.old: ["x"]} if how == "split" else None
        former = {"tag_config_source": f"{PARENT.name}:::{self.old}", "tags": tags}
        rows = [] if how == "no rows" else answer(replace(request, query=unsplit)).body["usage"]
        return [row | former for row in rows]


def keys_asked(rig, month):
    asked = (each.query for each in rig.asked(USAGE))
    return [each.get("tag_breakdown_keys") for each in asked if each["start_month"] == month]


@EITHER_ORDER
@EITHER_NAME
def test_last_month_tells_which_keys_are_old(rig, old, old_first):
    rig.serve().inject(Changed(old, old_first), USAGE)
    assert rig.check().actuals == ON_THE_21ST
    assert keys_asked(rig, "2026-12") == [None, NEW]


@EITHER_ORDER
@EITHER_NAME
@pytest.mark.parametrize("by_old_key", ["null", "refused", "no rows"])
def test_without_last_month_the_keys_that_datadog_splits_by_are_used(
    rig, old, old_first, by_old_key
):
    rig.serve().inject(Changed(old, old_first, by_old_key, november_status=500), USAGE)
    report = rig.check()
    assert report.actuals == ON_THE_21ST
    assert not report.warned("usage attribution for 2026-12")


@EITHER_ORDER
def test_keys_that_are_set_for_the_first_time_are_used(rig, old_first):
    rig.serve().inject(Changed("", old_first, november_status=403), USAGE)
    assert rig.check().actuals == ON_THE_21ST


def test_without_a_tie_each_month_takes_two_requests(rig):
    former = {"tag_config_source": "Acme:::owner", "tags": None, "updated_at": "2026-10-01T00"}
    add = Edited(lambda body, _: body["usage"].insert(0, body["usage"][0] | former))
    rig.serve(aggregates=False).inject(add, USAGE)
    assert rig.check().actuals == ON_THE_21ST
    assert keys_asked(rig, "2026-12") == keys_asked(rig, "2026-11") == [None, NEW]
    assert len(rig.asked(USAGE)) == 4


def logs_of_a_day(rig, edit):
    simulator = rig.serve()
    simulator.inject(Edited(edit), "hourly-attribution")
    keys = Keys(simulator.api_key, simulator.app_key)
    datadog = Datadog(Transport(Address.of("", simulator.url), lambda: keys))
    parent = Account(site="datadoghq.com", public_id=PARENT.public_id, name=PARENT.name)
    day = date(2026, 12, 10)
    return datadog.day_of_usage("logs_indexed_15day", day, NEW.split(","), parent, lambda: True)


@EITHER_ORDER
@EITHER_NAME
def test_a_day_of_usage_is_read_under_the_keys_asked_for(rig, old, old_first):
    def add_old_rows(body, _):
        former = {"tag_config_source": f"{PARENT.name}:::{old}", "tags": None}
        rows = [row | former for row in body["usage"]]
        body["usage"] = rows + body["usage"] if old_first else body["usage"] + rows

    table = logs_of_a_day(rig, add_old_rows)
    logs = dict(zip(table.column_of("team"), table.columns["logs_indexed_15day"], strict=True))
    assert logs == pytest.approx({"payments": 30, "search": 10, None: 0}, abs=0.01)


def test_the_day_on_which_the_keys_changed_is_not_taken_for_a_quiet_one(rig):
    def change_at_noon(body, _):
        for row in body["usage"]:
            if row["hour"] < "2026-12-10T12":
                row.update(tag_config_source=f"{PARENT.name}:::owner", tags=None)

    assert logs_of_a_day(rig, change_at_noon) is None
