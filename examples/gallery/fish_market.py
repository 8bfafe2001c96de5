"""
Weisbuch, Kirman and Herreiner: the fish market
===============================================

Loyalty at a fish market (Weisbuch, Kirman and Herreiner 2000, Econ. J. 110).

Buyers keep a fading score for each of two sellers. Beyond a critical sensitivity to those scores,
each buyer sticks to one seller, although the two are alike.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

MEMORY, PROFIT = 0.99, 1.0


def chance_of_first(buyer, world):
    return 1 / (1 + np.exp(world.sensitivity * (buyer.scores[1] - buyer.scores[0])))


def shop(buyer, world):
    seller = 0 if world.uniform() < chance_of_first(buyer, world) else 1
    buyer.scores *= MEMORY
    buyer.scores[seller] += PROFIT


def loyalty(buyer, world):
    return abs(2 * chance_of_first(buyer, world) - 1)


def final_loyalty(sensitivity):
    buyers = ww.Population.from_attributes({"scores": np.zeros((10_000, 2))})
    economy = ww.Economy(buyers, [ww.Rule(shop)], world={"sensitivity": sensitivity}, seed=1)
    return float(economy.run(3000, every=3000, record=[ww.Mean("loyal", loyalty)]).loyal[-1])


found = {sensitivity: final_loyalty(sensitivity) for sensitivity in np.arange(2, 10) / 200}
grid, law = np.linspace(0, 0.05, 300), np.ones(300)
for _ in range(2000):
    law = np.tanh(law * grid * PROFIT / (2 * (1 - MEMORY)))
print(f"at a sensitivity of 0.03 loyalty is {found[0.03]:.3f}; the law gives 0.859")

plt.plot(list(found), list(found.values()), "o", label="runs")
plt.plot(grid, law, "k--", label="mean field")
plt.gca().set(xlabel="sensitivity to the scores", ylabel="gap between a buyer's two chances")
plt.legend()
plt.savefig("fish_market.png")
