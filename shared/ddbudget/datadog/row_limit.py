"""How many rows a table by tag may have, so that the functions which read it have the memory."""

from ddbudget.datadog.errors import DatadogError

MAX_ROWS = 1_000_000
"""However much memory there is."""

# What the check, which needs the most, takes for each row. It holds up to three tables at once.
# `make bench ARGS=memory-limit` runs every function at the limit that these give.
BYTES_FOR_A_ROW = 1_500
BYTES_FOR_A_FIELD = 25
"""On every row, whether or not the row uses the field."""
USABLE_PART = 0.7
"""The rest of a function's memory is for Python, the AWS clients and the budgets."""


def most_rows(fields: int, memory_mb: int | None) -> int:
    """`memory_mb` is the function's MemorySize, or None on the command line."""
    if memory_mb is None:
        return MAX_ROWS
    rows = USABLE_PART * memory_mb * 2**20 / (BYTES_FOR_A_ROW + BYTES_FOR_A_FIELD * fields)
    return min(int(rows) // 1_000 * 1_000, MAX_ROWS)


def too_many_rows(fields: int, memory_mb: int | None) -> DatadogError:
    most = most_rows(fields, memory_mb)
    if most == MAX_ROWS:
        return DatadogError(
            f"Datadog's attribution has more than {most:,} rows, which is the limit. "
            "Attribute usage by tag keys that have fewer values."
        )
    return DatadogError(
        f"Datadog's attribution has more than {most:,} rows, which is the limit in {memory_mb:,} "
        f"MB with this many products ({fields}). In template.yaml, raise the MemorySize of "
        "FetchAttributionFunction, CheckBudgetsFunction and WatchUsageFunction alike, and deploy "
        "again. Or attribute usage by tag keys that have fewer values."
    )
