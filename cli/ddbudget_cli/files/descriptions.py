"""Signs that a `Team` or `Service` cell describes its row, and is no tag's value."""

import re

_ALL = r"(?:whole|entire|full|total|overall|all(?: of)?)"
_ACCOUNT = r"(?:datadog(?: account)?|account|company|org|organi[sz]ation)"
_WHOLE_ACCOUNT = re.compile(
    rf"(?:{_ALL} {_ACCOUNT}|{_ACCOUNT} (?:total|wide|overall)|all teams)"
    r"(?: (?:budget|spend|bill|cost|cap))?"
)
_OFFERING = re.compile(
    r"(?:logs?|infra(?:structure)?|hosts?|containers?|apm|rum|real user|synthetics?|serverless"
    r"|(?:custom )?metrics|database|dbm|network|npm|(?:cloud )?(?:security|siem)|ci visibility"
    r"|application performance|(?:continuous )?profiler|incident)"
    r"(?: (?:management|monitoring|hosts|tests|testing))?"
)


def names_whole_account(name: str) -> bool:
    return bool(_WHOLE_ACCOUNT.fullmatch(_words(name)))


def names_what_is_bought(service: str, *, has_products: bool) -> bool:
    """To finance, a service is Datadog, or what Datadog calls the row's products."""
    words = _words(service)
    offering = _OFFERING.fullmatch(words.removeprefix("datadog "))
    return words == "datadog" or (has_products and bool(offering))


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text[:200].lower())).removeprefix("the ")
