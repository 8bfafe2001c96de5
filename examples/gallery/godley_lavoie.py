"""
Godley and Lavoie: government money in the model SIM
====================================================

A government spends money into being and taxes some of it back (Godley and Lavoie 2007, Monetary
Economics, chapter 3). Households save the rest, so their cash always equals its debt.

Households spend out of the same period's income, so each step repeats the spending until that
settles. However the work is split among them, output follows the book's path.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww


def income_after_tax(household, world):
    return (1 - world.tax_rate) * household.share_of_work * world.output


def consumption(household, world):
    return 0.6 * income_after_tax(household, world) + 0.4 * household.cash


def meet_demand(world):
    world.change = abs(world.consumption + world.spending - world.output)
    world.output = world.consumption + world.spending


def has_settled(world):
    return world.change < 1e-12 * world.output


def save(household, world):
    household.cash += income_after_tax(household, world) - consumption(household, world)


def run_deficit(world):
    world.debt += world.spending - world.tax_rate * world.output


def godley_lavoie(seed=1, households=1000, spending=20.0, tax_rate=0.2):
    shares = np.random.default_rng(seed).dirichlet(np.ones(households))
    people = ww.Population.from_attributes({"share_of_work": shares, "cash": 0.0})
    a_round = [ww.Total("consumption", consumption), ww.WorldRule(meet_demand)]
    steps = [
        ww.Repeat(a_round, 200, until=has_settled),
        ww.Rule(save),
        ww.WorldRule(run_deficit),
        ww.Conserved("net_money", ["households.cash", "-world.debt"]),
    ]
    policy = {"spending": spending, "tax_rate": tax_rate}
    world = policy | dict.fromkeys(["output", "consumption", "debt", "change"], 0.0)
    hidden = [*policy, "change"]
    return ww.Economy({"households": people}, steps, world=world, unrecorded=hidden, seed=seed)


if __name__ == "__main__":
    history = godley_lavoie().run(30).isel(step=slice(1, None))
    period = history.step.values
    print(f"output is {history.output[0]:.1f} and then {history.output[1]:.1f}, as in the book")

    plt.plot(period, history.output, "o", label="output")
    plt.plot(period, history.debt, "o", label="the government's debt")
    plt.plot(period, 100 - 800 / 13 * (11 / 13) ** (period - 1), "k--", label="the exact solution")
    plt.plot(period, 80 * (1 - (11 / 13) ** period), "k--")
    plt.gca().set(xlabel="period", ylabel="money")
    plt.legend()
    plt.savefig("godley_lavoie.png")
