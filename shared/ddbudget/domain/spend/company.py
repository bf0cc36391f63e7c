"""The company file: derived tags, the rules by which cost is shared, and currency rates."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from ddbudget.domain.calendar import Month
from ddbudget.domain.money import USD
from ddbudget.domain.record import Record
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.scope import Scope, Value, matches
from ddbudget.domain.spend.written import Currency, Lowered, Patterns, Tags, Text, listed, scope_of

MOST_RULES = 100

Rate = Annotated[Decimal, Field(gt=0, lt=10**9)]
"""Units of a currency for one dollar."""


class _Section(Record):
    model_config = ConfigDict(
        extra="forbid", coerce_numbers_to_str=True, validate_by_name=True, serialize_by_alias=True
    )


class DerivedTag(_Section):
    source: Lowered = Field(
        alias="from", description="A key that Datadog attributes by, or one derived above."
    )
    values: dict[
        Lowered, Annotated[tuple[Lowered, ...], BeforeValidator(listed), Field(min_length=1)]
    ] = Field(
        min_length=1,
        description="Each value, with the values of `from` that get it. The first to fit decides.",
    )

    def of(self, value: Value) -> Value:
        """None if no entry fits."""
        if value is None:
            return None
        if value not in self._found:
            place, name = self._exact.get(value, (len(self.values), None))
            fitting = (
                n for at, n, pattern in self._wildcards if at < place and matches(pattern, value)
            )
            self._found[value] = next(fitting, name)
        return self._found[value]

    def of_each(self, values: Sequence[Value]) -> list[Value]:
        for value in set(values).difference(self._found):
            self.of(value)
        return list(map(self._found.__getitem__, values))

    @cached_property
    def _found(self) -> dict[Value, Value]:
        return {None: None}

    @cached_property
    def _entries(self) -> list[tuple[int, str, str]]:
        """Each pattern, after its entry's place and name."""
        entries = enumerate(self.values.items())
        return [(at, name, pattern) for at, (name, patterns) in entries for pattern in patterns]

    @cached_property
    def _exact(self) -> dict[str, tuple[int, Value]]:
        return {pattern: (at, name) for at, name, pattern in reversed(self._entries)}

    @cached_property
    def _wildcards(self) -> list[tuple[int, str, str]]:
        return [entry for entry in self._entries if "*" in entry[2]]


def _adding_up(percents: dict[str, Decimal]) -> dict[str, Decimal]:
    if (total := sum(percents.values())) != 100:
        raise ValueError(f"the percents add up to {total}, not 100")
    if any("*" in value for value in percents):
        raise ValueError("a percent goes to one value, so its name cannot have a wildcard")
    return percents


Percents = Annotated[dict[Lowered, Annotated[Decimal, Field(gt=0)]], AfterValidator(_adding_up)]


class Rule(_Section):
    name: Text = Field(description="What messages call this cost.")
    tags: Tags = Field({}, description="As in a budget.")
    products: Patterns = Field((), description="As in a budget.")
    orgs: Patterns = Field((), description="As in a budget.")
    by: Literal["spend", "even"] | Percents = Field(
        description="`spend`, `even`, or each value's percent."
    )

    @cached_property
    def scope(self) -> Scope:
        return scope_of(self.tags, self.products, self.orgs)


class Sharing(_Section):
    key: Lowered = Field(description="The tag key among whose values cost is shared.")
    rules: tuple[Rule, ...] = Field(
        max_length=MOST_RULES, description="A cost is taken by the first that matches it."
    )

    @cached_property
    def keys(self) -> set[str]:
        """A month must be split by all of these for its cost to be shared."""
        return {self.key, *(key for rule in self.rules for key in rule.scope.keys)}


class Company(_Section):
    derived_tags: dict[Lowered, DerivedTag] = Field(
        {}, description="Tag keys whose values follow from those of another key."
    )
    sharing: Sharing | None = Field(None, description="Who bears the cost that is shared.")
    currencies: dict[Currency, Rate | dict[Month, Rate]] = Field(
        {}, description="Each currency's rate for one dollar, or its rates from given months on."
    )

    @model_validator(mode="after")
    def _without_loops(self) -> Self:
        keys = list(self.derived_tags)
        for place, (key, tag) in enumerate(self.derived_tags.items()):
            if tag.source in keys[place:]:
                raise ValueError(f"`{key}` is derived from `{tag.source}`, which is not above it")
        return self

    def derived(self, table: Breakdown) -> Breakdown:
        """The table with a column for each derived tag whose source it has.

        A key that Datadog has too stays Datadog's.
        """
        columns = dict(zip(table.keys, table.tags, strict=True))
        roots: dict[str, str] = {}
        for key, tag in self.derived_tags.items():
            if tag.source in columns and key not in columns:
                source = columns[tag.source]
                columns[key] = tag.of_each(source)
                roots[key] = roots.get(tag.source, tag.source)
        return table.with_derived(columns, roots) if roots else table

    def with_derived(self, tags: Mapping[str, Value]) -> dict[str, Value]:
        """These tags, and all that follow from them."""
        found = dict(tags)
        for key, tag in self.derived_tags.items():
            if tag.source in found:
                found.setdefault(key, tag.of(found[tag.source]))
        return found

    @property
    def is_empty(self) -> bool:
        return not (self.derived_tags or self.sharing or self.currencies)

    def rate(self, code: str, month: Month) -> Decimal | None:
        """Units of a currency for one dollar in a month. None if the file gives no rate for it."""
        code = code.upper()
        rates = Decimal(1) if code == USD else self.currencies.get(code)
        if not isinstance(rates, dict):
            return rates
        since = max((each for each in rates if each <= month), default=None)
        return rates[since] if since else None

    def clashes(self, datadogs_keys: Iterable[str]) -> list[str]:
        return [key for key in datadogs_keys if key in self.derived_tags]


NO_COMPANY = Company.model_construct()  # Validating would build its schema at every start.
