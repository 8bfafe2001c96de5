"""Work that touches a few products loads only those, and leaves all others as they were."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import whatbywhat as ww

AGENTS = 301


def population(products):
    ranges, labels = [(1, 2)] * products, [f"good{k}" for k in range(products)]
    return ww.Population.random(
        AGENTS, ranges, ranges, utility=ww.CES(0.3), products=labels, seed=1
    )


def named(agent, world):
    agent.inventory["good5"] += agent.inventory[-3]


def by_alias(agent, world):
    held = agent.inventory
    held[5] += held[-3]


def by_getattr(agent, world):
    agent.inventory[5] += getattr(agent, "inventory")[-3]  # noqa: B009


def third_last(held):
    return held[-3]


def by_helper(agent, world):
    agent.inventory[5] += third_last(agent.inventory)


def by_slice(agent, world):
    agent.inventory[5] += agent.inventory[-3:-2].sum()


def by_parameter(agent, world):
    agent.inventory[5] += agent.inventory[world.k]


@pytest.mark.parametrize("products", [9, 40])
@pytest.mark.parametrize("rule", [named, by_alias, by_getattr, by_helper, by_slice, by_parameter])
def test_a_rule_finds_a_holding_by_any_way(rule, products):
    start = population(products)
    economy = ww.Economy(start, [ww.Rule(rule, parameters={"k": -3})], seed=1)
    economy.run(3, every=10)
    expected = start.inventories.copy()
    expected[:, 5] += 3 * expected[:, -3]
    assert_allclose(economy.population.inventories, expected, 1e-15)
    assert np.array_equal(economy.population.prices, start.prices)


def share(one, other, world):
    one.inventory[6] = other.inventory[6] = (one.inventory[6] + other.inventory[6]) / 2


@pytest.mark.parametrize("products", [9, 40])
@pytest.mark.parametrize(
    "operations",
    [
        [ww.Decay({5: 0.1}), ww.Income({7: 0.5, 8: 1.0})],
        [ww.Tax(0.1, [5, 7]), ww.Growth({1: 0.1})],
        [ww.Shock(4, 0.1), ww.PairRule(share), ww.Tax(0.1, [6])],
        [ww.Income(0.0), ww.Rule(named), ww.Barter()],
    ],
)
def test_recording_whole_records_changes_nothing(operations, products):
    start = population(products)
    seldom, always = (ww.Economy(start, operations, seed=1) for _ in range(2))
    seldom.run(5, every=10), always.run(5)
    assert np.array_equal(seldom.population.inventories, always.population.inventories)
    assert np.array_equal(seldom.population.prices, always.population.prices)
    assert not np.array_equal(seldom.population.inventories, start.inventories)


@pytest.mark.parametrize("products", [9, 33, 70])
def test_spreads_of_many_products(products):
    start = population(products)
    x = start.inventories / start.inventories.mean(axis=0)
    found = ww.Economy(start, [ww.Barter()], seed=1).run(0, record=["spreads"]).spread[0]
    assert_allclose(found, ((x[:, :, None] - x[:, None]) ** 2).mean(axis=0), 1e-12)
