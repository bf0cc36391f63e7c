"""Whether the Datadog account's data can serve the budgets."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from ddbudget.datadog.client import Datadog
from ddbudget.datadog.errors import DatadogError
from ddbudget.domain.budgets.budget import Budget
from ddbudget.domain.calendar import Month, short_date
from ddbudget.domain.money import ZERO, dollars
from ddbudget.domain.spend.allocation import Allocation
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.company import Company
from ddbudget.domain.spend.coverage import Misses
from ddbudget.domain.spend.fetched import why_missing
from ddbudget.domain.spend.month_spend import about_sharing
from ddbudget.domain.spend.no_data import Availability, NoData
from ddbudget.domain.spend.split_score import SplitScore
from ddbudget.jobs.evaluate import evaluate
from ddbudget.jobs.load import Loader
from ddbudget.jobs.refresh import refresh
from ddbudget.notify.phrases import period_name
from ddbudget.store.blobs import Folder
from ddbudget_cli.diagnosis.derived_tags import check_derived_tags
from ddbudget_cli.diagnosis.finding import Finding, Verdict
from ddbudget_cli.output.counting import some_of
from ddbudget_cli.output.doubts import amount_warnings, twin_warnings
from ddbudget_cli.output.splits import split_verdict
from ddbudget_cli.sources.company import refuse_clashes

_SET_TAG_KEYS = "Choose up to three tag keys in Datadog, under Plan & Usage, Usage Attribution."


def check_account(
    datadog: Datadog,
    budgets: Sequence[Budget],
    usage_fields: Mapping[str, str],
    now: datetime,
    company: Company | NoData,
) -> Iterator[Finding]:
    """Fetches into an empty folder, so that no old snapshot hides an endpoint that now fails."""
    running = Month.of(now)
    with TemporaryDirectory() as folder:
        try:
            snapshots, failures = refresh(
                datadog, Folder(Path(folder)), now, running, {running, running.shift(-1)}
            )
        except DatadogError as error:
            yield Finding(Verdict.FAIL, "Cost", str(error))
            return
        loader = Loader(snapshots, now, usage_fields, company)
        refuse_clashes(loader, running)
        found = _newest(loader)
        if isinstance(found, NoData):
            verdict = (
                Verdict.WARN if found.availability is Availability.NOT_PUBLISHED else Verdict.FAIL
            )
            remedy = "Compare with Datadog's Plan & Usage page. Its data lags by up to three days."
            yield Finding(verdict, "Cost", f"{found.reason}.", remedy)
            return
        cost = f"{dollars(found.total)} through {short_date(found.through)} ({found.basis})."
        yield Finding(Verdict.OK, "Cost", cost)
        for failure in failures:
            yield Finding(Verdict.WARN, "Endpoints", failure)
        if fault := loader.company_fault:
            yield Finding(Verdict.FAIL, "Company file", fault.reason)
        else:
            yield from _tag_keys(loader, found, budgets)
        yield from check_derived_tags(found, loader.company)
        yield from _misses(found, budgets)
        if found.table:
            yield _unallocated(found)
        yield _split(loader.split_score)
        yield from _warnings(loader)
        yield from _doubts(loader, budgets)


def _warnings(loader: Loader) -> Iterator[Finding]:
    subjects: dict[str, str] = {}
    sharing = loader.company.sharing
    for spend in map(loader.spend, (loader.running, loader.running.shift(-1))):
        subjects |= dict.fromkeys(spend.warnings, "Usage fields")
        if spend.allocation and sharing:
            subjects |= dict.fromkeys(about_sharing(spend.allocation, sharing), "Sharing")
    return (Finding(Verdict.WARN, subject, text) for text, subject in subjects.items())


def _newest(loader: Loader) -> Allocation | NoData:
    """In a month's first days, when cost or usage has yet to come, last month serves."""
    running = loader.running
    this, last = loader.spend(running), loader.spend(running.shift(-1))
    found = [each.allocation for each in (this, last) if each.allocation]
    if this.allocation is None:
        assert this.no_data is not None
        if not found or this.no_data.availability is not Availability.NOT_PUBLISHED:
            return this.no_data
    return max(found, key=lambda each: each.table is not None)


def _tag_keys(loader: Loader, allocation: Allocation, budgets: Sequence[Budget]) -> list[Finding]:
    users = _budgets_by_tag_key(budgets)
    running = loader.running
    # An attributed month has a table even where usage attribution is refused.
    usage = loader.latest_usage(running)
    gap = why_missing(usage, "usage attribution", running, loader.now)
    table = usage.data or (
        allocation.table if gap.availability is Availability.NOT_PUBLISHED else None
    )
    if table is None:
        verdict = (
            Verdict.FAIL
            if users and gap.availability is not Availability.NOT_PUBLISHED
            else Verdict.WARN
        )
        remedy = (
            "Budgets with tags need usage attribution. The Enterprise and Pro plans have it, "
            "though on Pro you may have to ask Datadog to turn it on."
        )
        return [Finding(verdict, "Tag keys", gap.reason, remedy)]
    configured = ", ".join(table.keys) or "none"
    faults = [
        Finding(
            Verdict.FAIL,
            "Tag keys",
            f"'{key}' is used by {some_of(names)}, but the configured keys are {configured}.",
            f"Change the budgets, or the keys. {_SET_TAG_KEYS}",
        )
        for key, names in sorted(users.items())
        if key not in table.keys
    ]
    if faults:
        return faults
    if not table.keys:
        return [Finding(Verdict.WARN, "Tag keys", "None is configured.", _SET_TAG_KEYS)]
    used = " The budgets use no other." if budgets else ""
    return [Finding(Verdict.OK, "Tag keys", _describe_keys(table) + used)]


def _describe_keys(table: Breakdown) -> str:
    derived = f" The company file derives {', '.join(table.derived)}." if table.derived else ""
    return f"Datadog attributes usage by {', '.join(table.own_keys)}.{derived}"


def _budgets_by_tag_key(budgets: Sequence[Budget]) -> dict[str, list[str]]:
    users = defaultdict(list)
    for budget in budgets:
        for key in {key for key, _ in budget.scope.all_tags}:
            users[key].append(budget.name)
    return users


def _misses(allocation: Allocation, budgets: Sequence[Budget]) -> Iterator[Finding]:
    misses = Misses(allocation)
    for budget in budgets:
        if not allocation.lacks(budget.scope) and (missed := "; ".join(misses(budget.scope))):
            remedy = "Correct the budget, unless that spend is still to come."
            yield Finding(Verdict.WARN, "Budgets", f"{budget.name}: {missed}", remedy)


def _doubts(loader: Loader, budgets: Sequence[Budget]) -> Iterator[Finding]:
    if budgets:
        evaluation = evaluate(budgets, loader, loader.running, keep=False)
        for text in *amount_warnings(budgets, evaluation), *twin_warnings(budgets, loader.running):
            yield Finding(Verdict.WARN, "Budgets", text)


def _split(score: SplitScore | NoData) -> Finding:
    if isinstance(score, NoData):
        return Finding(Verdict.SKIP, "Split by tag", f"Not tested: {score.reason}")
    if any(each.rough for each in score.products):
        remedy = "See `ddbudget accuracy` for the products and the tags."
        return Finding(Verdict.WARN, "Split by tag", split_verdict(score), remedy)
    return Finding(Verdict.OK, "Split by tag", split_verdict(score))


def _unallocated(allocation: Allocation) -> Finding:
    costs = {product: cost for product, cost in allocation.unallocated.items() if cost}
    if not costs:
        return Finding(Verdict.OK, "Products", "Every product on the bill can be split by tag.")
    whole, total = sum(costs.values(), ZERO), allocation.total
    share = f" ({whole / total:.1%} of the bill)" if total > 0 else ""
    listed = (f"{p} {dollars(costs[p])}" for p in sorted(costs, key=lambda p: -costs[p]))
    return Finding(
        Verdict.WARN,
        "Products",
        f"{dollars(whole)}{share} cannot be allocated in {period_name(allocation.month)}, "
        f"and counts as untagged: {', '.join(listed)}.",
        "If usage attribution counts one under another name, set DDBUDGET_USAGE_FIELDS (in the "
        "stack, UsageFields) to `product=field,...`. Some, such as audit trail, have no field.",
    )
