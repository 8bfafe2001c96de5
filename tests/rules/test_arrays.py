"""Whole arrays in rules: as results, under NumPy's functions, and by a label that varies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rules.plain_python import assert_as_in_python, people

import whatbywhat as ww

HELD = np.random.default_rng(1).uniform(1, 2, (50, 3))
AGENTS = ww.Population(HELD, [1, 1, 1], utility=ww.CES(0.5), products=["a", "b", "c"])


def curved(agent, world):
    return np.exp(agent.inventory) + np.log(agent.inventory) + agent.inventory**1.5


def test_a_total_of_arrays():
    economy = ww.Economy(AGENTS, [ww.Total("sums", curved)], world={"sums": [0, 0, 0]})
    economy.step()
    assert_allclose(economy.world["sums"], (np.exp(HELD) + np.log(HELD) + HELD**1.5).sum(0), 1e-14)


def test_an_array_of_another_length_is_an_error():
    with pytest.raises(RuntimeError, match="it must return 2 numbers"):
        ww.Economy(AGENTS, [ww.Total("sums", curved)], world={"sums": [0, 0]}).step()


def double_one(agent, world):
    agent.inventory["c" if agent.index % 2 else "a"] *= 2


def test_a_label_that_depends_on_the_agent():
    economy = ww.Economy(AGENTS, [ww.Rule(double_one)])
    economy.step()
    assert_allclose(economy.population.inventories, HELD * np.tile([[2, 1, 1], [1, 1, 2]], (25, 1)))


def read_long(one, other, world):
    one.x = one.v[one.k] - other.v[other.k]


def change_long_through_a_slice(one, other, world):
    part = one.v[1:]
    part[one.k] = other.v[0] + one.x


def spoil_long_through_a_slice(agent, world):
    part = agent.v[1:]
    part[0] = 1e308 * agent.y * 10


@pytest.mark.parametrize(
    "rule", [read_long, change_long_through_a_slice, spoil_long_through_a_slice]
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_long_vector_is_read_where_it_lies_and_checked_if_it_changes(rule):
    start = people(v=np.random.default_rng(1).normal(size=(11, 40)))
    assert assert_as_in_python(rule, start) == (rule is not spoil_long_through_a_slice)


@pytest.mark.parametrize("size", [1, 5, 47, 48, 3000])
def test_sorting_puts_nan_last(size):
    given = np.random.default_rng(1).normal(size=size)
    given[1 : 1 + size // 4] = np.nan
    start = ww.Population.from_attributes({"x": np.r_[given, np.nan]})

    def copy_sorted(world):
        ordered = np.sort(world.population.x[::-1])
        for agent in world.population:
            agent.is_nan = np.isnan(ordered[agent.index])
            agent.y = 0.0 if agent.is_nan else ordered[agent.index]

    start.attributes["y"], start.attributes["is_nan"] = 0.0, False
    economy = ww.Economy(start, [ww.WorldRule(copy_sorted)])
    economy.step()
    found = economy.population.attributes
    expected = np.sort(start.attributes["x"])
    np.testing.assert_array_equal(np.where(found["is_nan"], np.nan, found["y"]), expected)
