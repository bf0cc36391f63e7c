"""Other ways to forecast a month from its days so far. Each gives the cost of the days left."""

from collections.abc import Callable, Sequence
from statistics import fmean, median

Method = Callable[[Sequence[float], int, int], float]
"""Takes the recent days, how many of them are in this month, and how many are left."""


def like_weekdays(days: Sequence[float], ahead: int = 0) -> float:
    """The median of the last four days that fall on the weekday of one still to come."""
    return median(days[-28:][ahead % 7 :: 7])


def auto_ets(days: Sequence[float], _: int, left: int) -> float:
    import numpy as np
    from statsforecast.models import AutoETS

    forecast = AutoETS(season_length=7).forecast(np.array(days), left)["mean"]
    return float(forecast.clip(0).sum())


SPREADSHEET: dict[str, Method] = {
    "run rate": lambda days, seen, left: fmean(days[-seen:]) * left,
    "7-day mean": lambda days, _, left: fmean(days[-7:]) * left,
    "28-day mean": lambda days, _, left: fmean(days[-28:]) * left,
    "like weekdays": lambda days, _, left: sum(like_weekdays(days, at) for at in range(left)),
}
