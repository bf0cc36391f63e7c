"""Failures that we expect. Each message says what happened and what to do."""


class DdbudgetError(Exception):
    """Something outside failed: Datadog, AWS, Slack or stored data."""


class InputError(DdbudgetError):
    """The user gave something that we cannot use: a file, a setting or an argument."""


class NewerFormatError(DdbudgetError):
    """Stored data comes from a later release, and reading it could mislead."""

    def __init__(self, what: str, found: object, known: int) -> None:
        super().__init__(
            f"{what} has format version {found}, and this release reads up to {known}. "
            "Upgrade ddbudget."
        )


class DamagedError(DdbudgetError):
    """A stored blob cannot be read."""
