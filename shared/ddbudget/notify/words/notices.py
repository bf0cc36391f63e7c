"""A budget that cannot alert, the age of the data, and commitments."""

from dataclasses import replace
from decimal import Decimal

from ddbudget.domain.alerts.alert import Alert, Kind
from ddbudget.domain.forecast.commitment import Commitment
from ddbudget.domain.money import dollars
from ddbudget.domain.spend.products import label
from ddbudget.notify import phrases
from ddbudget.notify.message import Message, tidy
from ddbudget.notify.words.signs import ICONS, freshness


def notice(alert: Alert) -> Message:
    details, icon = alert.details, ICONS[alert.kind]
    reason = tidy(details.reason or "", 1200)
    if alert.kind is Kind.PROBLEM and alert.budget is None:
        return Message(icon, "The hourly watch for runaway usage is not on yet", [reason])
    if alert.kind is Kind.PROBLEM:
        advice = "Its overruns will go unseen until this is mended. `ddbudget doctor` can help."
        cause, _, detail = reason.partition(": ")
        headline = f"{tidy(alert.budget or '')} cannot alert: {tidy(cause)}"
        return Message(icon, headline, [detail, advice])
    if alert.kind is Kind.STALE:
        advice = "Overruns may go unseen until it is back. Run `ddbudget status` to see why."
        return Message(icon, f"Datadog budget data is stale: {reason}", [advice])
    if details.commitment:
        message = _commitments(details.commitment, *details.other_commitments)
        return replace(message, footer=freshness(alert))
    if alert.kind is Kind.FRESH:
        return Message(icon, "Datadog budget data is fresh again", footer=freshness(alert))
    return Message(icon, f"Datadog budget notice: {alert.kind}")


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
