"""A small economy of households and firms, and a way to run any model both ways."""

import numpy as np
import pytest

import whatbywhat as ww

both_ways = pytest.mark.parametrize("compiled", [True, False], ids=["compiled", "plain"])


def agents(**attributes):
    return ww.Population.from_attributes(attributes)


def columns(economy, kind=None):
    population = economy.populations[kind] if kind else economy.population
    return {name: values.tolist() for name, values in population.attributes.items()}


def shop(household, world):
    firm = world.firms[household.shop]
    bought = min(world.spending * household.money / firm.price, firm.stock)
    firm.stock -= bought
    firm.money += bought * firm.price
    household.money -= bought * firm.price
    if world.uniform() < 0.1:
        household.shop = world.choice(world.firms.stock + 1)


def produce(firm, world):
    firm.stock += firm.staff / 8


def earn(household, world):
    if household.employer >= 0:
        firm = world.firms[household.employer]
        household.money += firm.money / firm.staff


def pay(firm, world):
    if firm.staff:
        firm.money = 0.0


def one(household, world):
    return 1


FUNCTIONS = shop, produce, earn, pay, one


def town(seed=1, spending=0.1, households=300, **options):
    rng = np.random.default_rng(0)
    people = agents(
        money=10.0, shop=rng.integers(5, size=households), employer=rng.integers(-1, 5, households)
    )
    firms = agents(price=np.linspace(1, 2, 5), stock=0.0, money=0.0, staff=0)
    day = [ww.Rule(produce, kind="firms"), ww.TurnRule(shop, parameters={"spending": spending})]
    steps = [
        ww.Total("staff", one, by="employer", into="firms"),
        ww.Repeat(day, 3),
        ww.Total("sales", "money", kind="firms"),
        ww.Rule(earn),
        ww.Rule(pay, kind="firms"),
        ww.Conserved("money", ["households.money", "firms.money"]),
    ]
    kinds = {"households": people, "firms": firms}
    return ww.Economy(kinds, steps, seed=seed, world={"sales": 0.0}, **options)
