"""
Gai and Kapadia: contagion among banks
======================================

One bank fails, and its creditors may follow (Gai and Kapadia 2010, Proc. R. Soc. A 466). With few
loans a failure cannot travel, and with many each loan is too small to matter. In between, it often
brings down much of the system.

The rules come from memory of the paper. The law is for very many banks, so the edges are softer
here.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

LOANS, CAPITAL = 20, 4  # as percentages of a bank's assets, which keeps a tie exact


def fail_one(world):
    for bank in world.banks:
        bank.has_failed = False
    world.banks[world.integer(len(world.banks))].has_failed = True
    world.failures = 1


def take_losses(bank, world):
    debtors, lost = world.neighbours(bank), 0
    for debtor, _ in debtors:
        lost += debtor.has_failed
    bank.has_failed |= LOANS * lost > CAPITAL * len(debtors)


def remember(world):
    world.earlier_failures = world.failures


def has_stopped(world):
    return world.failures == world.earlier_failures


def contagion(seed=1, banks=1000, mean_debtors=3.0):
    """Each step is a new trial on the same network."""
    lends = np.random.default_rng(seed).random((banks, banks)) < mean_debtors / (banks - 1)
    np.fill_diagonal(lends, False)
    spread = [
        ww.WorldRule(remember),
        ww.Rule(take_losses, network=ww.Network(lends)),
        ww.Total("failures", "has_failed"),
    ]
    steps = [ww.WorldRule(fail_one), ww.Repeat(spread, banks, until=has_stopped)]
    kinds = {"banks": ww.Population.from_attributes({"has_failed": np.zeros(banks, bool)})}
    world = {"failures": 0, "earlier_failures": 0}
    return ww.Economy(kinds, steps, world=world, unrecorded=["earlier_failures"], seed=seed)


def chance_of_crisis(mean_debtors, seeds=range(20)):
    """Return how often more than 5% of the banks fail."""
    runs = [contagion(seed, mean_debtors=mean_debtors).run(100).failures[1:] for seed in seeds]
    return np.mean(np.array(runs) > 50)


def law(mean_debtors):
    """A failure brings down each creditor who has at most four debtors."""
    poisson = [math.exp(-mean_debtors) * mean_debtors**j / math.factorial(j) for j in range(5)]
    offspring, dies_out = np.arange(5) @ poisson, 0.0
    for _ in range(1000):
        dies_out = math.exp(-offspring * (1 - dies_out))
    return 1 - dies_out


if __name__ == "__main__":
    tried, fine = np.arange(0.5, 8, 0.5), np.linspace(0.1, 8, 300)
    chances = np.array([chance_of_crisis(debtors) for debtors in tried])
    plt.plot(tried, chances, "o", label="1,000 banks")
    plt.plot(fine, [law(debtors) for debtors in fine], "k--", label="very many banks")
    plt.gca().set(xlabel="mean number of a bank's debtors", ylabel="chance that over 5% fail")
    plt.legend()
    plt.savefig("contagion.png")
