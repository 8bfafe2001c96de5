"""Seeded random rules, made from the listed language, do as in plain Python.

WHATBYWHAT_RANDOM_RULES sets their number.
"""

import os
import random
import re
import textwrap
from collections import defaultdict

import numpy as np
import pytest
from rules.plain_python import HELPERS, LABELS, as_python_means_it, assert_as_in_python, people

from whatbywhat._compiler.language import LANGUAGE, SYNTAX

SEEDS = range(int(os.environ.get("WHATBYWHAT_RANDOM_RULES", 25)))
PARAMETERS = {
    "rate": 0.37,
    "base": 3,
    "large": 2**62 - 5,
    "jobs": [2, 0, 1],
    "factors": [0.5, 2.0, 1.25],
    "table": np.arange(9).reshape(3, 3) / 7 - 0.3,
}
# What the letters of the language may be, apart from its entries. A is an agent, and G a product.
LEAVES = {
    "R": [
        *("A.x", "A.y", "x", "world.rate", "1.5", "-0.25", "world.factors[G]"),
        *("world.uniform()", "world.normal()", "world.uniform(-2, high=A.y)", "world.normal(1, 2)"),
        *("A.inventory[G] / world.mean[1]", "A.prices[G] / A.prices[1] % 3", "gap(A, world)"),
        *("blend(R, R)", "blend(R, weight=C)"),
    ],
    "P": ["A.y", "world.rate", "world.uniform()", "abs(R) + 0.3", "A.y + A.k / 5"],
    "U": ["world.uniform(-1, 1)", "0.5", "math.atan(R) / 2"],
    "X": ["1.0 * R"],
    "W": [
        *("A.k", "A.index", "n", "world.step", "world.base", "world.agents", "2", "-1"),
        *("world.integer(5)", "world.jobs[G]", "world.base ** (A.k + 30) % 7", "world.large + A.k"),
        *("2 * world.large + A.index", "-2 * world.large - A.index", "A.counts[K]"),
    ],
    "N": ["W + 0"],
    "C": ["1", "3", "world.base", "A.index % 3 + 1"],
    "K": ["0", "-1", "A.k % 3", "world.integer(3)", "A.index % 3 - 3", "A.k // 2", "A.k"],
    "G": ["K", "A.flag", *map(repr, LABELS)],
    "B": ["A.flag", "flag", "A.x > 0", "world.uniform() < 0.5"],
    "V": ["A.v", "A.v", "v", "world.factors"],
    "J": ["A.counts", "counts", "world.jobs"],
    "H": ["A.v > 0"],
    "M": ["world.table"],
    "L": ["items"],
    "T": ["(A.x, A.y, x)"],
    "Q": ["V", "L", "T"],
    "F": ["halved"],
    "S": [
        *("A.x = R", "A.y += P", "A.k = W", "A.k += B", "A.flag = B", "A.x, A.y = A.y, P"),
        *("A.inventory[G] *= 1 + P", "A.prices[G] *= 1 + P", "A.inventory *= world.factors"),
        *("A.inventory = A.inventory * 2", "A.v[K] += R", "A.v[1:] -= A.v[:-1]", "A.v *= V"),
        *("one.v, OTHER.v = OTHER.v, one.v", "A.counts[K] = W", "v = A.v", "bump(A, R)"),
    ],
}
FORMS = defaultdict(list)  # by letter, a list of entries for each group of the language
for group in (*LANGUAGE.values(), *SYNTAX.values()):
    for letter, entries in group.items():
        FORMS[letter].append(entries)
VARIABLES = {  # each with its first value, and what is done with its last
    "x": ("one.y / 4", "one.x += x"),
    "n": ("one.k", "one.last = n"),
    "flag": ("one.x > 1", "one.flag ^= flag"),
    "v": ("one.v / 2", "one.w = v"),
    "counts": ("one.counts[::-1]", "one.first = counts[0]"),
    "items": ("[one.x, 2.0, one.y]", "one.y += items[0] + 2 * items[1] - items[2]"),
}
SUPPORT = """
def blend(first, second=1.0, *, weight=0.25):
    return weight * first + (1 - weight) * second
def gap(agent, world):
    return agent.inventory[1] / world.mean[1] - agent.x
def bump(agent, amount):
    agent.y += amount * amount
"""


class Writer:
    def __init__(self, seed):
        self.rng, self.agents = random.Random(seed), ["one", "other"][: 1 + seed % 2]

    def choose(self, letter, depth):
        is_leaf = depth <= 0 or letter not in FORMS or self.rng.random() < 0.3
        return self.rng.choice(LEAVES[letter] if is_leaf else self.rng.choice(FORMS[letter]))

    def expand(self, template, depth):
        def part(found):
            if found[0] in ("A", "OTHER"):
                return self.rng.choice(self.agents)
            if found[0] == "S":
                return self.expand(self.rng.choice(LEAVES["S"]), depth - 1)
            return f"({self.expand(self.choose(found[0], depth), depth - 1)})"

        return re.sub(r"(?<![\w.])(?:[A-Z]|OTHER)\b", part, template)

    def source(self):
        body = "\n".join(self.expand(self.choose("S", 1), 2) for _ in range(2))
        names = re.findall(r"(?<![\w.])\w+", body)
        used = {name: own for name, own in VARIABLES.items() if name in names}
        firsts = [f"{name} = {first}" for name, (first, _) in used.items()]
        lines = "\n".join([*firsts, body, *(last for _, last in used.values())])
        return f"def rule({', '.join(self.agents)}, world):\n{textwrap.indent(lines, '    ')}\n"


def runs_as_in_python(seed):
    scope, source = dict(HELPERS), Writer(seed).source()
    print(f"# seed {seed}\n{source}")
    exec(SUPPORT + source, scope)
    rng = np.random.default_rng(seed)
    vectors = {"v": rng.normal(0, 2, (11, 3)), "counts": rng.integers(-3, 9, (11, 3))}
    start = people(w=np.zeros((11, 3)), last=0, first=0, **vectors)
    reference = as_python_means_it(SUPPORT + source, scope)
    return assert_as_in_python(scope["rule"], start, reference, **PARAMETERS)


@pytest.mark.filterwarnings('ignore:"is.*" with .*literal:SyntaxWarning')  # as in 0.5 is None
@pytest.mark.timeout(30 * len(SEEDS))
def test_random_rules():
    have_run = [runs_as_in_python(seed) for seed in SEEDS]
    print(f"{sum(have_run)} of {len(SEEDS)} have run")
    assert sum(have_run) >= 0.8 * len(SEEDS)
