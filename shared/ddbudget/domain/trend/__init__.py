"""Turns one series of daily rates into a level to forecast by, a range around it, and jumps.

Start at `fit.py`, which takes these steps in order. Each has a file of its own:

1. `weekends`: scale weekend days up to what a weekday would have been.
2. `noise`: measure how much the days differ from one another.
3. `irregular`: if the series has no level, like a weekly batch job, take its mean and stop.
4. `spikes`: remove one-day spikes and dips.
5. `steps`: cut what is left wherever it moves to a new level.
6. `levels`: measure the level since the newest step, and its growth.
7. `young_step`: pull that level back toward the one before, as the step may not last.
8. `second_opinion`: in volatile usage, move it toward what two simple methods give.
9. `long_run`: work out the level for later months, which believes a step more slowly.
10. `jumps`: list the rises that still hold, and say which are clear enough to announce.
11. `long_mean`: widen the range if the newest days are known only as one mean.

The input is described in `span` and `timeline`, and the result in `trend`. Every number that can be
tuned is in `settings`. `steady_share` is a shortcut that spares small, uneventful series the fit.
The tests of each step are in tests/domain/trend, under its name.

The words, as this folder uses them:

- A **span** is a stretch of time, usually one day. Its **rate** is its mean usage per day. Spans
  are referred to by their index in the timeline.
- A **level** is the rate of an ordinary weekday.
- A **spike** is one day far above or below both its neighbours.
- A **step** is a move to a new level, up or down. A **jump** is an upward step that still holds.
- **Noise** is how much a day differs from the day before. **Volatility** is how far the days
  wander from their median, so it also takes in slow swings. Both are differences of logs. Small
  ones are about fractions: 0.1 is 10%.
- **Logs** are the natural logarithms of the rates, after weekends are scaled up. A difference
  between two logs is a ratio, so the same rules suit a small series and a large one.
"""
