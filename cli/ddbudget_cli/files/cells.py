"""Values of several parts, written in one cell: a list of orgs, and what a budget excludes."""

import re

from ddbudget_cli.files.findings import Place, quoted
from ddbudget_cli.files.tree import Fields, Items

_PART = re.compile(r"(?:^|(?<=[\s;,|]))(tags|products|orgs) ?[:=]", re.IGNORECASE)
"""Only the plural begins a part, as `product` and `org` are common tag keys."""
_AROUND_A_PART = ";|, \n"


def parse_orgs(cell: str, place: Place) -> Items:
    """Names may hold spaces, and commas too if semicolons part them."""
    separator = r"[;|\n]" if re.search(r"[;|\n]", cell) else r",(?! ?(?:Inc|LLC|Ltd)\b)"
    orgs = Items(place)
    for name in re.split(separator, cell.strip(";|, ")):
        orgs.put(name, place)
    return orgs


def parse_exclusion(text: str, place: Place) -> Fields:
    """`tags: env:dev; products: support; orgs: Sandbox`, each part written as in its own cell."""
    parts = Fields(place)
    before, *pieces = _PART.split(text)
    if before or not pieces:
        raise ValueError(
            f"{quoted(text)} does not say what to leave out: "
            "write such as `tags: env:dev; products: support; orgs: Sandbox`"
        )
    for word, piece in zip(pieces[::2], pieces[1::2], strict=True):
        name, value = word.lower(), piece.strip(_AROUND_A_PART)
        if name in parts or not value:
            raise ValueError(f"give `{name}` once, with a value")
        parts.put(name, parse_orgs(value, place) if name == "orgs" else value, place)
    return parts
