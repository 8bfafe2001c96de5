"""
Kirman: ants and herds
======================

Ants recruit each other to one of two sources of food (Kirman 1993, Q. J. Econ. 108). One ant acts
at a time, as in the paper.

The share at a source swings between the extremes, and follows a beta-binomial law.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

ANTS, FLIP, COPY = 100, 0.002, 0.5


def forage(ant, world):
    chance = world.uniform()
    if chance < FLIP:
        ant.goes_left = not ant.goes_left
    elif chance < FLIP + COPY:
        other = world.integer(ANTS - 1)
        ant.goes_left = world.ants[other + (other >= ant.index)].goes_left


colony = {"ants": ww.Population.from_attributes({"goes_left": np.arange(ANTS) % 2 == 0})}
steps = [ww.TurnRule(forage, order="random"), ww.Total("left", "goes_left")]
history = ww.Economy(colony, steps, world={"left": ANTS / 2}, seed=1).run(1_000_000, every=10)
variance = float(np.var(history.left / ANTS))
shape = FLIP * (ANTS - 1) / COPY
law = (ANTS + 2 * shape) / (4 * ANTS * (2 * shape + 1))
print(f"the variance of the share is {variance:.4f}; the law gives {law:.4f}")

weights = np.array([math.gamma(k + shape) / math.factorial(k) for k in range(ANTS + 1)])
plt.hist(history.left, np.arange(ANTS + 2) - 0.5, density=True, label="steps")
plt.plot(weights * weights[::-1] / (weights @ weights[::-1]), "k--", label="beta-binomial")
plt.gca().set(xlabel="ants at the left source", ylabel="share of the time")
plt.legend()
plt.savefig("kirman_ants.png")
