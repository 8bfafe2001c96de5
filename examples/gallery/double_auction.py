"""
Gode and Sunder: a double auction without intelligence
======================================================

Traders who shout at random win almost all of the possible surplus, so long as they never offer to
make a loss (Gode and Sunder 1993, J. Polit. Econ. 101). A step is a period of trading.

The rules come from memory of the paper, and the values and costs are not the paper's own.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

VALUES, COSTS = np.arange(170, 49, -20), np.arange(40, 161, 20)
TRADERS, LOWEST, HIGHEST, NOBODY = 6, 1, 200, -1  # on each side of the market
POSSIBLE_SURPLUS = TRADERS * np.maximum(VALUES - COSTS, 0).sum()


def clear_book(world):
    world.bidder = world.asker = NOBODY


def open_period(world):
    clear_book(world)
    world.surplus = world.turnover = world.deals = 0
    for trader in world.traders:
        trader.units_traded = 0


def close_deal(price, world):
    buyer, seller = world.traders[world.bidder], world.traders[world.asker]
    world.surplus += VALUES[buyer.units_traded] - COSTS[seller.units_traded]
    world.turnover += price
    world.deals += 1
    buyer.cash -= price
    seller.cash += price
    buyer.units_traded += 1
    seller.units_traded += 1
    clear_book(world)


def bid(buyer, world):
    offer = world.uniform(LOWEST, VALUES[buyer.units_traded] if world.avoid_losses else HIGHEST)
    if world.bidder == NOBODY or offer > world.bid:
        world.bidder, world.bid = buyer.index, offer
        if world.asker != NOBODY and offer >= world.ask:
            close_deal(world.ask, world)


def ask(seller, world):
    offer = world.uniform(COSTS[seller.units_traded] if world.avoid_losses else LOWEST, HIGHEST)
    if world.asker == NOBODY or offer < world.ask:
        world.asker, world.ask = seller.index, offer
        if world.bidder != NOBODY and offer <= world.bid:
            close_deal(world.bid, world)


def shout(trader, world):
    if trader.units_traded < len(VALUES):
        if trader.is_buyer:
            bid(trader, world)
        else:
            ask(trader, world)


def double_auction(seed=1, turns=2000, avoid_losses=True):
    attributes = {"is_buyer": np.arange(2 * TRADERS) < TRADERS, "units_traded": 0, "cash": 0.0}
    steps = [
        ww.WorldRule(open_period),
        ww.TurnRule(shout, order="random", turns=turns, parameters={"avoid_losses": avoid_losses}),
        ww.Conserved("money", ["traders.cash"]),
    ]
    book = {"bidder": NOBODY, "asker": NOBODY, "bid": 0.0, "ask": 0.0}
    world = book | {"surplus": 0, "turnover": 0.0, "deals": 0}
    kinds = {"traders": ww.Population.from_attributes(attributes)}
    return ww.Economy(kinds, steps, world=world, unrecorded=list(book), seed=seed)


def efficiency(**parameters):
    """Return the percentage of the possible surplus that is won in 300 periods."""
    return 100 * float(double_auction(**parameters).run(300).surplus[1:].mean()) / POSSIBLE_SURPLUS


if __name__ == "__main__":
    lengths = [30, 60, 125, 250, 500, 1000, 2000, 4000]
    for label, avoid_losses in {"avoiding losses": True, "shouting any price": False}.items():
        won = [efficiency(turns=turns, avoid_losses=avoid_losses) for turns in lengths]
        print(f"{label}, they win {won[-1]:.1f}% of the possible surplus")
        plt.semilogx(lengths, won, "o-", label=label)
    plt.axhline(100, color="black", linestyle="--", label="the competitive equilibrium")
    every_unit = 100 * TRADERS * (VALUES - COSTS).sum() / POSSIBLE_SURPLUS
    plt.axhline(every_unit, color="black", linestyle=":", label="if every unit is traded")
    plt.gca().set(xlabel="turns in a period", ylabel="share of the possible surplus, %")
    plt.legend(loc="center right")
    plt.savefig("double_auction.png")
