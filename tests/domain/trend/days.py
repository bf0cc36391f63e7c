"""Spans for tests of the trend. Day 0 is a Sunday, so days 6 and 7 are the first whole weekend."""

from math import log

from ddbudget.domain.trend.span import Span
from ddbudget.domain.trend.timeline import build_timeline


def is_weekend(day):
    return day % 7 in (0, 6)


def span(start, end):
    return Span(start, end, weekend=sum(map(is_weekend, range(start, end))) / (end - start))


def days(start, end):
    return [span(day, day + 1) for day in range(start, end)]


def timeline_of(values):
    """A single day for each value, from day 0."""
    return build_timeline(days(0, len(values)))


def logs_of(rates):
    return [log(rate) for rate in rates]


def with_weekends(count, weekend_rate):
    """Weekdays of 100."""
    return [weekend_rate if is_weekend(day) else 100 for day in range(count)]
