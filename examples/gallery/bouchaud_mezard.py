"""
Bouchaud and Mézard: growth with exchange
=========================================

Random growth with exchange (Bouchaud and Mezard 2000, Physica A 282).

Wealth over its mean follows an inverse gamma law, of the shape 1 + exchange / variance.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

EXCHANGE, VARIANCE, DT = 0.02, 0.01, 0.2


def grow(agent, world):
    agent.wealth *= math.exp(world.normal(-VARIANCE * DT, math.sqrt(2 * VARIANCE * DT)))
    agent.wealth += EXCHANGE * DT * (world.total / world.agents - agent.wealth)


def inverse(agent, world):
    return world.total / world.agents / agent.wealth


people = ww.Population.from_attributes({"wealth": np.ones(20_000)})
steps = [ww.Rule(grow), ww.Total("total", "wealth")]
economy = ww.Economy(people, steps, world={"total": len(people)}, seed=1)
history = economy.run(3000, record=[ww.Mean("inverse", inverse)])
mean_inverse = float(history.inverse[1500:].mean())
shape, law = mean_inverse / (mean_inverse - 1), 1 + EXCHANGE / VARIANCE
print(f"the shape is {shape:.2f}; the law gives {law:.0f}")

wealth, bins = economy.population.attributes["wealth"], np.geomspace(0.12, 20, 50)
density = (law - 1) ** law / math.gamma(law) * bins ** (-law - 1) * np.exp((1 - law) / bins)
plt.hist(wealth / wealth.mean(), bins, density=True, label="agents")
plt.loglog(bins, density, "k--", label="inverse gamma")
plt.gca().set(xlabel="wealth over its mean", ylabel="density")
plt.legend()
plt.savefig("bouchaud_mezard.png")
