import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from ddbudget_cli.files.schema import file_schema

ROOT = Path(__file__).parents[3]
VALIDATOR = Draft7Validator(file_schema())


def test_the_published_schema_is_current():
    Draft7Validator.check_schema(file_schema())
    published = json.loads((ROOT / "budgets.schema.json").read_text())
    assert published == file_schema(), "run: ddbudget budgets schema > budgets.schema.json"


@pytest.mark.parametrize(
    "text",
    [
        (ROOT / "examples/budgets.yaml").read_text(),
        "budgets: [{name: 2027, amount: '$12,500'}]",
        "budgets: [{name: a, amounts: {2027-01: 12500.50, Feb 2027: '9,000'}}]",
        "budgets: [{name: a, amount: 1, products: logs_*, orgs: Acme, thresholds: 80}]",
        "budgets: [{name: a, amount: 1, tags: {env: no, v: 1.10, team: [a, null]}}]",
        "budgets: [{name: a, amount: auto, headroom: 15%, thresholds: [80%], tags: 'team:a'}]",
        "budgets: [{name: a, amount: 1, period: year, fiscal_year_start: April, end: 2027-03}]",
        "budgets: [{name: a, amount: 1, for_each: team, overrides: {b: 5, c: {slack: null}}}]",
        "{defaults: {tolerance: 0}, budgets: [{name: a, amount: 1, tolerance: '$1,500'}]}",
        "{$schema: x, x-anchors: [1], defaults: {amount: 5}, budgets: [{name: a}]}",
    ],
    ids=lambda text: text[-40:],
)
def test_the_schema_accepts_what_the_reader_accepts(read, text):
    assert read(text).budgets
    assert [error.message for error in VALIDATOR.iter_errors(yaml.safe_load(text))] == []


@pytest.mark.parametrize(
    "text",
    [
        "budgets: [{name: a, amount: 1, treshold: 80}]",
        "budgets: [{name: a, amount: 1, for_each: team, overrides: {b: {amont: 5}}}]",
        "{defaults: {slak: x}, budgets: []}",
        "{defaults: {name: x}, budgets: []}",
        "{default: {}, budgets: []}",
        "budgets: [{name: a}]",
        "budgets: [{amount: 1}]",
        "budgets: [{name: a, amount: 0}]",
        "budgets: [{name: a, amount: 1, tolerance: -1}]",
        "budgets: [{name: a, amount: 1, tolerance: 5%}]",
        "budgets: [{name: a, amount: €5}]",
        "budgets: [{name: a, amounts: {2027-13: 1}}]",
        "budgets: [{name: a, amount: 1, period: week}]",
        "budgets: [{name: a, amount: 1, slack: 'https://example.test/hook'}]",
    ],
)
def test_the_schema_rejects_what_the_reader_rejects(faults, text):
    assert faults(text)
    assert not VALIDATOR.is_valid(yaml.safe_load(text))
