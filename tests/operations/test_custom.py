"""Users' own functions inside a step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import fingerprint, log_sum

import whatbywhat as ww

RANGES = [(1, 2)] * 2


def economy_with(derivatives, agents=10):
    utility = ww.CustomUtility(derivatives)
    population = ww.Population.random(agents, RANGES, RANGES, utility=utility, seed=1)
    return ww.Economy(population, [ww.Shock(0, 0.1), ww.Barter()], seed=1)


def test_a_utility_is_called_once_for_each_block():
    blocks = []

    def noting(inventories, prices, agents):
        blocks.append(agents)
        return log_sum(inventories, prices, agents)

    economy_with(noting, 40_000).step()
    assert len(blocks) < 10
    assert_array_equal(np.concatenate(blocks), np.arange(40_000))


FAULTS = {
    "division by zero": lambda g, h: 1 / 0,
    r"must return \(gradients, Hessians\)": lambda g, h: g,
    r"Hessians of shape \(10, 2, 2\)": lambda g, h: (g, h[:, 0]),
    "gave nan for agent 0": lambda g, h: (g, h * np.nan),
    "gradient that is positive": lambda g, h: (-g, h),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_utility_undoes_the_step(message):
    faults = []

    def derivatives(*arguments):
        sound = log_sum(*arguments)
        return faults.pop()(*sound) if faults else sound

    economy, unbroken = economy_with(derivatives), economy_with(log_sum)
    economy.run(2)
    faults.append(FAULTS[message])
    with pytest.raises((ValueError, TypeError, ZeroDivisionError), match=message):
        economy.run(3)
    assert economy.time == 2
    economy.run(3)
    unbroken.run(5)
    assert fingerprint(economy) == fingerprint(unbroken)


def linear(n, p, agents):
    return np.ones_like(n), np.zeros((*n.shape, 2))


@pytest.mark.parametrize(
    ("derivatives", "index", "message"),
    [
        (lambda *a: (log_sum(*a)[0], 2 * log_sum(*a)[1]), None, "not the gradient's derivative"),
        (lambda *a: (log_sum(*a)[0], log_sum(*a)[1] + np.tri(2)), None, "not symmetric"),
        (linear, None, "not scale invariant"),
        (log_sum, lambda n, p, a: 2 * np.log(n).sum(axis=1), "not the index's derivative"),
    ],
)
def test_the_check_finds_faults(derivatives, index, message):
    ww.CustomUtility(log_sum).check([1, 2], [1, 3], index=lambda n, p, a: np.log(n).sum(axis=1))
    with pytest.raises(ValueError, match=message):
        ww.CustomUtility(derivatives).check([1, 2], [1, 3], index=index)


def test_a_tax():
    times = []

    def level(economy):
        times.append(economy.time)
        held = economy.population.inventories
        economy.population.inventories = (held + held.mean(axis=0)) / 2

    start = ww.paper.relaxation(seed=1).population
    economy = ww.Economy(start, [ww.Custom(level)])
    economy.run(3)
    assert times == [0, 1, 2]
    assert_allclose(economy.population.inventories.std(axis=0), start.inventories.std(axis=0) / 8)


def test_an_economy_cannot_run_inside_its_own_step():
    start = ww.paper.relaxation(seed=1).population
    economy = ww.Economy(start, [ww.Barter(), ww.Custom(lambda economy: economy.run(1))])
    with pytest.raises(RuntimeError, match="inside its own step"):
        economy.run(1)
    assert_array_equal(economy.population.inventories, start.inventories)


@pytest.mark.parametrize("sign", [1, 0])
def test_the_wrong_curvature_is_no_equilibrium(sign):
    def slip(n, p, agents):
        return 1 / n, sign * np.eye(2) / n[:, None] ** 2

    with pytest.warns(RuntimeWarning, match="slip has the wrong curvature: for agent 0"):
        assert economy_with(slip).run(5, until_gain=1e-9).equilibrium == 0
