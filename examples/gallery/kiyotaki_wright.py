"""
Kiyotaki and Wright: commodity money
====================================

Commodity money, model A (Kiyotaki and Wright 1989, J. Polit. Econ. 97).

An agent of kind k eats good k, and makes the next. Good 1 is the cheapest to store, so kind 2
takes it only to pass it on: it is money, which that kind holds half of the time.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww


def rank(agent, good):
    """Lower is better: its own food, and then what is cheaper to store."""
    return 0 if good == agent.kind else good


def product_of(agent):
    return agent.kind % 3 + 1


def meet(one, other, world):
    if rank(one, other.good) < rank(one, one.good) and rank(other, one.good) < rank(
        other, other.good
    ):
        one.good, other.good = other.good, one.good


def eat(agent, world):
    if agent.good == agent.kind:
        agent.good = product_of(agent)


kinds = np.arange(30_000) % 3 + 1
people = ww.Population.from_attributes({"kind": kinds, "good": kinds % 3 + 1})
economy = ww.Economy(people, [ww.PairRule(meet), ww.Rule(eat)], seed=1)
holding = ww.Mean("own", lambda agent, world: agent.good == product_of(agent))
history = economy.run(200, record=[holding], by="kind")
shares = history.group_own[100:].mean("step").values
print(f"the shares who hold their own product are {shares.round(3)}; the law gives 1, 0.5 and 1")

for kind, style in zip((1, 2, 3), ("o", "o-", "x"), strict=True):
    plt.plot(history.group_own.sel(group=kind)[:40], style, markersize=4, label=f"kind {kind}")
plt.hlines([0.5, 1], 0, 39, "k", "--", linewidth=0.8, label="steady state")
plt.gca().set(xlabel="step", ylabel="share who hold their own product", ylim=(0, 1.05))
plt.legend()
plt.savefig("kiyotaki_wright.png")
