"""Turns a forecast and its 80% range into the chance of ending above any figure."""

from math import sqrt

_AT_THE_EDGE = 1.8856
"""Student's t with two degrees of freedom, at 90%. Real errors have tails about that heavy."""


def chance_above(figure: float, low: float, expected: float, high: float) -> float:
    """It is 0.9 at `low`, 0.5 at `expected` and 0.1 at `high`."""
    reach = high - expected if figure >= expected else expected - low
    if reach <= 0:
        return float(figure < expected)
    t = _AT_THE_EDGE * (figure - expected) / reach
    return 0.5 - t / (2 * sqrt(2 + t * t))
