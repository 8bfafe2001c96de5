"""
Boghosian and others: the yard sale
===================================

The yard sale, with an edge for the rich (Boghosian and others 2017, Physica A 476).

Once that edge exceeds the rate of redistribution, one agent holds the share 1 - rate / edge.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

DT = 1e-4  # the time that a step stands for


def bet(one, other, world):
    coin = 1 if world.uniform() < 0.5 else -1
    bias = world.edge * math.sqrt(DT) * (one.wealth - other.wealth) / (world.total / world.agents)
    won = math.sqrt(DT) * min(one.wealth, other.wealth) * (coin + bias)
    one.wealth += won
    other.wealth -= won


def redistribute(agent, world):
    agent.wealth += world.rate * DT * (world.total / world.agents - agent.wealth)


def richest_share(edge):
    people = ww.Population.from_attributes({"wealth": np.ones(1000)})
    steps = [
        ww.Total("total", "wealth"),
        ww.PairRule(bet, parameters={"edge": edge}),
        ww.Rule(redistribute, parameters={"rate": 1.0}),
    ]
    economy = ww.Economy(people, steps, world={"total": 0.0}, seed=1)
    history = economy.run(200_000, every=1000, record=[ww.Inequality("wealth")])
    return float(history.wealth_top_share.sel(top=0.001)[-50:].mean())


shares = {edge: richest_share(edge) for edge in (0.0, 0.5, 2.0, 3.0)}
print(f"with an edge of 3 the richest holds {shares[3]:.3f}; the law gives 0.667")

edges = np.linspace(0, 3.2, 200)
plt.plot(list(shares), list(shares.values()), "o", label="runs")
plt.plot(edges, 1 - 1 / np.maximum(edges, 1), "k--", label="1 - rate / edge")
plt.gca().set(xlabel="edge of the richer partner", ylabel="share of the richest agent")
plt.legend()
plt.savefig("yard_sale.png")
