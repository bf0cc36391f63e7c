"""A budget that cannot alert, the age of the data, and commitments."""

from dataclasses import replace
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.alerts.details import CommitmentDetails, ProblemDetails, StaleDetails
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.money import dollars
from ddbudget.domain.spend.products import label
from ddbudget.notify import phrases
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.words.signs import ICONS, freshness

LONGEST_REASON = 1200


def problem(alert: Alert, details: ProblemDetails) -> Message:
    icon, reason = ICONS[Kind.PROBLEM], tidy(details.reason, LONGEST_REASON)
    if (count := details.budgets_stopped) is not None:
        stopped = f", so {count:,} budget{'s' if count > 1 else ''} cannot alert" if count else ""
        return Message(
            icon,
            f"The company file cannot be read{stopped}",
            [f"{reason[:1].upper()}{reason[1:]}."],
        )
    if alert.budget is None:
        return Message(icon, "The hourly watch for runaway usage is not on yet", [reason])
    advice = "Its overruns will go unseen until this is mended. `ddbudget doctor` can help."
    summary, _, explanation = reason.partition(": ")
    headline = f"{tidy(alert.budget)} cannot alert: {tidy(summary)}"
    return Message(icon, headline, [explanation, advice])


def stale(details: StaleDetails) -> Message:
    headline = f"Datadog budget data is stale: {tidy(details.reason, LONGEST_REASON)}"
    advice = "Overruns may go unseen until it is back. Run `ddbudget status` to see why."
    return Message(ICONS[Kind.STALE], headline, [advice])


def fresh(alert: Alert) -> Message:
    footer = freshness(alert.data_through, alert.details.basis)
    return Message(ICONS[Kind.FRESH], "Datadog budget data is fresh again", footer=footer)


def commitment(alert: Alert, details: CommitmentDetails) -> Message:
    message = _commitments(details.commitment, *details.other_commitments)
    return replace(message, footer=freshness(alert.data_through, details.basis))


def _commitments(*commitments: Commitment) -> Message:
    icon, first = ICONS[Kind.COMMITMENT], commitments[0]
    products = [tidy(label(each.product)) for each in commitments]
    cost = dollars(sum((each.on_demand for each in commitments), Decimal(0)))
    if len(commitments) == 1:
        name = phrases.commitment_name(first)
        headline = f"The {name} for {products[0]} will not last the month: about {cost} on demand"
        return Message(icon, headline, [_commitment_facts(first)])
    return Message(
        icon,
        f"On-demand cost is rising to about {cost} this month for {', '.join(products)}",
        items=[
            f"• {product}: {_commitment_facts(each)}"
            for product, each in zip(products, commitments, strict=True)
        ],
    )


def _commitment_facts(commitment: Commitment) -> str:
    last = commitment.last_on_demand
    against = "" if last is None else f", against {dollars(last) if last else 'none'} last month"
    return f"{phrases.commitment_phrase(commitment)}{against}."
