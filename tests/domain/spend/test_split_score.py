"""Our split of a closed month against Datadog's own, on tables small enough to work by hand."""

import random
import time
from decimal import Decimal

import pytest

from ddbudget.domain.calendar import Month
from ddbudget.domain.spend.breakdown import Breakdown
from ddbudget.domain.spend.products import Catalogue, DimensionMapping
from ddbudget.domain.spend.split_comparison import SplitComparison
from ddbudget.domain.spend.split_score import score_split
from ddbudget_cli.output.tag_costs import tag_costs

A, B, UNTAGGED = ("parent", "a"), ("parent", "b"), ("parent", None)


def table(keys=("team",), **columns):
    labels = dict.fromkeys(label for column in columns.values() for label in column)
    rows = {label: [column.get(label, 0) for column in columns.values()] for label in labels}
    names = {label[0]: label[0] for label in labels}
    return Breakdown.of(rows, keys=keys, fields=list(columns), org_names=names)


def compare(cost, usage):
    return SplitComparison(Month("2026-11"), cost, usage)


def score(cost, usage, **catalogue):
    return score_split(compare(table(infra_host=cost), table(**usage)), Catalogue(**catalogue))


@pytest.mark.parametrize(
    ("cost", "hosts", "misplaced"),
    [
        ({A: 750, B: 250}, {A: 3, B: 1}, 0),
        ({A: 750, B: 250}, {A: 1, B: 1}, 250),
        ({A: -750, B: -250}, {A: 1, B: 1}, 250),
        ({A: 1000}, {A: 3, B: 1}, 250),
        ({A: 750, B: 250}, {A: 3}, 250),
        ({A: 750, UNTAGGED: 250}, {A: 0}, 750),
        # Each org by its own usage, though the account's would misplace $150.
        ({A: 600, ("child", "b"): 400}, {A: 3, ("child", "b"): 1}, 0),
        # An org without usage takes the account's shares: $300 of its $400 goes to a.
        ({A: 450, B: 150, ("child", "b"): 400}, {A: 3, B: 1}, 300),
    ],
)
def test_what_is_misplaced_is_half_the_differences_by_row(cost, hosts, misplaced):
    found = score(cost, {"infra_host": hosts})
    assert (found.cost, found.misplaced, found.error) == (1000, misplaced, misplaced / 1000)


def test_the_order_of_the_tag_keys_does_not_matter():
    cost = table(("team", "env"), infra_host={(*A, "dev"): 75, (*B, "prod"): 25})
    hosts = {("parent", "prod", "b"): 1, ("parent", "dev", "a"): 3}
    usage = table(("env", "team"), infra_host=hosts)
    assert score_split(compare(cost, usage), Catalogue()).misplaced == 0


@pytest.mark.parametrize(("hosts", "proven"), [(70, {}), (69, {"infra_host": "apm_host"})])
def test_our_field_is_kept_while_it_is_within_five_percent(hosts, proven):
    usage = {"infra_host": {A: hosts, B: 100 - hosts}, "apm_host": {A: 3, B: 1}}
    found = score({A: 750, B: 250}, usage)
    assert (found.proven, len([*found.warnings()])) == (proven, len(proven))


def test_the_closest_field_is_proven_unless_one_linked_to_the_product_fits_too():
    usage = {"api": {A: 1, B: 1}, "apm_host": {A: 73, B: 27}, "snmp": {A: 3, B: 1}}
    mapping = DimensionMapping(usage_fields={"infra_host": ("api",)}, meters={})
    assert score({A: 750, B: 250}, usage, mapping=mapping).proven == {"infra_host": "snmp"}

    found = score({A: 750, B: 250}, usage | {"infra_host": {A: 74, B: 26}}, mapping=mapping)
    assert found.proven == {"infra_host": "infra_host"}
    assert (found.error, found.error_with_proven) == (0.25, 0.01)


def test_a_cost_with_one_owner_proves_no_field_that_is_not_linked_to_it():
    found = score({A: 1000}, {"infra_host": {A: 92, B: 8}, "api": {A: 20}})
    assert found.proven == {}
    assert ["rough" in each for each in found.warnings()] == [True]

    mapping = DimensionMapping(usage_fields={"infra_host": ("snmp",)}, meters={})
    usage = {"snmp": {B: 1}, "infra_host": {A: 92}, "api": {A: 20}}
    assert score({A: 1000}, usage, mapping=mapping).proven == {"infra_host": "infra_host"}


@pytest.mark.parametrize(("cost", "rough"), [({A: 30, B: 10}, True), ({A: 27, B: 9}, False)])
def test_a_split_that_nothing_reproduces_is_rough_from_ten_dollars(cost, rough):
    warnings = [*score(cost, {"infra_host": {A: 1, B: 1}}).warnings()]
    assert ["rough" in each for each in warnings] == [True] * rough


def test_tag_values_are_ranked_by_their_difference_over_all_products():
    cost = table(infra_host={A: 750, B: 250}, unknown={A: 100})
    found = tag_costs(compare(cost, table(infra_host={A: 1, B: 1})), Catalogue())
    assert [(each.value, each.datadog, each.ours) for each in found] == [
        ("a", 850, 500),
        ("b", 250, 500),
        (None, 0, 100),
    ]


def test_fifty_thousand_rows_are_searched_quickly_even_if_every_product_fails():
    draw = random.Random(0).random
    labels = [("parent", f"t{row}") for row in range(50_000)]
    fields = {f"field{n}": [draw() for _ in labels] for n in range(30)}
    shape = table(any=dict.fromkeys(labels, 0))
    cost = shape.model_copy(update={"columns": {f"p{n}": fields[f"field{n}"] for n in range(20)}})
    started = time.process_time()

    found = score_split(compare(cost, shape.model_copy(update={"columns": fields})), Catalogue())

    assert time.process_time() - started < 5
    assert found.proven == {f"p{n}": f"field{n}" for n in range(20)}
    assert {each.better.misplaced for each in found.products} == {Decimal(0)}
