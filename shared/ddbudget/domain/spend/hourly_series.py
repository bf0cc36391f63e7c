"""One group's estimated usage, hour by hour."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class HourlySeries:
    tags: dict[str, str]
    """What the query grouped by, in lower case, less any key that this group lacks."""
    values: list[float | None]
    """One for each hour that was asked for. None where there is no point, which is not zero."""
    org: str | None = None
    """A child org's name, as the metric spells it."""
