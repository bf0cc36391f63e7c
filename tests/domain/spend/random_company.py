"""A random bill and company, and who bears each cost, worked out row by row in exact fractions.

The working follows the rules as the docs give them, and shares no code with the product.
"""

from collections import Counter
from fnmatch import fnmatchcase
from fractions import Fraction
from itertools import product
from random import Random
from typing import NamedTuple

ORGS = {"o1": "Acme", "o2": "Acme EU", "o3": "Labs"}
PRODUCTS = ("logs_a", "logs_b", "hosts", "support")
OWN_VALUES = {"team": ["cart-a", "cart-b", "etl", "platform"], "env": ["prod", "dev"]}
SOURCES = {"department": "team", "centre": "department", "tier": "env"}
VALUES = OWN_VALUES | {key: [f"{key}-{n}" for n in range(3)] for key in SOURCES}


class Cost(NamedTuple):
    org: str
    product: str
    tags: dict
    dollars: Fraction
    is_shared: bool = False


def fits(patterns, *names):
    return any(
        name == pattern or (name and pattern and fnmatchcase(name.lower(), pattern))
        for pattern in patterns
        for name in names
    )


def parts_matched(terms, cost):
    """For each part that the terms have, whether the cost matches it."""
    tests = {
        "tags": lambda tags: all(fits(tags[key], cost.tags[key]) for key in tags),
        "products": lambda patterns: fits(patterns, cost.product),
        "orgs": lambda patterns: fits(patterns, cost.org, ORGS[cost.org]),
    }
    return [test(terms[part]) for part, test in tests.items() if part in terms]


def covers(terms, cost):
    excluded = any(parts_matched(terms.get("exclude", {}), cost))
    return all(parts_matched(terms, cost)) and not excluded


class RandomCompany:
    def __init__(self, seed):
        self.random = random = Random(seed)
        labels = list(product(ORGS, *([*values, None] for values in OWN_VALUES.values())))
        self.usage = {
            label: [random.choice([0, 1, 1, random.randint(2, 999)]) for _ in PRODUCTS[:-1]]
            for label in random.sample(labels, random.choice([1, 3, 12, 30]))
        }
        """No usage splits the last product."""
        self.bill = {line: random.randint(-30_000, 200_000) for line in product(ORGS, PRODUCTS)}
        """In cents. Some lines are credits."""
        self.derived = {key: self._derived_tag(key) for key in SOURCES}
        self.key = random.choice(["team", "team", "team", "department", "env"])
        self.rules = [self._rule(number) for number in range(random.randint(1, 4))]
        self.before = [cost for line in self.bill for cost in self._split(*line)]
        self.after = list(self._shared())

    @property
    def file(self):
        return {"derived_tags": self.derived, "sharing": {"key": self.key, "rules": self.rules}}

    def terms(self, chance=0.4):
        """Tags, products and orgs, each with this chance."""
        random = self.random
        keys = random.sample(list(VALUES), random.choice([1, 1, 2]))
        parts = {
            "tags": {key: self._patterns(key, None) for key in keys},
            "products": random.sample([*PRODUCTS, "logs_*"], 2),
            "orgs": random.sample(["o1", "acme*", "labs"], random.randint(1, 2)),
        }
        chances = {"tags": 2 * chance, "products": chance, "orgs": chance / 2}
        return {name: part for name, part in parts.items() if random.random() < chances[name]}

    def _patterns(self, key, *more):
        values = VALUES[key]
        return self.random.sample([*values, f"{values[0][:4]}*", *more], self.random.randint(1, 2))

    def _derived_tag(self, key):
        source = SOURCES[key]
        return {"from": source, "values": {name: self._patterns(source) for name in VALUES[key]}}

    def _rule(self, number):
        first, second = self.random.sample([*VALUES[self.key], "cart-new"], 2)
        by = self.random.choice(["spend", "even", {first: "66.7", second: "33.3"}])
        return {"name": f"rule {number}", "by": by} | self.terms()

    def _followed(self, tags, changed):
        """With every tag that rests on a changed key derived afresh."""
        tags, changed = dict(tags), set(changed)
        for key, tag in self.derived.items():
            if tag["from"] in changed:
                entries = tag["values"].items()
                tags[key] = next(
                    (name for name, on in entries if fits(on, tags[tag["from"]])), None
                )
                changed.add(key)
        return tags

    def _split(self, org, name):
        """By the org's usage; else by the account's; else it is untagged."""
        place = PRODUCTS.index(name)
        used = {label: row[place] for label, row in self.usage.items() if any(row[place:][:1])}
        own = {label: amount for label, amount in used.items() if label[0] == org}
        weights = own or used or {(org, None, None): 1}
        for (_, *values), weight in weights.items():
            tags = self._followed(zip(OWN_VALUES, values, strict=True), OWN_VALUES)
            part = Fraction(weight, sum(weights.values()))
            yield Cost(org, name, tags, Fraction(self.bill[org, name], 100) * part)

    def _shared(self):
        takers = [next((r for r in self.rules if covers(r, cost)), None) for cost in self.before]
        direct = Counter()
        for cost, rule in zip(self.before, takers, strict=True):
            if rule is None and cost.tags[self.key]:
                direct[cost.tags[self.key]] += cost.dollars
        for cost, rule in zip(self.before, takers, strict=True):
            weights = _weights(rule["by"], +direct) if rule else {}
            for value, weight in weights.items():
                tags = self._followed(cost.tags | {self.key: value}, [self.key])
                dollars = cost.dollars * weight / sum(weights.values())
                yield cost._replace(tags=tags, dollars=dollars, is_shared=True)
            if not weights:
                yield cost


def _weights(by, spenders):
    if isinstance(by, dict):
        return {value: Fraction(percent) for value, percent in by.items()}
    return spenders if by == "spend" else dict.fromkeys(spenders, 1)
