"""What each column of a table holds, judged by its heading."""

import difflib
import re
from contextlib import suppress
from dataclasses import dataclass

from ddbudget.domain.calendar import Month
from ddbudget_cli.files.fields import BUDGET_FIELDS, field_name
from ddbudget_cli.files.findings import quoted
from ddbudget_cli.files.months import looks_like_month, planned_month
from ddbudget_cli.files.numbers import OTHER_CURRENCY
from ddbudget_cli.files.quarters import Quarter
from ddbudget_cli.files.units import SCALE, check_title, period_named

LATER_FIELDS = (
    "exclude",
    "confidence",
    "notify",
    "tolerance",
    "with_shared",
)
"""Added since the first release, so a sheet may have such a heading for something else."""

_NESTED = ("amounts", "overrides")
_FIELDS = tuple(field for field in BUDGET_FIELDS if field not in _NESTED + LATER_FIELDS)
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
_OTHER_UNIT = re.compile(
    rf"[\s_,]*[(\[]?(?:in )?(?:{OTHER_CURRENCY.pattern})[)\]]?$", re.IGNORECASE
)
_EXCLUDED_PART = re.compile(r"excluded?[_.:]+(tag|product|org)s?")
_TAG_KEYS = {"team": "team", "service": "service", "env": "env", "environment": "env"}
_TAG_HEADING = re.compile(r"tag ?: ?([^\W\d_][\w./-]*)")
_AMOUNT_WORDS = {"amount", "budget", "budgeted", "limit", "cap"}
_WORDS_BESIDE_AN_AMOUNT = {
    *("monthly", "month", "mo", "quarterly", "quarter", "qtr", "per", "a", "full"),
    *("annual", "annually", "annum", "yearly", "year", "yr", "fy"),
    *("usd", "us", "dollars", "in", "of", "s", "datadog", "total"),
    *("approved", "planned", "spend", "spending", "cost"),
}
_YEAR = re.compile(r"\bfy ?'?(?:20)?\d\d\b|\b20\d\d\b", re.IGNORECASE)
_PLAN_WORD = re.compile(r"^(?:budget|plan) | (?:budget|plan)$", re.IGNORECASE)
_ACTUALS = re.compile(r"(?:ytd |fy ?\d+ |20\d\d )?(?:actuals?|spent)(?: .{,12})?", re.IGNORECASE)
_FOR_PEOPLE = re.compile(r"spent [a-z]{3} \d{4}|remarks", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Column:
    """A budget's field, or else `tag`, or the `month` or `year` that a row's amount is for."""

    field: str
    key: str = ""
    """Which of the `amounts`, which `tag`, or the period that an `amount` is said to cover."""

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
        check_title(heading)
        if (plain := _without_currency(bare)) != bare:
            return column(plain)
    swapped = [field for field in _FIELDS if sorted(field) == sorted(word)]
    if close := swapped or difflib.get_close_matches(word, _FIELDS, n=1, cutoff=0.8):
        raise ValueError(f"unknown column {quoted(heading)}; did you mean `{close[0]}`?")
    return None


def implied_column(heading: str) -> Column | None:
    """What a heading in finance's words would hold, if no column has the field's own name."""
    bare = " ".join(_UNIT.sub("", heading[:60]).lower().split())
    if key := tag_key(heading):
        return Column("tag", key)
    if bare in ("month", "quarter", "date", "year"):
        return Column("year" if bare == "year" else "month")
    if planned := month_or_quarter(_PLAN_WORD.sub("", bare)):
        return Column("amounts", planned)
    if planned := month_or_quarter(_PLAN_WORD.sub("", _without_currency(bare))):
        return Column("foreign amounts", planned)
    words = set(re.findall(r"[^\W\d_]+", OTHER_CURRENCY.sub(" ", SCALE.sub(" ", bare))))
    if words & _AMOUNT_WORDS and words <= _AMOUNT_WORDS | _WORDS_BESIDE_AN_AMOUNT:
        return Column("amount", period_named(bare) or ("year" if _YEAR.search(bare) else ""))
    return None


def _without_currency(heading: str) -> str:
    return _OTHER_UNIT.sub("", heading)


def tag_key(heading: str) -> str | None:
    text = heading[:210].lower().rstrip(":* ")
    if named := _TAG_HEADING.fullmatch(text):
        return named[1]
    return _TAG_KEYS.get(re.sub(r"s$|[ _](?:name|tag)$", "", text))


def month_or_quarter(text: str) -> Month | Quarter | None:
    with suppress(ValueError):
        return Quarter.parse(text) or planned_month(text)
    return None


def is_for_people(heading: str) -> bool:
    """Whether `init` writes this column, to explain an amount."""
    return bool(_FOR_PEOPLE.fullmatch(heading))


def says_actuals(label: str) -> bool:
    return bool(_ACTUALS.fullmatch(label)) and not re.search("budget|plan", label.lower())


def heads_figures(heading: str) -> bool:
    """Whether a column that is not read holds sums of money all the same."""
    return bool(_YEAR.search(heading) or re.search("total|actual|budget", heading.lower()))
