"""Every number of the trend that can be tuned, in one record.

To try another value, pass a changed copy to `build_timeline` and `fit_trend`:

    settings = TrendSettings(spike_threshold=inf)  # Removes no spikes.

A rule that can be switched off says how. The defaults were chosen on the tuning data of the
benchmarks, so measure a change there first: `make bench ARGS="series-tuning"`.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class TrendSettings:
    # timeline.py

    window_days: float = 28
    """Spans that ended longer ago than this are ignored."""
    half_life_days: float = 7
    """In the mean that gives a level, a day this old counts half as much as today."""

    # weekends.py and noise.py

    min_samples: int = 5
    """With fewer samples than this, an estimate leans on what is usual for such a series."""
    min_noise: float = 0.01
    """Noise is never taken to be less, even in a series that has not changed at all."""

    # irregular.py

    max_noise: float = 1.0
    """A noisier series has no level. 1.0 means that a day is typically 2.7 times the day before,
    or the other way round. `inf` switches the rule off."""
    weekly_shape_ratio: float = 3
    """A series also has no level if its days are this many times closer to the same day last week
    than to the day before. `inf` switches the rule off."""
    weekly_shape_min_change: float = 0.01
    """For that, its daily changes must also add up to this fraction of its usage."""
    irregular_jump: float = 1.8
    """In such a series, a jump is two or more days at over this many times the highest earlier day
    on their weekday. `inf` finds none."""
    irregular_mean_days: float = 14
    """A series without a level is forecast by its mean over this many days. Keep to whole weeks."""

    # spikes.py

    spike_threshold: float = 2.5
    """A spike is this many times the noise away from both its neighbours. `inf` removes none."""
    min_spike: float = 0.15
    """It is also at least this large, as a few weeks can make a series seem calmer than it is."""

    # steps.py

    step_threshold: float = 3.5
    """Two levels differ if they are this many standard errors apart. `inf` finds no steps."""
    min_step: float = 0.12
    """The smallest step that one day can show against many. A longer step may be smaller."""

    # levels.py

    growth_deviation: float = 0.0005
    """The standard deviation of daily growth among series. The smaller it is, the more evidence a
    series needs before its own growth replaces the usual growth."""

    # young_step.py

    first_day_chance: float = 0.1
    """The chance that a step lasts, while only one day shows it."""
    fall_evidence_needed: float = 10
    """A fall is 50% likely to last once its days, cubed, reach this many times the volatility. At
    80% volatility that takes two days. On its first day, `first_day_chance` applies instead."""
    rise_evidence_needed: float = 80
    """The same for a rise, which takes two days at 10%. Bursts are commoner than dips."""
    chance_sharpness: float = 1.5
    """Above 1, this pushes those chances toward 0 and 1, so that the forecast is nearer to the
    likeliest month than to the mean of all possible months. 1 switches the rule off."""
    outage_ratio: float = 0.01
    """A fall to under this fraction of the level may be an outage or a few idle days, so it is
    believed slowly. 0 switches the rule off."""
    busy_weekend_ratio: float = 1.1
    """A weekend that rises to no more than this many times a weekday says nothing about the
    weekdays. `jumps.py` uses this too. 0 switches the rule off."""
    return_fraction: float = 0.5
    """A step is a return to the usual level if the gap that remains to that level is under this
    fraction of the gap before the step. 0 switches the rule off."""
    step_error_scale: float = 0.6
    """How much of the uncertainty about a young step goes into the range."""
    holiday_fall_ratio: float = 1.5
    """A level that falls by more than this factor may be a holiday, however calm the series was."""
    holiday_variance: float = 0.5
    """How uncertain such a fall is taken to be while it is new, at the least. It widens the range,
    and leaves the forecast alone. 0 switches the rule off."""

    # long_mean.py

    latest_change: float = 0.25
    """The range allows for a change to have begun in this last part of a long span. 1 allows for
    none that began after its start."""
    unknown_change: float = 0.15
    """With nothing to compare a long span with, the level may be this far from its mean."""

    # second_opinion.py

    second_opinion_from: float = 0.03
    """Up to this volatility the level gets no second opinion. `inf` switches the rule off."""
    second_opinion_full: float = 0.05
    """From this volatility on, the second opinion counts in full."""
    second_opinion_reach: float = 2
    """An opinion that is this many times the noise away from our level counts half."""

    # long_run.py

    long_run_days: float = 7
    """A step that has held for this many days counts half in later months."""

    # jumps.py

    first_day_jump: float = 2.5
    """On its first day, a jump is clear if it is this many times the level before it."""
    second_day_jump: float = 1.8
    """The same on its second day."""
    later_jump: float = 1.5
    """The same from its third day on."""
    same_weekday_jump: float = 1.5
    """The newest day must also be this many times what that day of the week used to be. 0 switches
    the rule off."""
    earlier_spike_ratio: float = 1.4
    """If an earlier day reached this many times the level, the series is prone to spikes, and no
    jump is clear on its first day. `inf` switches the rule off."""

    # steady_share.py

    small_share: float = 0.005
    """A series with up to this share of the whole may follow the whole's trend. 0 switches the
    shortcut off."""
    steady_share_ratio: float = 1.2
    """For that, its highest share must be under this many times its lowest."""

    # fit.py

    drift_per_volatility: float = 0.28
    """The level drifts as time passes. This much of the volatility is its drift in one day.
    Over more days, it grows with their square root."""
    base_drift: float = 0.005
    """The drift in one day of a series that has had no volatility."""


DEFAULT_SETTINGS = TrendSettings()
