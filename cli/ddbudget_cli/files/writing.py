"""Budgets as YAML or JSON that reads back unchanged."""

import json
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import yaml

from ddbudget.domain.budgets.budget import Budget
from ddbudget_cli.files.yaml_format import CURLY_QUOTES

_ORDER = (
    "name",
    "for_each",
    "tags",
    "products",
    "orgs",
    "exclude",
    "with_shared",
    "period",
    "fiscal_year_start",
)
_TEXT = "tag:yaml.org,2002:str"
_NO_WRAPPING = 1_000_000


def to_yaml(budgets: Iterable[Budget]) -> str:
    listed = yaml.SequenceNode("tag:yaml.org,2002:seq", [_node(as_fields(b)) for b in budgets])
    root = yaml.MappingNode("tag:yaml.org,2002:map", [(_node("budgets"), listed)])
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return str(yaml.serialize(root, Dumper=dumper, allow_unicode=True, width=_NO_WRAPPING))


def as_fields(budget: Budget) -> dict[str, Any]:
    """The fields that say something: first what the budget covers, then its terms."""
    fields = budget.written()
    if budget.tags:
        fields["tags"] = _short_tags(budget.tags)
    if budget.exclude and budget.exclude.tags:
        fields["exclude"]["tags"] = _short_tags(budget.exclude.tags)
    return {name: fields[name] for name in _ORDER if name in fields} | fields


def _short_tags(tags: dict[str, tuple[str | None, ...]]) -> dict[str, object]:
    return {key: values[0] if len(values) == 1 else values for key, values in sorted(tags.items())}


def inline(value: object) -> str:
    """A field's value on one line, for people."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def to_json(value: object) -> str:
    """Decimals are strings, so money keeps its cents."""
    return json.dumps(value, indent=2, default=lambda n: f"{n:f}")


def _node(value: object) -> yaml.Node:
    if isinstance(value, dict):
        pairs = [(_node(key), _node(each)) for key, each in value.items()]
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)
    if isinstance(value, tuple):
        return yaml.SequenceNode("tag:yaml.org,2002:seq", list(map(_node, value)), flow_style=True)
    if isinstance(value, str):
        # The emitter quotes whatever else another reader would take for something but text.
        plain = value[0] not in CURLY_QUOTES and value.isprintable()
        return yaml.ScalarNode(_TEXT, str(value), style=None if plain else '"')
    if value is None:
        return yaml.ScalarNode("tag:yaml.org,2002:null", "null")
    if isinstance(value, bool):
        return yaml.ScalarNode("tag:yaml.org,2002:bool", inline(value))
    number = Decimal(str(value))
    if number == int(number):
        return yaml.ScalarNode("tag:yaml.org,2002:int", str(int(number)))
    return yaml.ScalarNode("tag:yaml.org,2002:float", f"{number:f}")
