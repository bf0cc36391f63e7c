"""One scope's share of one product's forecast."""

from math import hypot
from typing import NamedTuple

from ddbudget.domain.forecast.product_forecast import ProductForecast
from ddbudget.domain.spend.products import Aggregation
from ddbudget.domain.usage.surges import TYPICAL_MONTH, SurgeUsage
from ddbudget.domain.usage.usage_forecast import Usage, UsageForecast

Z80 = 1.2816
"""An 80% range reaches this many standard deviations to each side."""
DOWNSIDE, UPSIDE = 1.2, 1.5
"""Real usage falls short, and overshoots, this many times further than a bell curve would."""
SURGE_ERROR = 0.15
"""Usage that only the hourly watch has seen, or expects, may be off by this part."""
LARGE_SHARE = 0.03
"""Beside a scope with more than this share, the others' usage is forecast by itself. Beside a
smaller one it is the account's less the scope's, which is quicker."""
MOST_RATE_RATIO = 5
"""No org pays over five times the account's rate, or under a fifth of it."""


class Split(NamedTuple):
    """A month's usage of a product: the scope's own, and that of the rest of the account."""

    own: float
    others: float

    @property
    def total(self) -> float:
        return self.own + self.others


class ProductShare(NamedTuple):
    product: ProductForecast
    spent: float
    end: float
    """The scope's cost at month end."""
    below: float
    above: float
    """How far the 80% range reaches to each side of `end`."""
    later_cost: float
    """The scope's cost in each later month."""
    end_usage: Split
    later_usage: Split
    own: UsageForecast | None = None
    """None if the scope's usage is not known, so that its share goes by its spend."""
    rate_ratio: float = 1.0
    """What a unit costs the scope, as a multiple of the account's. Orgs may pay different rates."""

    @property
    def daily_unit_value(self) -> float:
        """What one more unit a month is worth to the scope each day."""
        unit_value = self.product.contract.price_or_commitment_share(self.end_usage.total)
        return self.rate_ratio * unit_value / TYPICAL_MONTH

    @property
    def surge(self) -> SurgeUsage | None:
        """The scope's own. If its usage is not known, the whole account's."""
        return (self.own or self.product.usage.account).surge

    @property
    def may_stop(self) -> tuple[float, float]:
        """The parts of `end` and of `later_cost` that rest on young surges going on."""
        if (surge := self.surge) is None:
            return 0.0, 0.0
        part = 1.0 if self.own else self.later_usage.own / (self.later_usage.total or 1)
        return (
            -self._added_cost(self.end_usage, -part * surge.may_stop),
            -self._added_cost(self.later_usage, -part * surge.may_stop_later),
        )

    def cost_if_lasting(self, *, with_jump: bool) -> tuple[float, float] | None:
        """What the forecast leaves out because a rise may not last: this month, and in a later one.

        The rise is a surge that goes on, or else, `with_jump`, the newest jump. None without one.
        """
        own, usage, surge = self.own, self.product.usage.by_scope, self.surge
        if surge and surge.ongoing:  # The forecast has all of it.
            return 0.0, 0.0
        if not (with_jump and own and usage and own.jumps):
            return None
        jump = own.jumps[-1]
        more = (jump.after - own.typical) * jump.part_if_lasting
        if more <= 0:
            return 0.0, 0.0
        this_month = more * _part_of_month_to_come(usage, self.product.months.this.length)
        return (
            self._added_cost(self.end_usage, this_month),
            self._added_cost(self.later_usage, own.typical + more - own.later),
        )

    def cost_on(self, day: int, place: int) -> float:
        """The scope's month-to-date cost on a day: as it stood then, or as expected."""
        product, own, usage = self.product, self.own, self.product.usage.by_scope
        account_cost, account_end = product.cost_by_day[day], product.estimate.cost
        if own is None or usage is None:
            return account_cost * self.end / account_end if account_end else 0.0
        elapsed, length = product.months.this.elapsed, product.months.this.length
        if day == elapsed:
            return self.spent
        if day < elapsed:
            return account_cost * self.rate_ratio * usage.share_at(place, day)
        # From today's share of usage and cost, move evenly to those at month end.
        part_gone, account_now = (day - elapsed) / (length - elapsed), product.usage.account.now
        own_usage = own.now + part_gone * (own.end - own.now)
        all_usage = account_now + part_gone * (self.end_usage.total - account_now)
        account_cost += part_gone * (product.contract.cost(self.end_usage.total) - account_end)
        not_by_share = self.spent - product.months.cost * self.rate_ratio * own.now / account_now
        return not_by_share + account_cost * self.rate_ratio * own_usage / all_usage

    def _added_cost(self, usage: Split, extra: float) -> float:
        """Cost is split by usage, so the scope also takes on more of any commitment."""
        share = self.product.contract.share
        return self.rate_ratio * (share(usage.own + extra, usage.others) - share(*usage))


def share_by_spend(product: ProductForecast, spent: float, share: float) -> ProductShare:
    """For a scope without usage of its own to go by: it keeps its present `share` of the cost."""
    account, cost = product.usage.account, product.estimate.cost
    fall, rise = _usage_errors(account)
    usage_error = product.contract.cost(account.end + Z80 * account.spread) - cost
    errors = [hypot(each, usage_error) for each in _price_errors(product)]
    later_cost = cost - product.non_recurring
    if account.surge:
        contract = product.contract
        errors[0] = max(errors[0], cost - contract.cost(account.end - fall))
        errors[1] = max(errors[1], contract.cost(account.end + rise) - cost)
        later_cost += contract.cost(account.later) - cost
    below, above = (abs(share) * each for each in errors)
    later_cost *= share
    usage = Split(share * account.end, (1 - share) * account.end)
    return ProductShare(product, spent, share * cost, below, above, later_cost, usage, usage)


def share_by_usage(
    product: ProductForecast, usage: Usage, place: int, spent: float
) -> ProductShare:
    """The scope's usage and the others' are forecast apart, priced together, and then split."""
    own, account = usage.forecast(place), product.usage.account
    share = own.now / account.now
    if share > LARGE_SHARE:
        others = usage.others(place)
        others_end, others_spread, others_later = others.end, others.spread, others.later
    else:
        others_end = max(account.end - own.end, account.now - own.now)
        others_spread, others_later = account.spread, max(account.later - own.later, 0.0)
    rate_ratio, cost = _rate_ratio(spent, share * product.months.cost), product.contract.share

    # Others' surges may change the price. Only a scope that is surging too expects them to last.
    may_stop, may_stop_later = _others_may_stop(own, account)
    otherwise = others_end - may_stop
    if not (own.surge and own.surge.ongoing):
        others_end, otherwise, others_later = otherwise, others_end, others_later - may_stop_later

    # The range has three sources of error: the scope's usage, the others' usage, and the price.
    fall, rise = _usage_errors(own)
    least_usage = 0.0 if usage.aggregation is Aggregation.AVERAGE else own.now
    end = rate_ratio * cost(own.end, others_end)
    if_low = rate_ratio * cost(max(own.end - fall, least_usage), others_end)
    if_high = rate_ratio * cost(own.end + rise, others_end)
    if_others_high = rate_ratio * cost(own.end, others_end + Z80 * others_spread)
    price_below, price_above = _price_errors(product)
    below = hypot(end - if_low, if_others_high - end, price_below * share * rate_ratio)
    if end - below < spent:  # Spend falls only as far as others' usage takes over a commitment.
        below = min(below, end - min(spent, if_others_high, if_low))
    above = hypot(if_high - end, if_others_high - end, price_above * share * rate_ratio)
    if may_stop:
        change = rate_ratio * cost(own.end, otherwise) - end
        below, above = hypot(below, min(change, 0.0)), hypot(above, max(change, 0.0))

    end += spent - rate_ratio * share * product.months.cost  # What no share of usage explains.
    end_usage, later_usage = Split(own.end, others_end), Split(own.later, others_later)
    later_cost = rate_ratio * cost(*later_usage)
    if product.non_recurring:
        later_cost -= rate_ratio * product.non_recurring * own.later / (later_usage.total or 1)
    return ProductShare(
        product, spent, end, below, above, later_cost, end_usage, later_usage, own, rate_ratio
    )


def _others_may_stop(own: UsageForecast, account: UsageForecast) -> tuple[float, float]:
    """The usage that others' surges may well not bring: this month, and in each later one."""
    if account.surge is None:
        return 0.0, 0.0
    now, later = account.surge.may_stop, account.surge.may_stop_later
    if own.surge:
        now, later = now - own.surge.may_stop, later - own.surge.may_stop_later
    return max(now, 0.0), max(later, 0.0)


def _usage_errors(usage: UsageForecast) -> tuple[float, float]:
    """How far the 80% range of the month's usage reaches below and above its forecast."""
    error = Z80 * usage.spread
    below, above = (
        max(DOWNSIDE * error, usage.hidden.below),
        max(UPSIDE * error, usage.hidden.above),
    )
    if (surge := usage.surge) is None:
        return below, above
    of_surge = SURGE_ERROR * surge.unseen
    return hypot(below, max(of_surge, surge.may_stop)), hypot(above, of_surge)


def _price_errors(product: ProductForecast) -> tuple[float, float]:
    """Below and above. However wrong the price is, what is already owed stays."""
    error = Z80 * product.estimate.standard_error
    return min(error, product.not_yet_owed), error


def _rate_ratio(spent: float, by_share: float) -> float:
    """Too wide a difference is not a rate but one org's refund, which comes once."""
    ratio = spent / by_share if by_share else 1.0
    return ratio if 1 / MOST_RATE_RATIO < ratio < MOST_RATE_RATIO else 1.0


def _part_of_month_to_come(usage: Usage, length: int) -> float:
    """What one more unit a typical month, from today on, adds to this month's billed usage."""
    if usage.aggregation is Aggregation.HIGH_WATER:
        return 0.0  # The month's peak has it already.
    whole = TYPICAL_MONTH if usage.aggregation is Aggregation.SUM else length
    return (length - usage.reach) / whole
