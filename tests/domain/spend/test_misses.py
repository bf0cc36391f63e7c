"""The bill has only APM hosts."""

from datetime import date
from decimal import Decimal

import pytest

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.bill import Basis
from ddbudget.domain.spend.coverage import Misses
from ddbudget.domain.spend.pools import Pool
from ddbudget.domain.spend.scope import Scope

HOSTS = Pool("acme", "apm_host", Decimal(300), None)
BILL = Allocation(Month("2026-11"), Basis.ESTIMATED, date(2026, 11, 9), {}, [HOSTS], None)


@pytest.mark.parametrize(
    ("product", "hint"), [("apm_hots", "; did you mean apm_host?"), ("apm_trace_search", "")]
)
def test_a_real_product_that_is_not_on_the_bill_is_not_taken_for_a_typo(product, hint):
    misses = Misses(BILL)(Scope(products=(product,)))

    assert list(misses) == [f"the bill has no product {product}{hint}"]
