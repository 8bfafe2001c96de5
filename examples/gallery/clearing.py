"""
Eisenberg and Noe: clearing debts
=================================

Each bank pays the lesser of what it owes and what it has, which depends on what the others pay
(Eisenberg and Noe 2001, Manag. Sci. 47). Starting from full payment, rounds of that lead to the
largest payments that are consistent, which a linear programme gives too.

The rules come from memory of the paper. The script needs SciPy for the linear programme.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import linprog

import whatbywhat as ww


def pay(bank, world):
    funds = bank.outside_assets
    for debtor, claim in world.neighbours(bank):
        funds += claim * debtor.paid / debtor.owed
    paid = min(bank.owed, funds)
    bank.cut, bank.paid, bank.equity = bank.paid - paid, paid, funds - paid


def has_settled(world):
    return world.cuts < 1e-12


def clearing_of(debts, outside_assets):
    """Bank i owes `debts[i, j]` to bank j. One step clears all debts."""
    owed = np.sum(debts, axis=1)
    attributes = {"outside_assets": outside_assets, "owed": owed, "paid": owed}
    banks = ww.Population.from_attributes(attributes | {"cut": 0.0, "equity": outside_assets})
    a_round = [ww.Rule(pay, network=ww.Network(np.transpose(debts))), ww.Total("cuts", "cut")]
    steps = [
        ww.Repeat(a_round, 10_000, until=has_settled),
        ww.Total("defaults", lambda bank, world: bank.paid < bank.owed),
        ww.Conserved("equity", ["banks.equity"]),
    ]
    world = {"cuts": 0.0, "defaults": 0}
    return ww.Economy({"banks": banks}, steps, world=world, unrecorded=["cuts"])


def random_debts(seed, banks, outside_assets):
    rng = np.random.default_rng(seed)
    debts = rng.exponential(1, (banks, banks)) * (rng.random((banks, banks)) < 5 / banks)
    np.fill_diagonal(debts, 0)
    return debts, rng.exponential(outside_assets, banks)


def clearing(seed=1, banks=200, outside_assets=0.5):
    return clearing_of(*random_debts(seed, banks, outside_assets))


def largest_payments(debts, outside_assets):
    owed = debts.sum(axis=1)
    shares = debts / np.where(owed > 0, owed, 1)[:, None]
    net_payments, bounds = np.eye(len(owed)) - shares.T, np.column_stack([0 * owed, owed])
    return linprog(-np.ones(len(owed)), net_payments, outside_assets, bounds=bounds).x


if __name__ == "__main__":
    debts, outside_assets = random_debts(1, 200, 0.5)
    economy = clearing_of(debts, outside_assets)
    economy.run(1)
    owed, paid = (economy.population.attributes[name] for name in ("owed", "paid"))
    exact = largest_payments(debts, outside_assets)
    gap = np.abs(paid - exact).max()
    print(f"{economy.world['defaults']:.0f} banks default; the payments are within {gap:.0e}")

    plt.plot(owed, exact, "o", color="black", fillstyle="none", label="the linear programme")
    plt.plot(owed, paid, ".", label="rounds of payments")
    plt.gca().set(xlabel="what a bank owes", ylabel="what it pays")
    plt.legend()
    plt.savefig("clearing.png")
