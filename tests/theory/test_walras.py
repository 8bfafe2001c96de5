"""The auctioneer's equilibrium, against closed forms and against each agent's own optimum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import whatbywhat as ww
from whatbywhat.theory import walrasian_equilibrium

RNG = np.random.default_rng(2)
UNITS = np.array([1e-20, 1, 1e30])
HELD, TASTES = RNG.lognormal(0, 1, (2, 200, 3)) * [[UNITS], [1 / UNITS]]
NU, WEIGHTS, MASK = RNG.uniform(0.05, 0.95, 200), RNG.random((200, 3)), RNG.random((200, 3)) < 0.6


def solved(utility, tastes=TASTES):
    return walrasian_equilibrium(ww.Population(HELD, tastes, utility=utility))


@pytest.mark.parametrize("nu", [0.01, 0.5, 0.999, -3.0])
def test_equal_tastes_under_ces(nu):
    utility = ww.CES(nu) if nu > 0 else ww.Formula("-log(sum((p * n) ** nu))", nu=nu)
    prices = TASTES[0] ** nu * HELD.sum(axis=0) ** (nu - 1)
    found = solved(utility, TASTES[0])
    assert_allclose(found.prices, prices / prices[0], rtol=1e-9)
    shares = HELD @ prices / (HELD @ prices).sum()
    assert_allclose(found.inventories, np.outer(shares, HELD.sum(axis=0)), rtol=1e-8)


def test_cobb_douglas_prices_are_an_eigenvector():
    spending = (WEIGHTS / WEIGHTS.sum(axis=1, keepdims=True)).T @ (HELD / HELD.sum(axis=0))
    prices = np.linalg.matrix_power(spending, 200)[:, 0] / HELD.sum(axis=0)
    assert_allclose(solved(ww.CobbDouglas(WEIGHTS)).prices, prices / prices[0], rtol=1e-10)


@pytest.mark.parametrize(
    "utility",
    [
        ww.CES(NU),
        ww.CobbDouglas(WEIGHTS),
        ww.Mixed(NU, MASK, WEIGHTS),
        ww.Formula("log(sum((p * n) ** nu))", nu=NU),
        ww.Formula("-log(sum((p * n) ** nu))", nu=-4 * NU),
        ww.Formula("log((p[0] * n[0]) ** a + sum((p * n) ** -1) ** -a)", a=NU / 2),
    ],
    ids=repr,
)
def test_markets_clear_and_nobody_can_afford_better(utility):
    prices, bought = solved(utility)
    assert_allclose(bought.sum(axis=0), HELD.sum(axis=0), rtol=1e-9)
    assert_allclose(bought @ prices, HELD @ prices, rtol=1e-12)
    best = ww.Population(bought, TASTES, utility=utility).satisfaction()
    for nudge in np.random.default_rng(1).lognormal(0, 1e-3, (10, *HELD.shape)):
        other = bought * nudge * (bought @ prices / (bought * nudge @ prices))[:, None]
        assert (ww.Population(other, TASTES, utility=utility).satisfaction() <= best + 1e-13).all()


@pytest.mark.parametrize("seed", range(30))
def test_few_agents_with_near_perfect_substitutes(seed):
    rng = np.random.default_rng(seed)
    held, tastes = rng.lognormal(0, 3, (2, rng.integers(2, 9), rng.integers(2, 12)))
    agents = ww.Population(held, tastes, utility=ww.CES(rng.choice([0.9, 0.99, 0.999])))
    assert_allclose(walrasian_equilibrium(agents).inventories.sum(0), held.sum(0), rtol=1e-9)


@pytest.mark.parametrize("text", ["sum(p * n)", "log(sum((p * n) ** 2))", "sum(log(n + 1))"])
def test_a_corner_is_an_error(text):
    agents = ww.Population(HELD / UNITS * [1, 1, 0.01], TASTES * UNITS, utility=ww.Formula(text))
    with pytest.raises(RuntimeError, match="does not converge"):
        walrasian_equilibrium(agents)


def test_what_has_no_demand():
    with pytest.raises(ValueError, match="write it as a Formula"):
        solved(ww.CustomUtility(print))
    with pytest.raises(ValueError, match="needs products"):
        walrasian_equilibrium(ww.Population.from_attributes({"x": [1, 2]}))
