"""The JSON Schemas of our files: the models', widened to the ways that people write them."""

from typing import Any

from ddbudget.domain.budgets.alert_kinds import BUDGET_KINDS
from ddbudget.domain.budgets.budget import LEAST_CONFIDENCE, MAX_BUDGETS, MOST_CONFIDENCE, Budget
from ddbudget.domain.budgets.routes import MOST_ROUTES
from ddbudget.domain.spend.company import MOST_RULES, Company
from ddbudget_cli.files.fields import PERIODS
from ddbudget_cli.files.months import MONTH_NAMES

Schema = dict[str, Any]

_NULL = {"type": "null"}
# An editor types `1.10` and `no` before it validates. The reader takes both as text.
_WORD = {"type": ["string", "number", "boolean"], "minLength": 1, "maxLength": 200}
_MONEY: Schema = {
    "type": ["number", "string"],
    "pattern": r"^((US)?\$|USD)? ?[0-9][0-9,._' ]*(\$|USD)?$",
}
_DOLLARS = _MONEY | {"exclusiveMinimum": 0}
_PERCENT = {"type": ["number", "string"], "pattern": r"^[0-9]+([.,][0-9]+)? ?%?$"}
_THRESHOLD = _PERCENT | {"exclusiveMinimum": 0, "maximum": 10_000}
_THRESHOLDS = [
    {"type": "array", "items": _THRESHOLD},
    _THRESHOLD | {"pattern": r"^([0-9][0-9.,;% ]*|none|off)$"},
]
_MONTH = {"type": "string", "pattern": r"^(2[0-9]{3}-(0[1-9]|1[0-2])(-[0-9]{2})?|\w+ 2[0-9]{3})$"}
_MONTH_NAMES = [name.title()[:length] for length in (None, 3) for name in MONTH_NAMES]
_WORDS = [{"type": "array", "items": _WORD}, _WORD]
_TAG_VALUE = {"anyOf": [_WORD, _NULL]}
_TAG_VALUES = {"anyOf": [_WORD, _NULL, {"type": "array", "items": _TAG_VALUE, "minItems": 1}]}
_AMOUNT = [_DOLLARS, {"const": "auto"}]
_CODE = {"type": "string", "pattern": "^[A-Za-z]{3}$"}
_ROUTE_NAME = _WORD | {"not": {"type": "string", "pattern": "://"}}
_ROUTE = {"anyOf": [_ROUTE_NAME, {"$ref": "#/definitions/Route"}]}
_KIND = {"enum": [kind.value for kind in BUDGET_KINDS]}
_OVERRIDE = {"anyOf": [{"$ref": "#/definitions/Terms"}, *_AMOUNT]}

_WRITTEN_AS: dict[str, list[Any]] = {
    "name": [_WORD | {"maxLength": 100}],
    "amount": [*_AMOUNT, _NULL],
    "amounts": [{"type": "object", "propertyNames": _MONTH, "additionalProperties": _DOLLARS}],
    "headroom": [_PERCENT | {"minimum": 0, "maximum": 1000}],
    "thresholds": _THRESHOLDS,
    "forecast_thresholds": _THRESHOLDS,
    "confidence": [_PERCENT | {"minimum": LEAST_CONFIDENCE, "maximum": MOST_CONFIDENCE}],
    "tolerance": [_MONEY | {"minimum": 0}, _NULL],
    "slack": [_ROUTE_NAME, _NULL],
    "notify": [{"type": "array", "items": _ROUTE, "maxItems": MOST_ROUTES}, _ROUTE],
    "route": [_ROUTE_NAME],
    "kinds": [{"type": "array", "items": _KIND, "minItems": 1}, _KIND],
    "tags": [
        {"type": "object", "additionalProperties": _TAG_VALUES},
        {"type": ["string", "array"], "pattern": ":", "items": {"type": "string", "pattern": ":"}},
    ],
    "products": _WORDS,
    "orgs": _WORDS,
    "exclude": [
        {"$ref": "#/definitions/Exclude"},
        {"type": "string", "pattern": "^(tags|products|orgs) ?[:=]"},
        _NULL,
    ],
    "with_shared": [{"enum": [True, False, "yes", "no"]}],
    "currency": [_CODE],
    "period": [{"enum": list(PERIODS)}],
    "fiscal_year_start": [
        {"type": "integer", "minimum": 1, "maximum": 12},
        {"enum": list(dict.fromkeys(_MONTH_NAMES + [name.lower() for name in _MONTH_NAMES]))},
    ],
    "start": [_MONTH, _NULL],
    "end": [_MONTH, _NULL],
    "overrides": [{"type": "object", "additionalProperties": _OVERRIDE}],
}


def file_schema() -> Schema:
    """In draft 7, which editors support best."""
    model = Budget.model_json_schema()
    budget = _widened(model)
    parts = {name: _widened(model["$defs"][name]) for name in ("Terms", "Exclude", "Route")}
    shared = {
        name: {"$ref": f"#/definitions/Budget/properties/{name}"} for name in budget["properties"]
    }
    del shared["name"]
    has_amount = {"anyOf": [{"required": ["amount"]}, {"required": ["amounts"]}]}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "ddbudget budgets",
        "type": "object",
        "required": ["budgets"],
        "properties": {
            "$schema": {"type": "string"},
            "defaults": {
                "description": "Fields for every budget that does not give its own.",
                "type": "object",
                "properties": shared,
                "additionalProperties": False,
            },
            "budgets": {
                "type": "array",
                "maxItems": MAX_BUDGETS,
                "items": {"$ref": "#/definitions/Budget"},
            },
        },
        "patternProperties": {"^x-": {"description": "Ignored: a place for YAML anchors."}},
        "additionalProperties": False,
        "if": {"required": ["defaults"], "properties": {"defaults": has_amount}},
        "else": {"properties": {"budgets": {"items": has_amount}}},
        "definitions": {"Budget": budget, **parts},
    }


def company_schema() -> Schema:
    """The model gives each field's name and description, and this the ways to write its value."""
    model = Company.model_json_schema()
    rate = {
        "type": ["number", "string"],
        "exclusiveMinimum": 0,
        "pattern": r"^[0-9]+([.,][0-9]+)?$",
    }
    percents = _each(_PERCENT | {"exclusiveMinimum": 0, "maximum": 100}) | {"minProperties": 1}
    rates = _each(rate) | {"propertyNames": _MONTH, "minProperties": 1}
    values = {"anyOf": [{"type": "array", "items": _WORD, "minItems": 1}, _WORD]}
    written_as: dict[str, list[Any]] = {
        **_WRITTEN_AS,
        "derived_tags": [_each({"$ref": "#/definitions/DerivedTag"}), _NULL],
        "from": [_WORD],
        "values": [_each(values) | {"minProperties": 1}],
        "sharing": [{"$ref": "#/definitions/Sharing"}, _NULL],
        "key": [_WORD],
        "rules": [
            {"type": "array", "items": {"$ref": "#/definitions/Rule"}, "maxItems": MOST_RULES}
        ],
        "name": [_WORD],
        "by": [{"enum": ["spend", "even"]}, percents],
        "currencies": [_each({"anyOf": [rate, rates]}) | {"propertyNames": _CODE}, _NULL],
    }
    company = _widened(model, written_as)
    return company | {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "ddbudget company",
        "type": ["object", "null"],
        "properties": {"$schema": {"type": "string"}} | company["properties"],
        "patternProperties": {"^x-": {"description": "Ignored: a place for YAML anchors."}},
        "definitions": {name: _widened(part, written_as) for name, part in model["$defs"].items()},
    }


def _each(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def _widened(model: Schema, written_as: dict[str, list[Any]] = _WRITTEN_AS) -> Schema:
    properties = {}
    for name, field in model["properties"].items():
        forms = written_as.get(name) or field["anyOf"]
        shape = forms[0] if len(forms) == 1 else {"anyOf": forms}
        properties[name] = {"description": field["description"], **shape}
    return {key: value for key, value in model.items() if key != "$defs"} | {
        "properties": properties
    }
