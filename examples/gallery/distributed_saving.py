"""
Chatterjee, Chakrabarti and Manna: unlike savers
================================================

Savers of all kinds (Chatterjee, Chakrabarti and Manna 2004, Physica A 335).

An agent who saves the share s holds c / (1 - s) on average, so money has a Pareto exponent of 1.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww


def split(one, other, world):
    pot = (1 - one.saving) * one.money + (1 - other.saving) * other.money
    share = world.uniform()
    one.money = one.saving * one.money + share * pot
    other.money = other.saving * other.money + (1 - share) * pot


def watch(agent, world):
    agent.usual += agent.money / 2000


saving = np.linspace(0, 0.999, 10_000)
people = ww.Population.from_attributes({"saving": saving, "money": 1.0, "usual": 0.0})
steps = [ww.PairRule(split), ww.Scheduled(ww.Rule(watch), start=8001)]
economy = ww.Economy(people, steps, seed=1)
economy.run(10_000)
usual, law = economy.population.attributes["usual"], 0.999 / np.log(1000)
constant = np.mean(((1 - saving) * usual)[saving > 0.9])
exponent = np.log(5) / np.log(np.quantile(usual, 0.98) / np.quantile(usual, 0.9))
print(f"c is {constant:.4f}, and the exponent {exponent:.2f}; the law gives {law:.4f} and 1")

plt.loglog(1 - saving, usual, ".", markersize=2, label="agents")
plt.loglog(1 - saving, law / (1 - saving), "k--", label="c / (1 - s)")
plt.gca().set(xlabel="share that is not saved, 1 - s", ylabel="mean money")
plt.legend()
plt.savefig("distributed_saving.png")
