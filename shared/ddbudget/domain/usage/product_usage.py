"""Chooses how a product's usage is forecast, by how the product is billed."""

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.usage.high_water import HighWater
from ddbudget.domain.usage.history import History
from ddbudget.domain.usage.usage_forecast import Flow, Usage


def product_usage(history: History, product: str, aggregation: Aggregation) -> Usage:
    """One product's usage. The history must have a snapshot of it from the month being forecast."""
    if aggregation is Aggregation.HIGH_WATER:
        return HighWater(history, product, aggregation)
    return Flow(history, product, aggregation)
