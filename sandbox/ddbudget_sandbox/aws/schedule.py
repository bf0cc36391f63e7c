"""Which functions the template's schedules start on a day, and in what order."""

import re
from collections.abc import Iterable
from datetime import date

from ddbudget_sandbox.aws.function import Function

_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_DAILY_OR_WEEKLY = re.compile(r"cron\((\d+) (\d+) [*?] \* ([*?]|[A-Z]{3}(?:,[A-Z]{3})*) \*\)")


def due_on(day: date, functions: Iterable[Function]) -> list[str]:
    starts = []
    for function in functions:
        schedule = function.event_source("ScheduleV2")
        if schedule is None or schedule.get("State") == "DISABLED":
            continue
        expression = schedule["ScheduleExpression"]
        cron = _DAILY_OR_WEEKLY.fullmatch(expression)
        if cron is None:
            raise ValueError(f"the local stack runs daily and weekly crons only, not {expression}")
        minute, hour, weekdays = cron.groups()
        if weekdays in ("*", "?") or _WEEKDAYS[day.weekday()] in weekdays:
            starts.append((int(hour), int(minute), function.name))
    return [name for _, _, name in sorted(starts)]
