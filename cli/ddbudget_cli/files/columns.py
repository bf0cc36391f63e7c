"""What each column of a table holds, judged by its heading."""

import difflib
import re
from dataclasses import dataclass

from ddbudget.domain.calendar import Month
from ddbudget_cli.files.fields import BUDGET_FIELDS, field_name
from ddbudget_cli.files.findings import quoted
from ddbudget_cli.files.months import looks_like_month, planned_month
from ddbudget_cli.files.numbers import not_usd, other_currency

LATER_FIELDS = (
    "exclude",
    "confidence",
)
"""Added since the first release, so a sheet may have such a heading for something else."""

_NESTED = ("amounts", "overrides")
_FIELDS = (*(field for field in BUDGET_FIELDS if field not in _NESTED + LATER_FIELDS), "currency")
_HEADINGS = {field.replace("_", ""): field for field in _FIELDS} | {
    "budgetname": "name",
    "budgetamount": "amount",
    "tag": "tags",
    "product": "products",
    "org": "orgs",
    "organization": "orgs",
    "organizations": "orgs",
    "threshold": "thresholds",
    "forecastthreshold": "forecast_thresholds",
    "slackchannel": "slack",
    "startdate": "start",
    "startmonth": "start",
    "enddate": "end",
    "endmonth": "end",
}
_UNIT = re.compile(r"[\s_]?[(\[]?(?:in )?(?:usd|us\$|\$|%)[)\]]?$|[:*]$", re.IGNORECASE)
_EXCLUDED_PART = re.compile(r"excluded?[_.:]+(tag|product|org)s?")
_SCALE = re.compile(r"\bin (thousands|millions)\b|\$ ?'?000|\$k\b|\bk\$|\bkusd\b", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Column:
    field: str
    month: Month | None = None

    @property
    def is_money(self) -> bool:
        return self.field in ("amount", "amounts")


def named_field(heading: str) -> str | None:
    return _HEADINGS.get(field_name(_UNIT.sub("", heading[:60])).replace("_", ""))


def later_field(heading: str) -> str | None:
    """A part of `exclude` may have its own column: `Exclude orgs` is `exclude.orgs`."""
    name = field_name(_UNIT.sub("", heading[:60]))
    if part := _EXCLUDED_PART.fullmatch(name):
        return f"exclude.{part[1]}s"
    return name if name in LATER_FIELDS else None


def column(heading: str) -> Column | None:
    """None for a heading that means nothing to us. One that nearly does is an error."""
    if field := named_field(heading):
        return Column(field)
    bare = _UNIT.sub("", heading[:60]).strip()
    if looks_like_month(bare):
        return Column("amounts", planned_month(bare))
    word = field_name(bare)
    if word == "overrides":
        raise ValueError("a table has no `overrides`: add a row named <name>/<value> instead")
    if word.startswith("amount") or looks_like_month(bare.rpartition(" ")[0]):
        check_units(heading)
    swapped = [field for field in _FIELDS if sorted(field) == sorted(word)]
    if close := swapped or difflib.get_close_matches(word, _FIELDS, n=1, cutoff=0.8):
        raise ValueError(f"unknown column {quoted(heading)}; did you mean `{close[0]}`?")
    return None


def check_units(text: str) -> None:
    """Refuse a title or heading which says that the figures are not plain US dollars."""
    if _SCALE.search(text):
        raise ValueError(f"{quoted(text)} says the amounts are scaled: write them in whole dollars")
    currency = other_currency(text)
    if currency and "usd" not in text.lower():
        raise ValueError(not_usd(currency))
