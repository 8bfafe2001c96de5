"""
Closed villages
===============

Bargaining in closed villages (after Wilhite 2001, Comput. Econ. 18).

Each village settles on its own price, which differs from the Walrasian one as its stocks do.
Partners are drawn at random here; Wilhite's seek the best one, and trade whole units.
"""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import whatbywhat as ww


def bargain(one, other, world):
    price = (one.inventory["y"] + other.inventory["y"]) / (
        one.inventory["x"] + other.inventory["x"]
    )
    wanted = (one.inventory["y"] / price - one.inventory["x"]) / 2
    if wanted > 0:
        world.trade(one, other, "x", wanted, "y", price * wanted)
    else:
        world.trade(other, one, "x", -wanted, "y", -price * wanted)


def squared_gap(agent, world):
    return (
        math.log(agent.inventory["y"] / agent.inventory["x"] * world.mean["x"] / world.mean["y"])
        ** 2
    )


table = pd.DataFrame(np.random.default_rng(1).uniform(10, 1500, (100_000, 2)), columns=["x", "y"])
table["village"] = table.index // 100
traders = ww.Population.from_dataframe(table, products=["x", "y"], utility=ww.CobbDouglas())
gaps = {}
for label, within in {"anybody": None, "neighbours": "village"}.items():
    economy = ww.Economy(traders, [ww.PairRule(bargain, within=within)], seed=1)
    gaps[label] = np.sqrt(economy.run(60, record=[ww.Mean("gap", squared_gap)]).gap.values)
    plt.semilogy(gaps[label], label=f"trading with {label}")
law = math.sqrt(2 / 100) * table.x.std() / table.x.mean()
print(f"in villages the gap ends at {gaps['neighbours'][-1]:.3f}; the law gives {law:.3f}")

plt.axhline(law, color="black", linestyle="--", label="the spread of villages of 100")
plt.gca().set(xlabel="step", ylabel="log gap from the Walrasian price")
plt.legend()
plt.savefig("bilateral_exchange.png")
