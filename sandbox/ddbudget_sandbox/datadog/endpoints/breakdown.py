"""Workloads grouped into the rows of an attribution reply."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from math import fsum

from ..calendar import add_months, month_of, months_between
from ..meter import Meter
from ..workloads import Org
from .call import Call, Json, RefusalError


@dataclass(frozen=True, slots=True)
class Group:
    """The workloads of an org that have the same values for the keys asked for."""

    org: Org
    source: str
    keys: tuple[str, ...]
    """Empty where the row is the org's unsplit total."""
    values: tuple[tuple[str, ...], ...]
    positions: list[int]
    starts: date

    def total(self, figures: Sequence[float]) -> float:
        return fsum([figures[at] for at in self.positions])

    def fields(self) -> Json:
        return {
            "org_name": self.org.name,
            "public_id": self.org.public_id,
            "tag_config_source": self.source,
            "tags": dict(zip(self.keys, map(list, self.values), strict=True)) or None,
        }


@dataclass(frozen=True, slots=True)
class Breakdown:
    """A way to group an account, by which the work is remembered from page to page."""

    meter: Meter
    orgs: tuple[Org, ...]
    configured: tuple[str, ...]
    asked: tuple[str, ...]

    @classmethod
    def of(cls, call: Call) -> "Breakdown":
        orgs = tuple(call.orgs("include_descendants", default=True))
        return cls(
            call.account.meter, orgs, call.account.tag_keys, call.names("tag_breakdown_keys")
        )

    def groups(self, through: date) -> list[Group]:
        """The rows that have had any usage by that day."""
        return [group for group in _groups(self) if group.starts <= through]


def attribution_months(call: Call) -> list[date]:
    first = call.month_in("start_month")
    last = call.month_in("end_month", first)
    if last < first:
        raise RefusalError("end_month is before start_month")
    if first < add_months(month_of(call.today), -15):
        raise RefusalError("start_month goes back 15 months at most")
    return list(months_between(first, last))


def sums(totals: dict[str, float]) -> list[Json]:
    return [{"agg_type": "sum", "field": name, "value": value} for name, value in totals.items()]


def percentage(part: float, whole: float) -> float:
    return round(100 * part / whole, 2) if whole else 0.0


@lru_cache(maxsize=3)
def _groups(breakdown: Breakdown) -> list[Group]:
    parent = breakdown.orgs[0]
    configurations = [(org, parent, breakdown.configured) for org in breakdown.orgs]
    configurations += [(org, org, org.tag_keys) for org in breakdown.orgs[1:] if org.tag_keys]
    workloads = breakdown.meter.workloads
    groups = []
    for org, owner, configured in configurations:
        source = f"{owner.name}:::{'///'.join(configured)}"
        keys = breakdown.asked if set(breakdown.asked) <= set(configured) else ()
        members: dict[tuple[tuple[str, ...], ...], list[int]] = {}
        for at in breakdown.meter.members[org]:
            values = tuple([tuple(workloads[at].tags.get(key, ())) for key in keys])
            members.setdefault(values, []).append(at)
        for values, positions in members.items():
            starts = [usage.starts for at in positions for usage in workloads[at].usage.values()]
            groups.append(
                Group(org, source, keys, values, positions, min(starts, default=date.max))
            )
    return groups
