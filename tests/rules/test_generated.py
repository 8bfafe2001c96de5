"""Seeded random rules do as in plain Python. WHATBYWHAT_RANDOM_RULES sets their number."""

import math
import os
import random
import re

import pytest
from rules.plain_python import LABELS, assert_as_in_python

SEEDS = range(int(os.environ.get("WHATBYWHAT_RANDOM_RULES", 30)))
PARAMETERS = {"rate": 0.37, "base": 3, "jobs": [2, 0, 1], "factors": [0.5, 2.0, 1.25]}
# In the templates R stands for a real, W for a whole number, B for a truth value, P for a product
# and A for an agent.
LEAVES = {
    "R": "A.x;A.y;world.rate;1.5;-0.25;a;world.uniform();world.normal();world.uniform(-2, high=A.y)"
    ";world.normal(1, 2);A.inventory[P] / world.mean[P0];A.prices[P] / A.prices[0]"
    ";world.factors[P]",
    "W": "A.k;A.index;world.step;world.base;world.agents;2;-1;n;world.integer(5);world.jobs[P]",
    "B": "A.flag;A.x > 0;world.uniform() < 0.5",
    "P": ";".join(["0", "-1", "A.k % 3", "world.integer(3)", "A.flag", *map(repr, LABELS)]),
}
FORMS = {
    "R": "R + R;R - W;R * R;R / R;W / 4;-R;abs(R);min(R, R);max(R, W);R if B else R;R ** 2;R ** W"
    ";(abs(R) + 0.1) ** min(R, 3);(abs(W) + 1) ** min(W, 9);math.exp(min(R, 5));math.log(abs(R))"
    ";math.log(A.y + R);math.sqrt(abs(R));math.tanh(R);blend(R, R);blend(R, weight=W);gap(A, world)"
    ";math.pow(A.y, R % 2);R // 0.7",
    "W": "W + W;W - W;W * W;W // W;W % 4;-W;abs(W);max(W, W);W if B else W;B + B;W >> 1;W & W"
    ";int(world.normal() * 9);math.floor(A.x * 3);round(A.y * 3);W << 2"
    ";world.base ** (A.k + 30) % 7",
    "B": "R < R + 0.001;W == W;W >= W;not B;B and B;B or B;0 < W < 3",
}
STATEMENTS = (
    "A.x = R;A.y += abs(R);A.k = W;A.k += B;A.flag = B;a = R;n = W;A.x, A.y = A.y, abs(A.x)"
    ";A.inventory[P] *= 1 + abs(R);A.prices[P] *= 1 + abs(R);A.inventory *= world.factors"
    ";A.inventory = A.inventory * 2;A.inventory, OTHER.inventory = OTHER.inventory, A.inventory"
    ";bump(A, R)"
)


def blend(first, second=1.0, *, weight=0.25):
    return weight * first + (1 - weight) * second


def gap(agent, world):
    return agent.inventory[1] / world.mean[1] - agent.x


def bump(agent, amount):
    agent.y += amount * amount


class Writer:
    def __init__(self, seed):
        self.rng, self.agents = random.Random(seed), ["one", "other"][: 1 + seed % 2]

    def expand(self, template, depth):
        def part(found):
            kind = found[0]
            if kind in ("A", "OTHER"):
                return self.rng.choice(self.agents)
            if kind == "P0":
                return "1"
            is_leaf = kind == "P" or depth <= 0 or self.rng.random() < 0.25
            chosen = self.rng.choice((LEAVES if is_leaf else FORMS)[kind].split(";"))
            return f"({self.expand(chosen, depth - 1)})"

        return re.sub(r"\b(?:[RWBPA]|P0|OTHER)\b", part, template)

    def block(self, count, depth):
        for _ in range(count):
            head = self.rng.choice(["if B:", "for _ in range(W % 3):", None, None, None])
            if head and depth:
                for line in [head, "else:"][: 1 + self.rng.randrange(2)]:
                    yield self.expand(line, 1)
                    yield from (f"    {inner}" for inner in self.block(2, depth - 1))
            else:
                yield self.expand(self.rng.choice(STATEMENTS.split(";")), 2)

    def source(self):
        lines = ["a, n = 0.5, 1", *self.block(4, 1), "one.x += a + n"]
        return f"def rule({', '.join(self.agents)}, world):\n" + "".join(
            f"    {s}\n" for s in lines
        )


def runs_as_in_python(seed):
    scope, source = {"math": math, "blend": blend, "gap": gap, "bump": bump}, Writer(seed).source()
    print(source)
    exec(source, scope)
    return assert_as_in_python(scope["rule"], **PARAMETERS)


@pytest.mark.parametrize("first", SEEDS[::10])
def test_random_rules(first):
    have_run = [runs_as_in_python(seed) for seed in range(first, first + 10)]
    assert any(have_run)
