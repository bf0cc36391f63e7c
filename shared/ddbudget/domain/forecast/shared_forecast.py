"""Forecasts a scope after sharing: what it keeps of its own month, and what it will be given.

Each rule's cost is forecast like any scope's. A scope's part of it follows the month's end, so a
team whose own cost is heading up will also be given more of what is shared by spend.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property

from ddbudget.domain.forecast.account import AccountForecast
from ddbudget.domain.forecast.scope_forecast import Received, ScopeForecast, forecast_scope
from ddbudget.domain.money import ZERO
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.scope import Scope
from ddbudget.domain.spend.sharing import BY_SPEND, Receipt, SharedCost
from ddbudget.domain.usage.history import ACCOUNT


@dataclass(frozen=True)
class SharedForecasts:
    account: AccountForecast
    allocation: Allocation
    shared: SharedCost
    _taken: dict[tuple[str, Scope], ScopeForecast] = field(default_factory=dict, init=False)
    _direct: dict[Scope, ScopeForecast] = field(default_factory=dict, init=False)

    def of(self, scope: Scope) -> ScopeForecast | None:
        receipts, own = self.shared.of(scope).receipts, self._kept(scope)
        receivers = own
        if not _is_only_receivers(scope, self.shared):
            receivers = self._direct_of(Scope(self.shared.receiver_tags(scope), with_shared=True))
        received = [self._received(each, receivers) for each in receipts]
        return replace(own, received=received) if own.shares or received else None

    def _received(self, receipt: Receipt, ours: ScopeForecast) -> Received:
        """`ours` is the direct cost of the receivers whose part it is."""
        way, within, part = receipt
        if (cost := self._taken.get((way, within))) is None:
            rules = self.shared.sharing.rules
            taken = self.shared.taken(way, within).items()
            each = (self._part_of(rules[number].scope, costs, within) for number, costs in taken)
            cost = self._taken[way, within] = self._empty(Received(one, 1, 1, 1) for one in each)
        if way != BY_SPEND:
            return Received(cost, part, part, part)
        # The part moves as the receivers' direct cost does, against that of all who receive.
        everyone = self._everyone
        now = _ratio(ours.spent, everyone.spent)
        end, later = ours.totals.end, ours.totals.later_cost
        to_part = _ratio(part, now)
        return Received(
            cost,
            part,
            to_part * _ratio(end, everyone.totals.end) or part,
            to_part * _ratio(later, everyone.totals.later_cost) or part,
        )

    @cached_property
    def _everyone(self) -> ScopeForecast:
        return self._kept(all_receivers(self.shared))

    def _direct_of(self, scope: Scope) -> ScopeForecast:
        if scope not in self._direct:
            self._direct[scope] = self._kept(scope)
        return self._direct[scope]

    def _kept(self, scope: Scope) -> ScopeForecast:
        borne, direct = self.shared.of(scope), self.shared.nearest_to_direct(scope)
        if borne.taken_by:
            return self._part_of(direct, borne.kept, direct)
        return forecast_scope(self.account, direct, borne.kept) or self._empty()

    def _part_of(self, scope: Scope, costs: Mapping[str, Decimal], within: Scope) -> ScopeForecast:
        """The forecast of some of a scope's cost. In each product it stays the part that it is."""
        whole = self.allocation.spend(replace(scope, with_shared=False))
        forecast = forecast_scope(self.account, scope, whole) or self._empty()
        if costs == whole and within is scope:
            return forecast
        overall = _ratio(sum(costs.values(), ZERO), sum(whole.values(), ZERO), or_else=1.0)
        parts = {
            name: _ratio(costs.get(name, ZERO), whole.get(name, ZERO), overall)
            for name in (share.product.name for share in forecast.shares)
            if within.takes_product(name)
        }
        return replace(forecast, parts=parts)

    def _empty(self, received: Iterable[Received] = ()) -> ScopeForecast:
        return ScopeForecast(self.account.history, ACCOUNT, (), received=list(received))


def all_receivers(shared: SharedCost) -> Scope:
    return Scope(((shared.sharing.key, ("*",)),), with_shared=True)


def scopes_behind(scopes: Iterable[Scope], shared: SharedCost) -> Iterator[Scope]:
    """The other scopes whose usage these scopes' forecasts rest on."""
    if with_shared := [scope for scope in scopes if scope.with_shared]:
        yield from (rule.scope for rule in shared.sharing.rules)
        behind = dict.fromkeys((all_receivers(shared), *with_shared))
        for scope in with_shared:
            if not _is_only_receivers(scope, shared):
                behind[Scope(shared.receiver_tags(scope), with_shared=True)] = None
        yield from map(shared.nearest_to_direct, behind)


def _is_only_receivers(scope: Scope, shared: SharedCost) -> bool:
    """Whether it names some receivers, and nothing else."""
    has_other_terms = scope.products or scope.orgs or scope.exclude
    return not has_other_terms and shared.receiver_tags(scope) == scope.tags


def _ratio(part: Decimal | float, whole: Decimal | float, or_else: float = 0.0) -> float:
    return float(part) / float(whole) if whole else or_else
