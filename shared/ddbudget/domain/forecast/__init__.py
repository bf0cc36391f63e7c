"""Where a scope's period ends, in dollars, and what drives a rise.

`account` forecasts each product for the whole account, `scope` gives a budget its share of that,
and `period_end` adds the period's other months.
"""
