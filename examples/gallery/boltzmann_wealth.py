"""
Boltzmann wealth: gifts of one coin
===================================

Whoever has a coin gives one to anybody at random. This is Mesa's first model, after Dragulescu and
Yakovenko (2000).

The order of play matters. If each turn goes to a random agent, as in the paper, coins follow the
geometric law, whose Gini coefficient is 2/3. If all give once in a shuffled order, as in Mesa,
it is about 0.63.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww


def give(giver, world):
    if giver.coins > 0:
        giver.coins -= 1
        world.people[world.integer(world.agents)].coins += 1


people, gini = ww.Population.from_attributes({"coins": np.ones(100_000, int)}), {}
for order in ("random", "shuffled"):
    steps = [ww.TurnRule(give, order=order), ww.Conserved("all_coins", ["coins"], tolerance=0)]
    economy = ww.Economy({"people": people}, steps, seed=1)
    gini[order] = float(economy.run(300, record=[ww.Inequality("coins")]).coins_gini[-1])
    print(f"in {order} turns, the Gini coefficient is {gini[order]:.3f}")
    shares = np.bincount(economy.population.attributes["coins"]) / len(people)
    plt.semilogy(shares, "o", label=f"{order} turns")

coins = np.arange(17)
plt.plot(coins, 0.5 ** (coins + 1), "k--", label="geometric")
plt.gca().set(xlabel="coins", ylabel="share of the agents", xticks=coins[::2])
plt.legend()
plt.savefig("boltzmann_wealth.png")
