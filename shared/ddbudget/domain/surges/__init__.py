"""Finds runaway usage by the hour, and works out what it costs each budget.

1. `signals` picks the metrics to ask for.
2. `scan` goes through each metric's series. `hours` finds the *stretches* in which one is far above
   its `usual`.
3. `measuring` makes each stretch an *excess*, in billed units. For that, `scaling` compares the
   metric with the bill, `moves` finds usage that has only changed its name, and `peaks` handles
   hosts.
4. `owners` finds the budgets that an excess falls on, and `pricing` what it costs.
5. `impacts` adds that up for each budget, and `survey` holds the result of the run.

The excesses are stored in the `log`. `in_history` hands them to the daily forecast.
"""
