"""Where a budget's alerts go: its routes, and the kinds of alert that each one wants."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_serializer,
    model_validator,
)

from ddbudget.domain.budgets.alert_kinds import ACCOUNT_KINDS, BUDGET_KINDS, Kind
from ddbudget.domain.record import Record
from ddbudget.domain.spend.written import LONGEST_TEXT, Text, listed

PLACEHOLDER = "{value}"
MOST_ROUTES = 10

_Name = TypeVar("_Name", str, str | None)


def _not_a_url(name: str) -> str:
    if "://" in name or "hooks.slack" in name.lower():
        raise ValueError("name a channel or a webhook, never a URL: keep that in the Slack secret")
    return name


def _budget_kind(value: object) -> object:
    name = str(value).strip().lower()
    if name in ACCOUNT_KINDS:
        raise ValueError(f"`{name}` is about the whole account, and goes only to the default route")
    if name not in BUDGET_KINDS:
        raise ValueError(f"that is no kind of alert: choose from {', '.join(BUDGET_KINDS)}")
    return name


def _some(kinds: tuple[Kind, ...]) -> tuple[Kind, ...]:
    if not kinds:
        raise ValueError("name at least one kind, or leave `kinds` out for all of them")
    return tuple(kind for kind in Kind if kind in kinds)


RouteName = Annotated[Text, AfterValidator(_not_a_url)]
Kinds = Annotated[
    tuple[Annotated[Kind, BeforeValidator(_budget_kind)], ...],
    BeforeValidator(listed),
    AfterValidator(_some),
]


class Route(Record):
    """A channel or a webhook's name. One that wants every kind is written as the name alone."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    route: RouteName = Field(description="A channel (#name) or a webhook's name.")
    kinds: Kinds = Field((), description="The kinds of alert that it gets. Else all of them.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, written: object) -> object:
        return written if isinstance(written, dict | Route) else {"route": written}

    @model_serializer
    def _written(self) -> str | dict[str, object]:
        kinds = tuple(kind.value for kind in self.kinds)
        return {"route": self.route, "kinds": kinds} if kinds else self.route

    def wants(self, kind: Kind) -> bool:
        """A `problem` means that no alert can come, so it goes to all but digest-only routes."""
        if kind is Kind.PROBLEM:
            return self.kinds != (Kind.DIGEST,)
        return not self.kinds or kind in self.kinds

    def for_value(self, value: str) -> Self:
        return self.model_copy(update={"route": filled(self.route, value)})


Routes = Annotated[tuple[Route, ...], BeforeValidator(listed), Field(max_length=MOST_ROUTES)]


def filled(name: str, value: str) -> str:
    """A family's route, for the member with this tag value."""
    return name.replace(PLACEHOLDER, re.sub(r"[^\w-]", "-", value))[:LONGEST_TEXT]


def all_routes(slack: str | None, notify: Sequence[Route]) -> tuple[Route, ...]:
    """`slack` is one more route, for every kind."""
    return (Route.model_construct(route=slack), *notify) if slack else tuple(notify)


def readable_routes(written: object) -> tuple[Route, ...]:
    """The routes that can still be read in an invalid budget, so that they can be told of it."""
    found = []
    for each in listed(written)[:MOST_ROUTES]:
        for attempt in (each, each.get("route")) if isinstance(each, dict) else (each,):
            with suppress(ValidationError):
                found.append(Route.model_validate(attempt))
                break
    return tuple(found)


def audience(routes: Sequence[Route], kind: Kind) -> tuple[str | None, ...]:
    """The names of those that want this kind, each once. None is the stack's default route.

    The default stands in where there are no routes, and for one whose `{value}` is not known.
    """
    if not routes:
        return (None,)
    found: dict[str | None, str | None] = {}
    for each in routes:
        if each.wants(kind):
            name = None if PLACEHOLDER in each.route else each.route
            found.setdefault(folded(name), name)
    return tuple(found.values())


def folded(name: _Name) -> _Name:
    """The form in which routes are compared. Slack's channels are in lower case.

    A name without `#` is a webhook's or a channel's id, and has only one spelling.
    """
    return name.lower() if name and name.startswith("#") else name
