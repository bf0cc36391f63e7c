"""A file's content as it was typed, with the place of each part."""

import re
from typing import TypeAlias

from ddbudget_cli.files.findings import Findings, Place, quoted
from ddbudget_cli.files.limits import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY_VALUES

Node: TypeAlias = "Fields | Items | str | None"
_CHARACTERS_A_VALUE = 64
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)")


class Exact(str):
    """A number from a format that has numbers, so its point is surely a decimal point."""

    __slots__ = ()


class ShownScaled(Exact):
    """Whole dollars, which the cell's format shows in thousands or millions."""

    __slots__ = ()


class Abbreviated(Exact):
    """A number of thousands or millions, as only its cell's format says: 11, shown as $11K."""

    number_format: str


class Derived(str):
    """A name that was made from a row's other cells."""

    __slots__ = ()


class Uncalculated(str):
    """A formula whose result the file does not hold."""

    __slots__ = ()


class Fields(dict[str, Node]):
    __slots__ = ("place", "places")

    def __init__(self, place: Place) -> None:
        self.place = place
        self.places: dict[str, Place] = {}

    def put(self, key: str, value: Node, place: Place) -> None:
        self[key] = value
        self.places[key] = place


class Items(list[Node]):
    __slots__ = ("place", "places")

    def __init__(self, place: Place) -> None:
        self.place = place
        self.places: list[Place] = []

    def put(self, value: Node, place: Place) -> None:
        self.append(value)
        self.places.append(place)


def text_of(node: Node) -> str:
    """One value's text, or a `ValueError` if it cannot be a value of any field."""
    if not isinstance(node, str):
        found = "nothing" if node is None else "a list" if isinstance(node, Items) else "a mapping"
        raise ValueError(f"expected one value, found {found}")
    if isinstance(node, Uncalculated):
        raise ValueError(
            f"the formula {quoted(node)} has no saved result: "
            "open the file in a spreadsheet and save it again"
        )
    if _SHEET_ERROR.fullmatch(node):
        raise ValueError(f"{node} is a spreadsheet's error: mend the formula")
    if "hooks.slack" in node.lower():
        raise ValueError("name a channel or a webhook, never a URL: keep that in the Slack secret")
    return node.strip()


class TreeBuilder:
    """Builds a tree from a parser's stream, without recursion and within the limits."""

    def __init__(self, findings: Findings) -> None:
        self.documents = Items(Place(1))
        self.size = 0
        self.key: str | None = None
        """The key that awaits its value."""
        self._key_place = Place()
        self._open: list[Fields | Items] = [self.documents]
        self._findings = findings

    def open(self, node: Fields | Items) -> None:
        if len(self._open) > MAX_DEPTH:
            self._findings.stop(node.place, TOO_DEEP)
        self.add(node, node.place)
        self._open.append(node)

    def close(self) -> Fields | Items:
        return self._open.pop()

    def add(self, node: Node, place: Place, size: int = 0) -> None:
        """Add a key or a value. For an alias, `size` is that of all it stands for."""
        self.size += size or (1 + len(node) // _CHARACTERS_A_VALUE if node else 1)
        if self.size > MAX_VALUES:
            self._findings.stop(place, TOO_MANY_VALUES + (": check its aliases" if size else ""))
        parent = self._open[-1]
        if isinstance(parent, Items):
            parent.put(node, place)
        elif self.key is not None:
            parent.put(self.key, node, self._key_place)
            self.key = None
        elif isinstance(node, str):
            self.key, self._key_place = node, place
            if node in parent:
                first = parent.places[node]
                self._findings.fault(place, f"{quoted(node)} is repeated: it is also on {first}")
        else:
            self._findings.stop(place, "a key must be text: put it in quotes")
