"""Which functions the template's schedules start on a day or in each hour, and in what order."""

import re
from collections.abc import Iterable, Iterator
from datetime import date

from ddbudget_sandbox.aws.function import Function

_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_CRON = re.compile(r"cron\((\d+) (\d+|\*) [*?] \* ([*?]|[A-Z]{3}(?:,[A-Z]{3})*) \*\)")
_EVERY_HOUR = "*"


def due_on(day: date, functions: Iterable[Function]) -> list[str]:
    """Those that run once on this day."""
    starts = _starts(day, functions)
    once = [(int(hour), minute, name) for hour, minute, name in starts if hour != _EVERY_HOUR]
    return [name for _, _, name in sorted(once)]


def due_hourly(day: date, functions: Iterable[Function]) -> list[str]:
    return [name for hour, _, name in sorted(_starts(day, functions)) if hour == _EVERY_HOUR]


def _starts(day: date, functions: Iterable[Function]) -> Iterator[tuple[str, int, str]]:
    for function in functions:
        schedule = function.event_source("ScheduleV2")
        if schedule is None or schedule.get("State") == "DISABLED":
            continue
        expression = schedule["ScheduleExpression"]
        cron = _CRON.fullmatch(expression)
        if cron is None:
            raise ValueError(
                f"the local stack runs hourly, daily and weekly crons, not {expression}"
            )
        minute, hour, weekdays = cron.groups()
        if weekdays in ("*", "?") or _WEEKDAYS[day.weekday()] in weekdays:
            yield hour, int(minute), function.name
