"""
Dragulescu and Yakovenko: random payments
=========================================

Random payments, with debt (Dragulescu and Yakovenko 2000, Eur. Phys. J. B 17).

Money plus the limit of debt becomes exponential, with a temperature equal to its mean.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

LIMIT = 0.8


def pay(payer, payee, world):
    amount = world.uniform(0, 2)
    if payer.money - amount >= -LIMIT:
        payer.money -= amount
        payee.money += amount


people = ww.Population.from_attributes({"money": np.ones(100_000)})
economy = ww.Economy(people, [ww.PairRule(pay)], seed=1)
economy.run(500)
money, temperature = economy.population.attributes["money"], 1 + LIMIT
print(f"the deviation of money is {money.std():.3f}; the law gives {temperature}")

_, edges, _ = plt.hist(money, bins=60, range=(-LIMIT, 14), density=True, log=True, label="agents")
plt.plot(edges, np.exp(-(edges + LIMIT) / temperature) / temperature, "k--", label="exponential")
plt.gca().set(xlabel="money", ylabel="density")
plt.legend()
plt.savefig("money_exchange.png")
