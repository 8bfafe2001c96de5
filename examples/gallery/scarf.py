"""
Scarf: an unstable auctioneer
=============================

An auctioneer who never finds the equilibrium (Scarf 1960, Int. Econ. Rev. 1).

Each kind owns one good, and wants it together with the next. With a strong enough bias towards the
own good, prices that follow excess demand spiral away from the equilibrium.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

POWER, DT = 3 / 4, 0.01  # a / (1 + a), for CES utility with the exponent -a


def demand(agent, world):
    own, other = agent.kind, (agent.kind + 1) % 3
    share = 1 / (1 + (world.price[other] / world.price[own]) ** POWER / world.bias)
    agent.excess[own] = share - 1
    agent.excess[other] = (1 - share) * world.price[own] / world.price[other]


def call_out(world):
    world.price += DT * world.excess / (world.agents / 3)


rates = {}
for bias in (1.5, 2.0, 3.0):
    people = ww.Population.from_attributes(
        {"kind": np.arange(9999) % 3, "excess": np.zeros((9999, 3))}
    )
    steps = [
        ww.Rule(demand, parameters={"bias": bias}),
        ww.Total("excess", "excess"),
        ww.WorldRule(call_out),
    ]
    world = {"price": [1.001, 1, 0.999], "excess": [0.0] * 3}
    spread = ww.Economy(people, steps, world=world, seed=1).run(3000).price.values.std(axis=1)
    time, law = DT * np.arange(3001), 1.5 * (2 * POWER * bias - bias - 1) / (1 + bias) ** 2
    rates[bias] = np.log(spread[-1] / spread[0]) / time[-1]
    print(f"at a bias of {bias} the spread grows at {rates[bias]:.3f}; the law gives {law:.3f}")
    plt.semilogy(time, spread, linewidth=3, alpha=0.6, label=f"a bias of {bias}")
    plt.semilogy(
        time, spread[0] * np.exp(law * time), "k--", label="the law" if bias == 3 else None
    )
plt.gca().set(xlabel="time", ylabel="spread of the three prices")
plt.legend()
plt.savefig("scarf.png", bbox_inches="tight")
