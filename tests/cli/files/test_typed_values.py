from decimal import Decimal

import pytest

from ddbudget_cli.files.months import planned_month
from ddbudget_cli.files.numbers import Notation
from ddbudget_cli.files.tags import parse_tags


@pytest.mark.parametrize(
    "typed",
    [
        *("12500.5", "$12,500.50", "12,500.50 USD", "US$ 12,500.50", "12500,50", "12.500,50 $"),
        *("12 500,50", "12\u202f500,50", "12'500.50", "12_500.50", "1.25005E+04", "+12500.500"),
    ],
)
def test_an_amount_that_reads_one_way_is_taken(typed):
    assert Notation([typed]).amount(typed) == Decimal("12500.50")


@pytest.mark.parametrize(
    ("typed", "others", "semicolons"),
    [
        ("12,500", [], False),
        ("$12,500", [], True),
        ("12,500", ["9.50"], True),
        ("12.500", ["9,50"], True),
        ("12.500", ["1.200.000"], False),
    ],
)
def test_the_rest_of_the_file_settles_what_groups_thousands(typed, others, semicolons):
    assert Notation([typed, *others], semicolons=semicolons).amount(typed) == 12500


@pytest.mark.parametrize(
    ("typed", "others", "semicolons"),
    [
        ("12.500", [], False),
        ("12.500", [], True),
        ("12,500", [], True),
        ("12.500", ["9.50"], False),
        ("12,500", ["9,50"], False),
        ("12,500", ["9,50", "9.50"], False),
    ],
)
def test_an_amount_that_reads_two_ways_is_refused(typed, others, semicolons):
    with pytest.raises(ValueError, match=r"two ways: write 12500 or 12\.50"):
        Notation([typed, *others], semicolons=semicolons).amount(typed)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        *((typed, "not an amount") for typed in ("12k", "1,2,3", "80%", "$", "inf", "1 2")),
        ("($500)", "negative"),
    ],
)
def test_what_is_not_dollars_is_refused(typed, cause):
    with pytest.raises(ValueError, match=cause):
        Notation([]).amount(typed)


@pytest.mark.parametrize("typed", ["80 100", "80,100", "80%, 100%", "80;100", "[80 %, 100 %]"])
def test_a_cell_may_list_percents(typed):
    assert Notation([]).percents(typed) == [80, 100]


def test_a_comma_between_short_percents_follows_the_file():
    assert Notation([]).percents("50,80") == [50, 80]
    assert Notation([], semicolons=True).percents("87,5") == [Decimal("87.5")]
    with pytest.raises(ValueError, match="two ways"):
        Notation([]).percents("87,5")
    with pytest.raises(ValueError, match="two ways"):
        Notation([], semicolons=True).percents("50,80")


@pytest.mark.parametrize(
    "typed",
    [
        *("2027-02", "2027/2", "2027 02", "02/2027", "Feb 2027", "FEBRUARY 2027", "Feb-27"),
        *("Feb '27", "Feb27", "2027-Feb", "2027-02-01", "2027-02-28", "2027-02-01 00:00:00"),
        *("2/1/2027", "01.02.2027", "1-Feb-27", "Feb 1, 2027"),
    ],
)
def test_a_month_may_be_written_in_many_ways(typed):
    assert planned_month(typed) == "2027-02"


@pytest.mark.parametrize("typed", ["Feb", "27-Feb", "2027-02-15", "2027-13", "03/04/2027"])
def test_what_names_no_one_month_is_refused(typed):
    with pytest.raises(ValueError, match="one month"):
        planned_month(typed)


@pytest.mark.parametrize(
    ("typed", "tags"),
    [
        ("team:a env:prod", {"team": ["a"], "env": ["prod"]}),
        (" Team: A,Env : Prod;", {"team": ["a"], "env": ["prod"]}),
        ("team=a\nenv=prod", {"team": ["a"], "env": ["prod"]}),
        ("team:a team:b", {"team": ["a", "b"]}),
        ("team:a, b|c-*", {"team": ["a", "b", "c-*"]}),
        ("team:null env:(untagged)", {"team": [None], "env": [None]}),
        ('team:"null"', {"team": ["null"]}),
        ("image:nginx:1.10", {"image": ["nginx:1.10"]}),
    ],
)
def test_tags_on_one_line(typed, tags):
    assert parse_tags(typed) == tags


@pytest.mark.parametrize(
    "typed",
    ["payments", "team:", "team: env:prod", "team:data platform", "-env:prod", ",", "a:b,c:"],
)
def test_tags_that_are_not_key_and_value_are_refused(typed):
    with pytest.raises(ValueError, match="write"):
        parse_tags(typed)
