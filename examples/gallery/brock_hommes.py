"""
Brock and Hommes: switching forecasts
=====================================

Fundamentalists and trend chasers (Brock and Hommes 1998, J. Econ. Dyn. Control 22).

Agents pick the forecast that has lately paid. If they do so keenly enough, the price leaves its
fundamental value for good, and later begins to cycle. x holds the gap's last three values.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

RETURN, TREND, COST = 1.1, 1.2, 1.0


def choose(agent, world):
    lead = (world.x[0] - RETURN * world.x[1]) * TREND * world.x[2] + COST
    chases = world.uniform() < 1 / (1 + math.exp(-world.intensity * lead))
    agent.forecast = TREND * world.x[0] if chases else 0.0


def clear(world):
    world.x = (world.forecasts / world.agents / RETURN, world.x[0], world.x[1])


def late_gaps(intensity):
    traders = ww.Population.from_attributes({"forecast": np.zeros(10_000)})
    steps = [
        ww.Rule(choose, parameters={"intensity": intensity}),
        ww.Total("forecasts", "forecast"),
        ww.WorldRule(clear),
    ]
    economy = ww.Economy(traders, steps, world={"x": [0.1] * 3, "forecasts": 0.0}, seed=1)
    return economy.run(3000).x[1500:, 0].values


gaps = {intensity: late_gaps(intensity) for intensity in np.arange(20, 37) / 10}
grid, critical = np.linspace(2, 3.33, 300), math.log(RETURN / (TREND - RETURN)) / COST
law = np.sqrt(COST * np.maximum(1 - critical / grid, 0) / (TREND * (RETURN - 1)))
print(f"at an intensity of 3 the gap is {gaps[3].mean():.3f}; the law gives 1.293")

plt.plot(list(gaps), [own[::10] for own in gaps.values()], "C0.", markersize=2)
plt.plot(grid, law, "k--", label="the steady state, while it is stable")
plt.gca().set(xlabel="intensity of choice", ylabel="price minus its fundamental value")
plt.legend()
plt.savefig("brock_hommes.png")
