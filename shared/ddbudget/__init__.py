"""Budgets for Datadog spend.

No Python name is public: use the command line, the budget format and the SNS event.
"""

import gc

__all__: list[str] = []

# Imports and usage tables make many objects and few cycles. At Python's default of 700, looking
# for those slows every cold start.
gc.set_threshold(500_000)
