"""
Gifts of one coin
=================

Gifts of one coin: Mesa's Boltzmann model, after Dragulescu and Yakovenko (2000).

Here one agent of each pair gives, which leads to the geometric law and a Gini coefficient of 2/3.
Mesa lets all agents give in shuffled turns, and gets about 0.63.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww


def give(giver, taker, world):
    if giver.coins > 0:
        giver.coins -= 1
        taker.coins += 1


people = ww.Population.from_attributes({"coins": np.ones(100_000, int)})
economy = ww.Economy(people, [ww.PairRule(give)], seed=1)
history = economy.run(300, record=[ww.Inequality("coins")])
gini = float(history.coins_gini[-1])
print(f"the Gini coefficient is {gini:.3f}; the law gives 0.667")

shares = np.bincount(economy.population.attributes["coins"]) / len(people)
coins = np.arange(len(shares))
plt.bar(coins, shares, log=True, label="agents")
plt.plot(coins, 0.5 ** (coins + 1), "k--", label="geometric")
plt.gca().set(xlabel="coins", ylabel="share of the agents", xticks=coins[::2])
plt.legend()
plt.savefig("boltzmann_wealth.png")
