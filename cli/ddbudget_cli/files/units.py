"""Words and cell formats which say that a table's figures are not a month's plain US dollars."""

import re

from ddbudget_cli.files.findings import quoted
from ddbudget_cli.files.numbers import OTHER_CURRENCY, not_usd, other_currency

_USD = r"(?:\$|\busd|\bdollars)"
SCALE = re.compile(
    r"\bin (?:thousands|millions)\b"
    r"|\b(?:thousand|million)s\b(?! of (?!us|u\.s|dollars|\$))"
    rf"|(?<![\d.,] )\b(?:thousand|million) (?:usd|us dollars|dollars|\$)"
    rf"|{_USD} ?[(,]? ?(?:in )?(?:['’]?000|k\b|m[mn]?\b|thousand|million)"
    r"|(?<![\w.,'’])(?<!\d )(?:['’]?000['’]?s\b|['’]000\b|[kmt] ?(?:usd\b|\$)|in [km]\b)"
    r"|\((?:000|k)\)|(?<!\w)(?<!\d )(?:[x×] ?1[,. ]?000\b|1[,.]?000['’]?s\b)",
    re.IGNORECASE,
)
_ABOUT_MONEY = re.compile(
    r"\$|usd|dollar|currency|\b(?:amount|figure|value|number|budget|cost|unit|scale)s?\b"
    r"|^\W*(?:all )?(?:in )?\S+$",
    re.IGNORECASE,
)
_STATED_CURRENCY = re.compile(
    rf"(?:\bin |currency\W*(?:is )?|\()[km]?({OTHER_CURRENCY.pattern})", re.IGNORECASE
)
_PERIODS = {
    "month": re.compile(r"monthly|(?:\bper |\ba |/ ?|\()mo(?:nth)?\b", re.IGNORECASE),
    "quarter": re.compile(r"quarterly|(?:\bper |\ba |/ ?|\()(?:quarter|qtr)\b", re.IGNORECASE),
    "year": re.compile(
        r"annual|yearly|per annum|12 months|(?:\bper |\ba |full.|/ ?|\()(?:year|yr)\b",
        re.IGNORECASE,
    ),
}
_SPANS = {
    "quarter": re.compile(
        r"(?<![a-z])q[1-4](?![a-z])|\b[1-4]q(?![a-z])|\bquarter\b", re.IGNORECASE
    ),
    "half-year": re.compile(
        r"(?<![a-z])h[12](?![a-z])|\b[12]h(?![a-z])|\b(?:first|second|1st|2nd) half\b"
        r"|half.year|semi.?annual",
        re.IGNORECASE,
    ),
    "year": re.compile(
        r"\b[fc]y ?['’-]?\d\d|fiscal year|(?:budgets?|plan)\W+(?:for )?20\d\d\b(?![-/.]\d\d\W\d)"
        r"|^20\d\d(?: \w+)? (?:budget|plan)",
        re.IGNORECASE,
    ),
}
_WHOLE_DOLLARS = re.compile(
    r"\b(?:whole|full|actual|plain) (?:us )?(?:dollars|usd)|\bnot in (?:thousands|millions)",
    re.IGNORECASE,
)
_WORDS_OF_A_UNIT_LINE = re.compile(
    r"all|the|this|these|here|below|are|is|in|of|and|for|per|note|nb|unless|otherwise|noted"
    r"|shown|stated|given|expressed|reported|presented|rounded|reporting|monthly|annual|month|year"
    r"|(?:amount|figure|value|number|budget|cost|unit|dollar|thousand|million)s?|scale|currency"
    r"|datadog|plan|spend|file|sheet|workbook|table|usd?|fy|[kmqsu]"
)


def check_title(text: str, *, scale_is_shown: bool = False) -> None:
    """Refuse a title or heading which says that the figures are not plain US dollars.

    `scale_is_shown` says that the cells hold whole dollars, and only their format divides them.
    """
    if SCALE.search(text) and not scale_is_shown:
        raise ValueError(
            f"{quoted(text)} says the amounts are scaled: "
            "write them in whole dollars, and remove those words"
        )
    currency = other_currency(text)
    if currency and "usd" not in text.lower():
        raise ValueError(not_usd(currency))


def states_units(remark: str) -> bool:
    """Whether a footnote or a cover's line is about the amounts, and so counts as a title."""
    if not _ABOUT_MONEY.search(remark):
        return False
    return bool(SCALE.search(remark) or _STATED_CURRENCY.search(remark))


def says_whole_dollars(text: str) -> bool:
    return bool(_WHOLE_DOLLARS.search(text))


def states_only_units(remark: str) -> bool:
    """As "All amounts in thousands" does. With other words, it may be about other figures."""
    rest = OTHER_CURRENCY.sub(" ", SCALE.sub(" ", remark)).lower()
    return all(map(_WORDS_OF_A_UNIT_LINE.fullmatch, re.findall(r"[^\W\d_]+", rest)))


def span_named(title: str) -> str | None:
    """The length of the time that a title dates, as `Q1 FY27` does a quarter."""
    return next((span for span, words in _SPANS.items() if words.search(title)), None)


def period_named(text: str) -> str | None:
    """The shortest, as in "Annual plan: monthly budgets"."""
    return next((period for period, words in _PERIODS.items() if words.search(text)), None)
