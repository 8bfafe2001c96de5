"""When the monetary phase of section 5.4 ends, by the precision of the arithmetic.

It runs the plain reference implementation in tests/ on mpmath's numbers, which takes minutes.
"""

import argparse
import random
import sys
from itertools import count
from pathlib import Path

import mpmath

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from reference import Agent, barter, produce

WINDOW = 5


def end_of_phase(size: int, seed: int) -> int:
    """The first step after which k is in less than 90% of the next five steps' barters."""
    rng, number = random.Random(seed), mpmath.mpf
    recipes = [[-number("0.95"), 1, 0], [1, -number("0.95"), 0]]
    agents = [
        Agent([number(1)] * 3, [1, *(number(rng.uniform(1, 1.01)) for _ in "jk")], number("0.1"))
        for _ in range(size)
    ]
    shares = []
    for step in count(1):
        for agent in agents:
            produce(agent, recipes)[1]()
        rng.shuffle(agents)
        swaps = [barter(*pair)[1]() for pair in zip(agents[::2], agents[1::2], strict=False)]
        shares.append(sum(swap is not None and 2 in swap for swap in swaps) / len(swaps))
        if step > WINDOW and sum(shares[-WINDOW:]) < 0.9 * WINDOW:
            break
    return step - WINDOW


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--bits", type=int, nargs="+", default=[24, 53, 64, 113, 200])
parser.add_argument("--agents", type=int, default=100)
options = parser.parse_args()
for bits in options.bits:
    with mpmath.workprec(bits):
        print(f"{bits} bits: the phase ends at step {end_of_phase(options.agents, seed=1)}")
