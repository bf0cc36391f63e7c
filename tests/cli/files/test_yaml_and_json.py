from decimal import Decimal
from pathlib import Path

import pytest
import yaml

from ddbudget.domain.errors import InputError
from ddbudget_cli.files import document, read_budgets

WEBHOOK = "https://hooks.slack.com/services/T000/B000/s3cr3t"


def one(*fields):
    return "budgets:\n  - name: a\n    amount: 5\n" + "".join(f"    {f}\n" for f in fields)


@pytest.mark.parametrize("typed", ["no", "on", "1.10", "010", "1e3", "12:30", "2027-01-01", "none"])
def test_a_tag_value_stays_as_typed(read, typed):
    assert read(one(f"tags: {{env: {typed}}}")).budgets[0].tags == {"env": (typed,)}


@pytest.mark.parametrize(
    ("typed", "value"), [("null", None), ("~", None), ('"null"', "null"), ("!!str null", "null")]
)
def test_only_a_plain_null_is_untagged(read, typed, value):
    file = read(one(f"tags: {{team: {typed}}}"))
    assert (file.budgets[0].tags, file.warnings) == ({"team": (value,)}, [])


def test_a_tag_left_empty_is_untagged_with_a_warning(read):
    file = read(one("tags:", "  team:"))
    assert file.budgets[0].tags == {"team": (None,)}
    assert file.warnings[0].startswith("b.yaml, line 5: 'team' has no value")


@pytest.mark.parametrize(
    ("typed", "field", "value"),
    [
        ("tags: {Team: Payments}", "tags", {"team": ("payments",)}),
        ("tags: team:a env:b", "tags", {"team": ("a",), "env": ("b",)}),
        ("tags: [team:a, team:b]", "tags", {"team": ("a", "b")}),
        ("thresholds: [80%, 100]", "thresholds", (80, 100)),
        ("thresholds: 80", "thresholds", (80,)),
        ("forecast_thresholds: []", "forecast_thresholds", ()),
        ("headroom: 12.5%", "headroom", Decimal("12.5")),
        ("products: logs_*", "products", ("logs_*",)),
        ("orgs: Acme, Inc.", "orgs", ("Acme, Inc.",)),
        ("period: Quarterly", "period", "quarter"),
        ("Fiscal year start: Feb", "fiscal_year_start", 2),
        ("fiscal_year_start: 2.0", "fiscal_year_start", 2),
        ("start: Mar 2027", "start", "2027-03"),
        ("end: 2027-06-30", "end", "2027-06"),
        ('amounts: {Jan 2027: "$1,000"}', "amounts", {"2027-01": 1000}),
        ("slack:\xa0alerts", "slack", "alerts"),
    ],
)
def test_a_field_may_be_written_in_several_ways(read, typed, field, value):
    assert getattr(read(one(typed)).budgets[0], field) == value


def test_a_fraction_as_a_threshold_gets_a_warning(read):
    warnings = read(one("thresholds: [0.8]")).warnings
    assert warnings == ["b.yaml, line 4: 0.8 means 0.8%; for 80%, write 80%"]


def test_defaults_fill_in_and_tags_add_by_key(read):
    a, b, c = read("""
defaults: {amount: 10, slack: "#all", tags: {env: prod}}
budgets:
  - {name: a, tags: {Team: a}}
  - {name: b, amount: 20, slack: null, tags: {Env: dev}}
  - {name: c, tags: {}}
""").budgets
    assert (a.amount, a.slack, a.tags) == (10, "#all", {"env": ("prod",), "team": ("a",)})
    assert (b.amount, b.slack, b.tags) == (20, None, {"env": ("dev",)})
    assert c.tags == {}


def test_an_override_may_be_only_an_amount(read):
    (budget,) = read(one("for_each: team", "overrides:", "  search: $9,000")).budgets
    assert budget.overrides["search"].amount == 9000


@pytest.mark.parametrize("libyaml", [True, False])
def test_anchors_and_merge_keys_work(read, monkeypatch, libyaml):
    if not libyaml:
        monkeypatch.delattr(yaml, "CBaseLoader", raising=False)
    a, b = read("""
x-small: &small {amount: 10, thresholds: &early [50, 100], tags: {team: null}}
x-loud: &loud {amount: 99, slack: loud}
budgets:
  - {name: a, <<: [*small, *loud]}
  - {name: b, amount: 20, <<: *loud, forecast_thresholds: *early}
""").budgets
    assert (a.amount, a.slack, a.tags) == (10, "loud", {"team": (None,)})
    assert (b.amount, b.forecast_thresholds) == (20, (50, 100))


def test_all_faults_are_told_at_once_and_each_once(faults):
    assert faults("""defaults:
  headroom: -1
budgets:
  - name: a
    ammount: 5
  - name: b
    amount: €5
    thresholds: [0]
  - name: a
    amount: 5
    amount: 6
""") == [
        "b.yaml, line 2: headroom: it should be greater than or equal to 0",
        "b.yaml, line 5: unknown field 'ammount'; did you mean `amount`?",
        "b.yaml, line 7: amount: '€5': the currency '€' is not USD: "
        "convert the amounts to US dollars, or give it a rate in the company file",
        "b.yaml, line 8: thresholds: it should be greater than 0",
        "b.yaml, line 9: the name 'a' is repeated: it is also on line 4",
        "b.yaml, line 11: 'amount' is repeated: it is also on line 10",
    ]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (one("slack: #alerts"), 4, "put the channel in quotes"),
        (one("slack: “#alerts”"), 4, "curly quotes"),
        (one("tags:"), 4, "tags: it has no value"),
        (one("tags: {team:payments}"), 4, "a space after the colon"),
        (one("tags: {team: a, Team: b}"), 4, "repeated"),
        (one("tags: {team: []}"), 4, "at least one value"),
        (one("tags: {team: ''}"), 4, "tags.team: it is empty"),
        (one("tags: {team: *}"), 4, "in quotes"),
        (one("tags: {team: *-api}"), 4, "if it is a wildcard"),
        (one("Amount: 6"), 4, "repeated in another spelling"),
        (one("period: quater"), 4, "did you mean `quarter`?"),
        (one("currency: EUR"), 4, "not USD"),
        (one("start: 2027-01-15"), 4, "whole months"),
        (one("start: 01/03/2027"), 4, "write 2027-01 or 2027-03"),
        (one("start: 2027-03", "end: 2027-01"), 2, "budget 'a': `end` (2027-01) is before"),
        (one("amounts: {2027-13: 5}"), 4, "does not name one month"),
        (one("amounts: {2027-01: 5, Jan 2027: 6}"), 4, "2027-01 is repeated"),
        (one("amounts:", "  2027-01: 5", "  Feb 2027: 0"), 6, "above zero"),
        (one("for_each: team", "overrides:", "  x: {amont: 1}"), 6, "did you mean `amount`?"),
        (one("slack: !Ref Channel"), 4, "'!Ref' has no meaning"),
        ("budgets:\n  - {name: a, amount: $12,500}", 2, "put the number in quotes"),
        ("budgets:\n  - name: a", 2, "give an `amount`"),
        ("budgets:\n  - amount: 5", 2, "name: every budget needs one"),
        ("budgets:\n\t- name: a", 2, "not tabs"),
        ("budgets: &a [*a]", 1, "no finished anchor"),
        ("budgets: []\n---\nbudgets: []", 3, "second YAML document"),
        ("budgets: []\nx-a: \x7f", 2, "does not allow the character"),
        ("- name: a", 1, "expected `budgets:`"),
        ("# Nothing yet", 1, "expected `budgets:`"),
    ],
)
def test_a_fault_names_its_line_and_cause(faults, text, line, cause):
    (fault,) = faults(text)
    assert fault.startswith(f"b.yaml, line {line}: ")
    assert cause in fault


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *((one(f"{field}: {WEBHOOK}"), "b.yaml") for field in ("slack", "tags", "orgs", "period")),
        (one(f"{WEBHOOK}: x"), "b.yaml"),
        (one(f'slack: "{WEBHOOK}'), "b.yaml"),
        (one("for_each: team", f'overrides: {{"{WEBHOOK}": {{amount: 0}}}}'), "b.yaml"),
        (one(f'tags: {{"{WEBHOOK}": x}}'), "b.yaml"),
        (one("headroom: http://127.0.0.1/s3cr3t"), "b.yaml"),
        (f'{{"budgets": [{{"slack": {WEBHOOK}}}]}}', "b.json"),
        (f"name,amount,{WEBHOOK}\na,{WEBHOOK},x", "b.csv"),
    ],
)
def test_a_webhook_url_is_refused_and_never_echoed(faults, text, name):
    assert "s3cr3t" not in "".join(faults(text, name))


def test_json_may_have_tabs_a_mark_and_surrogate_pairs(read):
    text = '\ufeff{\n\t"budgets": [{"name": "\\ud83d\\udcb8 \\"a\\"", "amount": 1.25e4,\n'
    text += '\t"tags": {"v": 1.10, "on": true, "team": null}}]}'
    (budget,) = read(text, "b.JSON").budgets
    assert (budget.name, budget.amount) == ('💸 "a"', 12500)
    assert budget.tags == {"v": ("1.10",), "on": ("true",), "team": (None,)}


def test_a_json_number_has_a_decimal_point_by_definition(read):
    (budget,) = read('{"budgets": [{"name": "a", "amount": 12.500}]}', "b.json").budgets
    assert budget.amount == Decimal("12.50")


@pytest.mark.parametrize(
    ("second_line", "cause"),
    [
        ('"amount": 5, "amount": 6', "'amount' is repeated"),
        ('"amount": 5,', "comma"),
        ('"amount": 5 // dollars', "no comments"),
        ('"amount": NaN', "not an amount"),
        ('"amount": true', "not an amount"),
        ('"amount": 1e99', "amount"),
        (f'"amount": {"9" * 5000}', "not an amount"),
        ('"amount": 5, "slack": "\\ud83d"', "surrogate"),
    ],
    ids=lambda text: text[:30],
)
def test_a_json_fault_names_its_line(faults, second_line, cause):
    (fault,) = faults(f'{{"budgets": [{{"name": "a",\n{second_line}}}]}}', "b.json")
    assert fault.startswith("b.json, line 2: ")
    assert cause in fault


def test_a_nest_of_aliases_is_refused(faults):
    levels = [f"x-{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 30)]
    (fault,) = faults("\n".join(["x-0: &a0 [x]", *levels]))
    assert "more than 3,000,000 values" in fault


@pytest.mark.parametrize("name", ["b.yaml", "b.json"])
@pytest.mark.parametrize("depth", [30, 100_000])
def test_deep_nesting_is_refused(faults, name, depth):
    (fault,) = faults("[" * depth + "]" * depth, name)
    assert "nest" in fault


def test_defaults_count_once_for_each_budget(faults):
    text = f"defaults: {{orgs: [{'a,' * 2000}]}}\nbudgets: [{'{name: a},' * 2000}]"
    assert "with these defaults" in faults(text)[0]


def test_a_file_past_the_size_limit_is_refused(faults):
    assert faults(b"#" * 25_000_001) == ["b.yaml: the file is too large: the limit is 25 MB"]


def test_too_many_budgets_are_refused(faults, monkeypatch):
    monkeypatch.setattr(document, "MAX_BUDGETS", 1)
    assert "more than 1 budgets" in faults("budgets: [{name: a}, {name: b}]")[0]


def test_reading_stops_after_a_thousand_faults(faults):
    lines = faults("budgets:\n" + "- x\n" * 2000)
    assert (len(lines), lines[0]) == (1001, "b.yaml: reading stopped after 1,000 faults")


@pytest.mark.parametrize("name", ["absent.yaml", "."])
def test_a_path_that_cannot_be_read_is_named(tmp_path, name):
    with pytest.raises(InputError, match="cannot read the file"):
        read_budgets(tmp_path / name)


@pytest.mark.parametrize(
    "text", [one(), '{"budgets": [{"name": "a", "amount": 5}]}', "name\tamount\na\t5"]
)
def test_a_file_without_an_extension_is_known_by_its_content(read, text):
    assert read(text, "budgets").budgets[0].amount == 5


@pytest.mark.parametrize(("name", "count"), [("budgets.yaml", 5), ("budgets.csv", 4)])
def test_the_examples_are_clean(name, count):
    file = read_budgets(Path(__file__).parents[3] / "examples" / name)
    assert (len(file.budgets), file.warnings) == (count, [])
