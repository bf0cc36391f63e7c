"""Parts a `with_shared` budget's month into what it keeps of its own, and what it is given."""

from collections import defaultdict
from decimal import Decimal

from ddbudget.domain.money import ZERO, cents, dollars
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.spend.sharing import SharedCost
from ddbudget.domain.standing.evaluation import Evaluation
from ddbudget_cli.explanation.sections import say


def sharing_of(allocation: Allocation, scope: Scope) -> SharedCost | None:
    return allocation.shared if scope.with_shared else None


def own_spend(allocation: Allocation, scope: Scope) -> dict[str, Decimal]:
    """By product, without what sharing gives it or takes from it."""
    shared = sharing_of(allocation, scope)
    return shared.of(scope).kept if shared else allocation.spend(scope)


def own_ends(evaluation: Evaluation, allocation: Allocation, scope: Scope) -> dict[str, Decimal]:
    """The same, as forecast for the month's end."""
    forecast = evaluation.forecast(scope)
    ends = {s.product.name: s.end * part for s, part in forecast.counted()} if forecast else {}
    shared = sharing_of(allocation, scope)
    if shared and not shared.changes(scope):  # Its forecast is of all its cost, shared or not.
        kept = shared.of(scope).kept
        for product, cost in allocation.spend(scope).items():
            if cost and product in ends:
                ends[product] *= float(kept.get(product, ZERO) / cost)
    return {product: cents(end) for product, end in ends.items()}


def print_rules(allocation: Allocation, scope: Scope) -> None:
    if not (shared := sharing_of(allocation, scope)):
        return
    given: dict[str, Decimal] = defaultdict(Decimal)
    for way, within, part in shared.of(scope).receipts:
        for number, costs in shared.taken(way, within).items():
            given[shared.sharing.rules[number].name] += Decimal(part) * sum(costs.values(), ZERO)
    if given:
        parts = (f"{name} {dollars(cost, exact=True)}" for name, cost in given.items())
        say(f"Shared is what the sharing rules give it: {', '.join(parts)}.")
    if taking := shared.of(scope).taken_by:
        say(f"The products' rows leave out what these rules take from it: {', '.join(taking)}.")
