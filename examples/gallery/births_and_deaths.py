"""
Reed: births and deaths of firms
================================

Firms that are born, grow at random and die (Reed 2001, Econ. Lett. 74).

Their sizes have a Pareto tail at each end. The population keeps room for the unborn.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

DRIFT, VARIANCE, DEATH, GROWTH = 0.01, 0.02, 0.06, 0.06


def age(firm, world):
    firm.log_size += world.normal(DRIFT, math.sqrt(VARIANCE))


def turn_over(firm, world):
    births = world.living * (math.exp(GROWTH) - math.exp(-DEATH))
    if firm.alive:
        firm.alive = world.uniform() < math.exp(-DEATH)
    elif world.uniform() < births / (world.agents - world.living):
        firm.alive, firm.log_size = True, 0.0


firms = ww.Population.from_attributes({"alive": np.arange(300_000) < 500, "log_size": 0.0})
steps = [
    ww.Total("living", "alive"),
    ww.Scheduled(ww.Rule(age), agents="alive"),
    ww.Rule(turn_over),
]
economy = ww.Economy(firms, steps, world={"living": 500}, seed=1)
economy.run(90)
logs = economy.population.attributes["log_size"][economy.population.attributes["alive"]]
exponents = [1 / np.mean(side[side > 0.4] - 0.4) for side in (logs, -logs)]
lower, upper = np.abs(np.sort(np.roots([VARIANCE / 2, DRIFT, -DEATH - GROWTH])))
print(f"the exponents are {np.round(exponents, 2)}; the law gives {upper:.0f} and {lower:.0f}")

_, edges, _ = plt.hist(logs, bins=75, range=(-2, 3), density=True, log=True, label="firms")
law = upper * lower / (upper + lower) * np.exp(np.where(edges > 0, -upper, lower) * edges)
plt.plot(edges, law, "k--", label="double Pareto")
plt.gca().set(xlabel="log size", ylabel="density")
plt.legend()
plt.savefig("births_and_deaths.png")
