"""Products that Datadog bills, but leaves out of its split by tag."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ddbudget.domain.money import dollars
from ddbudget.domain.spend.allocation import Allocation, usage_shares
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.no_data import Availability, Missing, NoData
from ddbudget.domain.spend.pools import Pool
from ddbudget.domain.spend.products import Catalogue
from ddbudget.domain.spend.scope import Scope


def split_omitted(
    attributed: Allocation, catalogue: Catalogue, load: Callable[[], Breakdown | None]
) -> tuple[Allocation, list[str]]:
    """Splits by usage what cost attribution omits, with a warning for each such product.

    Otherwise its cost would leave the teams when the month closes. `load` gives the usage.
    """
    split = {pool.product for pool in attributed.pools if pool.shares}
    omitted = sorted(filter(catalogue.has_field, attributed.unallocated.keys() - split))
    usage, whole = load() if omitted else None, attributed
    if usage and attributed.table and set(usage.keys) == set(attributed.table.keys):
        columns = {product: catalogue.column(product, usage.columns) for product in omitted}
        pools = [_by_usage(pool, usage, columns.get(pool.product)) for pool in attributed.pools]
        whole = replace(attributed, pools=pools)
    warnings = []
    for product in omitted:
        fate = "counts as untagged" if product in whole.unallocated else "is split by usage"
        warnings.append(
            f"Datadog's cost attribution for {attributed.month} leaves out {product} "
            f"({dollars(attributed.unallocated[product])}), which {fate}"
        )
    return whole, warnings


def why_unsplit(
    allocation: Allocation,
    scope: Scope,
    catalogue: Catalogue,
    last_month: Callable[[], Allocation | None],
) -> NoData | None:
    """Set if a scope's $0 is not known to be true, as none of its products is split by tag."""
    pools = _pools_needing_tags(allocation, scope)
    if not pools or any(pool.shares for pool in pools):
        return None
    products = sorted({pool.product for pool in pools})
    if not _has_unusable_usage(allocation, catalogue, products) and _was_split(last_month(), scope):
        return None  # Its usage has merely cost nothing yet.
    reason = (
        f"Datadog gives no usage by tag for {', '.join(products)}. If it has another name "
        "there, set DDBUDGET_USAGE_FIELDS (in the stack, UsageFields)"
    )
    return NoData(
        availability=Availability.UNAVAILABLE,
        missing=Missing.USAGE_BY_TAG,
        subject=", ".join(products),
        reason=reason,
    )


def _by_usage(pool: Pool, usage: Breakdown, column: Sequence[float] | None) -> Pool:
    return replace(pool, shares=usage_shares(usage, column, pool.org)) if column else pool


def _has_unusable_usage(allocation: Allocation, catalogue: Catalogue, products: list[str]) -> bool:
    """Whether Datadog has usage of any of them, which it does not split."""
    unusable = set(allocation.table.unusable_fields if allocation.table else ())
    return any(unusable.intersection(catalogue.usage_fields(each, unusable)) for each in products)


def _was_split(allocation: Allocation | None, scope: Scope) -> bool:
    pools = _pools_needing_tags(allocation, scope) if allocation else []
    return any(pool.shares for pool in pools)


def _pools_needing_tags(allocation: Allocation, scope: Scope) -> list[Pool]:
    """The costs that a scope could have a share of, if only they were split by tag."""
    if not scope.all_tags or scope.takes_untagged:
        return []
    orgs = allocation.orgs.within(allocation.org_names, scope)
    return [
        pool
        for pool in allocation.pools
        if pool.cost and pool.org in orgs and scope.takes_product(pool.product)
    ]
