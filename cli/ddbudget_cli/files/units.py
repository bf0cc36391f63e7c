"""Words and cell formats which say that a table's figures are not a month's plain US dollars."""

import re
from collections.abc import Iterator

from ddbudget_cli.files.findings import quoted
from ddbudget_cli.files.numbers import OTHER_CURRENCY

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
_PART_OF_A_COMPANY = re.compile(
    r"[ -](?:region|team|zone|area|office|market|department|dept|division|group|squad|org"
    r"|organi[sz]ation|platform|service|project|business|subsidiar(?:y|ie))s?\b",
    re.IGNORECASE,
)
_BEFORE_A_NAME = re.compile(r"(?:\bfor(?: the)?|^team:?|\bteam:) $", re.IGNORECASE)
_WORDS_AFTER_A_CURRENCY = re.compile(r"ex|excl(?:uding)?|incl(?:uding)?|net|gross|only|at|before")
_FOREIGN_SCALE = re.compile(r"\b(?:tsd|mio)\b", re.IGNORECASE)
SCALED_CURRENCY = re.compile(r"\b[kmt](?:EUR|GBP|CHF|SEK|NOK|DKK)\b", re.IGNORECASE)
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
    """Refuse a title or heading which says that the figures are in thousands or millions.

    `scale_is_shown` says that the cells hold whole dollars, and only their format divides them.
    """
    in_dollars = OTHER_CURRENCY.sub("$", text) if currency_named(text) else ""
    scaled = SCALE.search(text) or SCALE.search(in_dollars) or _FOREIGN_SCALE.search(in_dollars)
    if scaled and not scale_is_shown:
        raise ValueError(
            f"{quoted(text)} says the amounts are scaled: "
            "write them in whole dollars, and remove those words"
        )


def currency_named(title: str) -> str | None:
    """The other currency that a title or heading says the figures are in."""
    if "usd" in title.lower():
        return None
    return next((found[0] for found in _currency_words(title) if _is_a_unit(found)), None)


def may_name_currency(title: str) -> bool:
    """As "CAD rendering" may, and "In EUR, at 0.92 to the USD"."""
    if "usd" in title.lower():
        return bool(_STATED_CURRENCY.search(title))
    return any(_currency_words(title)) or bool(SCALED_CURRENCY.search(title))


def _currency_words(title: str) -> Iterator[re.Match[str]]:
    """Without those in "the Euro region" and "CAD team"."""
    found = OTHER_CURRENCY.finditer(title)
    return (f for f in found if not (f[0].isalpha() and _PART_OF_A_COMPANY.match(title, f.end())))


def _is_a_unit(found: re.Match[str]) -> bool:
    """Rather than perhaps a part of a name."""
    before, after = found.string[: found.start()], found.string[found.end() :].lower()
    if not found[0].isalpha() or _STATED_CURRENCY.search(before[-20:] + found[0]):
        return True
    if following := re.match(r"[ -]([^\W\d_]+)", after):
        word = following[1]
        return bool(
            _WORDS_OF_A_UNIT_LINE.fullmatch(word) or _WORDS_AFTER_A_CURRENCY.fullmatch(word)
        )
    return not _BEFORE_A_NAME.search(before)


def states_units(remark: str) -> bool:
    """Whether a footnote or a cover's line is about the amounts, and so counts as a title."""
    if not _ABOUT_MONEY.search(remark):
        return False
    return any(each.search(remark) for each in (SCALE, _STATED_CURRENCY, SCALED_CURRENCY))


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
