"""Which values each derived tag leaves untagged, and what they cost."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from ddbudget.domain.money import ZERO, cents, dollars
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.company import Company, DerivedTag
from ddbudget.notify.phrases import period_name
from ddbudget_cli.diagnosis.finding import Finding, Verdict

SUBJECT = "Derived tags"
MOST_LISTED = 10


def check_derived_tags(allocation: Allocation, company: Company) -> Iterator[Finding]:
    for key in allocation.table.derived if allocation.table else ():
        tag = company.derived_tags[key]
        costs = _unfitted(allocation, tag)
        if not costs:
            yield Finding(Verdict.OK, SUBJECT, f"Every {tag.source} with cost has a {key}.")
            continue
        values = sorted(costs, key=lambda value: (-costs[value], value))
        listed = ", ".join(f"{value} {dollars(costs[value])}" for value in values[:MOST_LISTED])
        more = f" and {len(values) - MOST_LISTED:,} more" if values[MOST_LISTED:] else ""
        yield Finding(
            Verdict.WARN,
            SUBJECT,
            f"{dollars(sum(costs.values(), ZERO))} in {period_name(allocation.month)} has a "
            f"{tag.source} that no entry of {key} fits: {listed}{more}.",
            f"That cost has no {key}. Add those values to it in the company file.",
        )


def _unfitted(allocation: Allocation, tag: DerivedTag) -> dict[str, Decimal]:
    """Each value's cost before sharing. One that only receives has what it is given."""
    own: dict[str, Decimal] = defaultdict(Decimal)
    for ((value,), _), cost in allocation.split([tag.source]).items():
        if value and tag.of(value) is None:
            own[value] += cost
    given: dict[str, Decimal] = defaultdict(Decimal)
    for _, (value,), cost, is_shared in allocation.lines([tag.source]) if allocation.shared else ():
        if value and is_shared and tag.of(value) is None:
            given[value] += cost
    return {value: cost for value, cost in (given | own).items() if cents(cost)}
