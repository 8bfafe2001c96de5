"""Whole arrays in rules: as results, under NumPy's functions, and by a label that varies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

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
