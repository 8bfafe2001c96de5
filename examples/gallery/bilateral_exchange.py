"""
Wilhite: bilateral trade in villages
====================================

Each trader in turn seeks the best partner among its neighbours, and the two swap goods until they
value them alike (after Wilhite 2001, Comput. Econ. 18).

Closed villages settle on prices of their own, which differ from the Walrasian one as their stocks
do. A few links between them level those out. Goods are divisible here, where Wilhite's are whole.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

VILLAGES, SIZE = 400, 25


def valuation(trader):
    return trader.inventory["y"] / trader.inventory["x"]


def bargain(one, other, world):
    price = (one.inventory["y"] + other.inventory["y"]) / (
        one.inventory["x"] + other.inventory["x"]
    )
    wanted = (one.inventory["y"] / price - one.inventory["x"]) / 2
    if wanted > 0:
        world.trade(one, other, "x", wanted, "y", price * wanted)
    else:
        world.trade(other, one, "x", -wanted, "y", -price * wanted)


def seek_partner(trader, world):
    """The best one is the one whose valuation differs most from its own."""
    best, widest = trader, 1.0
    for neighbour, _ in world.neighbours(trader):
        ratio = valuation(neighbour) / valuation(trader)
        if max(ratio, 1 / ratio) > widest:
            best, widest = neighbour, max(ratio, 1 / ratio)
    if best != trader:
        bargain(trader, best, world)


def squared_gap(trader, world):
    return math.log(valuation(trader) * world.mean["x"] / world.mean["y"]) ** 2


rng = np.random.default_rng(1)
stocks = rng.uniform(10, 1500, (VILLAGES * SIZE, 2))
traders = ww.Population(stocks, [1, 1], products=["x", "y"], utility=ww.CobbDouglas())
one_village = np.transpose(np.triu_indices(SIZE, 1))
within = np.concatenate([one_village + SIZE * village for village in range(VILLAGES)])
between = rng.integers(len(traders), size=(4 * VILLAGES, 2))
gaps = {}
for label, edges in {"closed": within, "linked": np.concatenate([within, between])}.items():
    economy = ww.Economy(traders, [ww.TurnRule(seek_partner, network=edges)], seed=1)
    gaps[label] = np.sqrt(economy.run(60, record=[ww.Mean("gap", squared_gap)]).gap.values)
    plt.semilogy(gaps[label], label=f"{label} villages")
law = math.sqrt(2 / SIZE) * stocks.std() / stocks.mean()
print(f"in closed villages the gap ends at {gaps['closed'][-1]:.3f}; the law gives {law:.3f}")

plt.axhline(law, color="black", linestyle="--", label=f"the spread of villages of {SIZE}")
plt.gca().set(xlabel="step", ylabel="log gap from the Walrasian price")
plt.legend()
plt.savefig("bilateral_exchange.png")
