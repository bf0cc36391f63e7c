"""Chooses how a product's usage is forecast, by how the product is billed."""

from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.usage.flow import build_flow
from ddbudget.domain.usage.high_water import build_high_water
from ddbudget.domain.usage.history import History
from ddbudget.domain.usage.usage_forecast import Usage


def product_usage(history: History, product: str, aggregation: Aggregation) -> Usage:
    """One product's usage. The history must have a snapshot of it from the month being forecast."""
    if aggregation is Aggregation.HIGH_WATER:
        return build_high_water(history, product)
    return build_flow(history, product, aggregation)
