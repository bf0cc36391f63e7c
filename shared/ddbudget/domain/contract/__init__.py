"""What a product's usage costs, learnt from the bill.

Datadog's API gives no rates. But each day's bill gives a month-to-date charge, and we know the
usage behind it, so the price can be fitted. In reading order:

- `contract`: the result, which says what any usage would cost in the month.
- `price`: the on-demand part of that, as a line through points of usage and cost.
- `charges`: the input, which is one month of one product's charges and usage.
- `accrual`: the ways in which a month's cost builds up from day to day.
- `one_offs`: fees and refunds, which must be taken out before fitting.
- `fitting`: draws a price through this month's charges and last month's.
- `learning`: tries each accrual, with and without one-offs, and keeps the price that fits best.
- `allotments` and `meters`: what hosts and billable summary add to our knowledge.

`forecast/product_forecast.py` makes each product's `Contract` from the price that is learnt here.
"""
