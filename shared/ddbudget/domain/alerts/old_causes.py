"""How earlier releases identified a problem, so that an upgrade does not announce it again.

They took the first 70 characters of its explanation, without the digits. Their wording is copied
here, and must stay as it is when ours changes.
"""

import re

from ddbudget.domain.spend.no_data import Availability, Missing, NoData

_OLD_WORDING = {
    Missing.DATASET: "Datadog has no {} for -",
    Missing.TAG_KEY: "Datadog does not attribute - by the tag key '{}'; the configured keys are ",
    Missing.USAGE_BY_TAG: (
        "Datadog gives no usage by tag for {}. If it has another name there, set DDBUDGET"
    ),
    Missing.PAST_SPEND: "the amount is `auto`, and no closed month has spend to work that out from",
    Missing.WHOLE_MONTH: "the amount is `auto`, and there is none yet: spend began during -, which",
    Missing.PLANNED_AMOUNT: "no amount is planned for -",
}


def old_cause(gap: NoData) -> tuple[str, str]:
    if gap.missing is Missing.DATASET and gap.availability is Availability.UNFETCHED:
        text = f"{gap.subject} for - could not be fetched yet"
    elif gap.missing in _OLD_WORDING:
        text = _OLD_WORDING[gap.missing].format(gap.subject)
    else:
        text = gap.reason  # A refusal quotes Datadog, so only its own text will do.
    return gap.availability.value, re.sub(r"\d", "", text)[:70]
