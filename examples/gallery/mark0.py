"""
Gualdi, Tarzia, Zamponi and Bouchaud: tipping points in Mark-0
==============================================================

A minimal economy has four phases, with sharp edges between them (Gualdi, Tarzia, Zamponi and
Bouchaud 2015, J. Econ. Dyn. Control 50). They depend on how much faster firms hire than they fire,
and on how much debt they may carry.

The rules come from memory of the paper and from the code of a later version, so only the phases and
their order can be compared with the paper's.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww


def adjust(firm, world):
    change = 0.1 * world.uniform()
    if firm.is_alive and firm.output < firm.demand:
        firm.output += min(0.1 * world.hiring * (firm.demand - firm.output), world.jobless_each)
        if firm.price < world.price_level:
            firm.price *= 1 + change
    elif firm.is_alive and firm.output > firm.demand:
        firm.output -= 0.1 * (firm.output - firm.demand)
        if firm.price > world.price_level:
            firm.price *= 1 - change


def value_of_output(firm, world):
    return firm.price * firm.output


def take_stock(world):
    world.unemployment = max(1 - world.output / world.agents, 0)
    world.jobless_each = world.agents * world.unemployment / max(world.living, 1)
    if world.output > 0:
        world.price_level = world.value / world.output


def attract(firm, world):
    firm.appeal = firm.is_alive * math.exp(-world.choosiness / world.price_level * firm.price)


def sell(firm, world):
    budget = 0.5 * (max(world.savings, 0) + world.output)
    share = firm.appeal * (1 / world.appeal if world.appeal else 0.0)
    firm.demand = share * budget / firm.price
    profit = firm.price * min(firm.output, firm.demand) - firm.output
    dividend = 0.02 * profit if profit > 0 and firm.cash + profit > 0 else 0.0
    firm.cash += profit - dividend


def fail_or_revive(firm, world):
    luck, size = world.uniform(), world.unemployment * world.uniform()
    if firm.cash < -world.debt_limit * firm.output:
        firm.is_alive, firm.output, firm.cash = False, 0.0, 0.0
    if not firm.is_alive and luck < 0.1:
        firm.is_alive, firm.price, firm.output, firm.cash = True, world.price_level, size, size


def do_business(firm, world):
    """Households pay for its profit, its debts if it fails, and its first cash if it revives."""
    cash_before = firm.cash
    sell(firm, world)
    fail_or_revive(firm, world)
    firm.from_savings = firm.cash - cash_before


def settle(world):
    """What households cannot pay comes from the firms that have cash, in proportion to it."""
    world.savings -= world.from_savings
    if world.savings < 0:
        spare_cash = 0.0
        for firm in world.firms:
            spare_cash += max(firm.cash, 0)
        unpaid = min(-world.savings, spare_cash)
        world.savings += unpaid
        for firm in world.firms:
            if firm.cash > 0:
                firm.cash *= 1 - unpaid / spare_cash


def mark0(seed=1, firms=1000, hiring=2.0, debt_limit=5.0, choosiness=0.0):
    """The paper calls the last three R, Theta and beta."""
    rng = np.random.default_rng(seed)
    output = 0.5 * rng.uniform(0.9, 1.1, firms)
    firm = {"price": rng.uniform(0.9, 1.1, firms), "output": output, "demand": 0.5}
    firm |= {"cash": 2 * output * rng.random(firms), "is_alive": True}
    firm |= {"appeal": 0.0, "from_savings": 0.0}
    census = [
        ww.Total("output", "output"),
        ww.Total("value", value_of_output),
        ww.WorldRule(take_stock),
    ]
    steps = [
        ww.Total("living", "is_alive"),
        *census,
        ww.Rule(adjust, parameters={"hiring": hiring}),
        *census,
        ww.Rule(attract, parameters={"choosiness": choosiness}),
        ww.Total("appeal", "appeal"),
        ww.Rule(do_business, parameters={"debt_limit": debt_limit}),
        ww.Total("from_savings", "from_savings"),
        ww.WorldRule(settle),
        ww.Conserved("money", ["firms.cash", "world.savings"]),
    ]
    world = {"unemployment": 0.5, "price_level": 1.0, "savings": firms - firm["cash"].sum()}
    sums = ["output", "value", "living", "appeal", "from_savings", "jobless_each"]
    kinds = {"firms": ww.Population.from_attributes(firm)}
    return ww.Economy(
        kinds, steps, world=world | dict.fromkeys(sums, 0.0), unrecorded=sums, seed=seed
    )


def late_unemployment(history):
    return history.unemployment[len(history.step) // 2 :].mean()


if __name__ == "__main__":
    figure, (paths, phases) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    cases = {
        "collapse": {"hiring": 0.5, "choosiness": 2.0},
        "residual unemployment": {"debt_limit": 1.0},
        "crises": {"debt_limit": 5.0},
        "full employment": {"debt_limit": 10.0},
    }
    for phase, parameters in cases.items():
        paths.plot(mark0(firms=5000, **parameters).run(4000).unemployment, linewidth=1, label=phase)
    paths.set(xlabel="step", ylabel="unemployment")
    paths.legend(loc="upper right", bbox_to_anchor=(1, 0.92))

    grid = {"hiring": np.linspace(0.2, 2, 19), "debt_limit": np.linspace(0.5, 8, 16)}
    outcomes = {"unemployment": late_unemployment}
    swept = ww.sweep(mark0, grid | {"choosiness": [2.0]}, steps=4000, seed=1, outcomes=outcomes)
    swept.unemployment.squeeze().plot(ax=phases, x="hiring", vmin=0, vmax=1)
    phases.set(xlabel="speed of hiring over that of firing", ylabel="limit on debt", title="")
    figure.savefig("mark0.png")
