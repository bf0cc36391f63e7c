"""What a company file is read as, and how a wrong one is refused."""

import json
from decimal import Decimal
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from ddbudget.domain.calendar import Month
from ddbudget.domain.errors import InputError
from ddbudget_cli.files.company_file import read_company_file
from ddbudget_cli.files.schema import company_schema

COMPANY = """\
derived_tags:
  department:
    from: team
    values:
      commerce: [checkout, payments, "cart-*"]
      data: etl
sharing:
  key: team
  rules:
    - {name: support, products: [premier_support], by: even}
    - {name: untagged, tags: {team: null}, by: {checkout: 60, payments: 40}}
currencies:
  EUR: 0.92
  GBP: {2027-01: 0.8, 2027-04: 0.75}
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, name="c.yaml"):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_company_file(Path(name))

    return read


def test_each_section_is_read(read):
    company, warnings = read(COMPANY)

    assert company.with_derived({"team": "cart-api"})["department"] == "commerce"
    assert [rule.by for rule in company.sharing.rules] == ["even", {"checkout": 60, "payments": 40}]
    assert company.sharing.rules[1].tags == {"team": (None,)}
    assert warnings == []


@pytest.mark.parametrize(
    ("code", "month", "rate"),
    [
        ("USD", "2020-01", 1),
        ("eur", "2020-01", Decimal("0.92")),
        ("GBP", "2026-12", None),
        ("GBP", "2027-03", Decimal("0.8")),
        ("GBP", "2027-04", Decimal("0.75")),
        ("JPY", "2027-04", None),
    ],
)
def test_a_rate_holds_from_its_month_until_the_next(read, code, month, rate):
    assert read(COMPANY)[0].rate(code, Month(month)) == rate


@pytest.mark.parametrize(
    "content",
    [
        COMPANY.replace("\n", "\r\n").encode("utf-8-sig"),
        COMPANY.encode("utf-16"),
        COMPANY.replace("60", "60%").replace("40", "40.0 %"),
        COMPANY.replace("0.92", "0,920").replace("EUR", "eur"),
        COMPANY.replace("derived_tags", "Derived tags").replace("team", "Team"),
        COMPANY.replace("2027-01: 0.8, 2027-04: 0.75", "Apr 2027: 0.75, 2027-01-01: 0.80"),
        COMPANY.replace("data: etl", "data: ['team:etl']") + "  USD: 1\nx-notes: [a]\n",
    ],
    ids=["windows", "utf-16", "percents", "comma", "case", "months", "prefix"],
)
def test_other_ways_to_write_it_mean_the_same(read, content):
    assert read(content)[0].model_dump_json() == read(COMPANY)[0].model_dump_json()


def test_json_is_read(read):
    as_json = json.dumps(yaml.safe_load(COMPANY), indent="\t")
    assert read(as_json, "c.json")[0].model_dump_json() == read(COMPANY)[0].model_dump_json()


def test_values_stay_as_they_were_typed(read):
    company, _ = read("derived_tags: {on: {from: v, values: {no: [1.10, off, 007]}}}")
    assert company.derived_tags["on"].values == {"no": ("1.10", "off", "007")}


@pytest.mark.parametrize("content", ["", "\n", "# nothing yet\n", "{}", "sharing: null"])
def test_a_file_may_be_empty(read, content):
    assert read(content)[0].is_empty


@pytest.mark.parametrize(
    ("right", "wrong", "line", "cause"),
    [
        ("payments: 40", "payments: 39.5", 11, "the percents add up to 99.5, not 100"),
        ("60, payments: 40", "0.6, payments: 0.4", 11, "the percents add up to 1, not 100"),
        ("60, payments: 40", "100, payments: 0", 11, "a percent is above zero"),
        ("checkout: 60", "'check*': 60", 11, "cannot have a wildcard"),
        ("payments: 40", "payments: 40, Payments: 40", 11, "'Payments' is repeated"),
        ("by: even", "by: equally", 10, "expected `spend`, `even`, or percents"),
        (", by: even", "", 10, "`by` is missing"),
        ("name: untagged", "name: Support", 11, "repeated: it is also on line 10"),
        ("products: [premier_support]", "product: x", 10, "did you mean `products`?"),
        ("from: team", "from: department", 3, "loop"),
        ("from: team", "from: [team, env]", 3, "expected one value"),
        ("from: team", "from: ''", 3, "it is empty"),
        ("data: etl", "Commerce: etl", 6, "'Commerce' is repeated: it is also on line 5"),
        ("data: etl", "commerce: etl", 6, "'commerce' is repeated: it is also on line 5"),
        ("data: etl", "data: etl, ml", 6, "a list is written [a, b]"),
        ("data: etl", "data: [etl ml]", 6, "a list is written [a, b]"),
        ("data: etl", "data: [etl, null]", 6, "untagged cannot be given a derived tag"),
        ("data: etl", "data: []", 6, "give at least one value"),
        ("currencies:", "currency:", 12, "did you mean `currencies`?"),
        ("EUR: 0.92", "Euro: 0.92", 13, "not a currency's code"),
        ("EUR: 0.92", "USD: 1.09", 13, "rates are for one dollar"),
        ("EUR: 0.92", "IDR: 15,800", 13, "write 15800 or 15.800"),
        *(("0.92", rate, 13, "is not a rate") for rate in ("0", "-1", "92%", "no", ".nan", "1e99")),
        ("0.8,", "1,25,", 14, "with a point, not a comma"),
        ("2027-04", "2027-13", 14, "2027-13"),
        ("2027-04", "Jan 2027", 14, "is repeated"),
    ],
)
def test_a_fault_is_told_once_with_its_line_and_cause(read, right, wrong, line, cause):
    with pytest.raises(InputError) as refusal:
        read(COMPANY.replace(right, wrong))

    (fault,) = str(refusal.value).splitlines()
    assert fault.startswith(f"c.yaml, line {line}: ")
    assert cause in fault


def test_two_tags_that_are_derived_from_each_other_are_a_loop(read):
    with pytest.raises(InputError, match=r"line 2: from: 'b' is not derived above.*loop"):
        read("derived_tags:\n  a: {from: b, values: {x: y}}\n  b: {from: a, values: {y: x}}")


@pytest.mark.parametrize(
    ("right", "doubtful", "warning"),
    [
        ("data: etl", "data: payments", "line 6: 'payments' stays in 'commerce'"),
        ("products: [premier_support], ", "", "line 10: this rule has no tags, products or orgs"),
    ],
)
def test_what_is_probably_a_slip_gets_a_warning(read, right, doubtful, warning):
    (said,) = read(COMPANY.replace(right, doubtful))[1]
    assert warning in said


def test_the_schema_is_published_and_tells_right_from_wrong():
    Draft7Validator.check_schema(schema := company_schema())
    published = json.loads((Path(__file__).parents[3] / "company.schema.json").read_text())
    assert published == schema, "run: ddbudget budgets schema --company > company.schema.json"

    def is_valid(right="", wrong=""):
        return Draft7Validator(schema).is_valid(yaml.safe_load(COMPANY.replace(right, wrong)))

    assert is_valid()
    assert is_valid("60", "60%")
    slips = [("from:", "form:"), ("even", "evenly"), ("EUR", "Euro"), ("0.92", "0"), ("key", "by")]
    assert [slip for slip in slips if is_valid(*slip)] == []
