"""Tags written on one line, as in Datadog's search box: `team:payments env:prod`."""

import re

from ddbudget_cli.files.findings import quoted

_UNTAGGED = {"null", "<empty>", "(untagged)", "(none)"}
_TAG = re.compile(r"([^\W\d_][\w./-]*)[:=](.+)")
_KEY_BEFORE_KEY = re.compile(r"[:=] [^ ,;|:=]+[:=]")
_SYNTAX = "\\ ,;|:=\"'“”"
_ESCAPED = re.compile(rf"\\([{re.escape(_SYNTAX)}])")
_STAND_INS = "".join(chr(0xF0000 + place) for place in range(len(_SYNTAX)))
"""Private characters, which keep the escaped ones out of the way while a line is split."""
_HIDE, _RESTORE = str.maketrans(_SYNTAX, _STAND_INS), str.maketrans(_STAND_INS, _SYNTAX)
_ANY_VALUE = re.compile(r"\(all\)|(?:all|any)(?: (?:team|service|env|environment)s?)?")


def tag_text(key: str, value: str | None) -> str:
    """One tag, as `parse_tags` reads it back."""
    if value is None:
        return f"{key}:null"
    escaped = "".join(f"\\{each}" if each in _SYNTAX else each for each in value)
    return f'{key}:"{value}"' if value in _UNTAGGED else f"{key}:{escaped}"


def parse_tag_values(cell: str) -> list[str | None]:
    """A cell under a heading such as `Team`. It has no values if it says `All`."""
    values = [value.strip() for value in re.split(r"[,;|\n]", cell.lower()) if value.strip()]
    if any(map(_ANY_VALUE.fullmatch, values)):
        return []
    return [None if value in _UNTAGGED or value == "untagged" else value for value in values]


def parse_tags(text: str) -> dict[str, list[str | None]]:
    """A repeated key is ORed, as are values joined by a comma or a bar. `team:null` is untagged."""
    line = " ".join(_ESCAPED.sub(lambda found: found[1].translate(_HIDE), text).lower().split())
    if _KEY_BEFORE_KEY.search(line):
        raise ValueError(f"a key in {quoted(text)} has no value: for untagged, write team:null")
    tags: dict[str, list[str | None]] = {}
    for word in re.sub(r" ?([:=,|]) ?", r"\1", line).replace(";", " ").split():
        values = None
        for part in filter(None, re.split(r"[,|]", word)):
            value = part
            if tag := _TAG.fullmatch(part):
                values, value = tags.setdefault(tag[1], []), tag[2]
            if values is None or value.endswith((":", "=")) or (":" in part and not tag):
                raise ValueError(
                    f"{quoted(part)} is not key:value; write tags like team:payments env:prod, "
                    "or team:null for untagged"
                )
            values.append(_value(value))
    if not tags:
        raise ValueError(f"{quoted(text)} has no tags: write them like team:payments env:prod")
    return tags


def _value(typed: str) -> str | None:
    return None if typed in _UNTAGGED else typed.strip("\"'“”").translate(_RESTORE)
