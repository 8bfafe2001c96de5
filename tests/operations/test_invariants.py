"""What must hold in any economy, however far from equilibrium."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww

shapes = st.tuples(st.integers(2, 150), st.sampled_from([2, 3, 4, 7, 16, 40]))
seeds = st.integers(0, 2**32)


def draw(shape, seed, decades):
    rng = np.random.default_rng(seed)
    n, p = 10 ** rng.uniform(-decades / 2, decades / 2, (2, *shape))
    return n, p, rng.uniform(0.01, 0.99, shape[0])


@given(shapes, seeds, st.sampled_from([0.01, 0.99, None]))
def test_barter_conserves_and_stays_positive_and_consistent(shape, seed, extreme):
    n, p, nu = draw(shape, seed, 12)
    economy = ww.Economy(ww.Population(n, p, utility=ww.CES(extreme or nu)), [ww.Barter()], seed=1)
    history = economy.run(30)
    after, matrices = economy.population.inventories, economy.population.matrices()
    assert_allclose(after.sum(axis=0), n.sum(axis=0), rtol=1e-13)
    assert after.min() > 0
    assert all(np.isfinite(variable).all() for variable in history.values())
    assert_allclose(matrices * matrices.transpose(0, 2, 1), 1, rtol=1e-14)
    assert_allclose(matrices[:, :, -1:] * matrices[:, -1:, :], matrices, rtol=1e-14)


@given(shapes, seeds, st.floats(0.05, 0.95))
def test_nobody_gives_away_more_than_the_cap(shape, seed, cap):
    n, p, nu = draw(shape, seed, 12)
    for operation in (
        ww.Barter(cap=cap),
        ww.Produce([ww.Recipe({0: 0.5}, 1), ww.Recipe({1: 0.5}, 0)], cap=cap),
        ww.TradeAtRate(0, 1, 1, cap=cap),
        ww.MarketMaker(0, 1, price=1, beliefs=ww.OwnPrices(), cap=cap),
    ):
        economy = ww.Economy(ww.Population(n, p, utility=ww.CES(nu)), [operation], seed=1)
        capped = economy.run(1).capped_share[-1]
        most_given = 1 - (economy.population.inventories / n).min()
        assert most_given == pytest.approx(cap, rel=1e-12) if capped else most_given < cap


def mixed_run(n, p, nu, units, order):
    """The same economy, with product k in units[k] and at position order[k]."""
    a, b, place = order[0], order[1], np.argsort(order)
    rate = units[0] / units[1]
    population = ww.Population((n * units)[:, place], (p / units)[:, place], utility=ww.CES(nu))
    operations = [
        ww.Shock(b, 0.1),
        ww.Produce([ww.Recipe({a: 0.9 * rate}, b), ww.Recipe({b: 0.9 / rate}, a)]),
        ww.TradeAtRate(b, a, 1.1 * rate),
        ww.MarketMaker(b, a, price=rate, beliefs=ww.RandomWalk(0.1)),
        ww.Barter(),
    ]
    economy = ww.Economy(population, operations, seed=1)
    shares = economy.run(3).trade_share.values[:, order]
    prices = economy.population.prices[:, order] * units
    return economy.population.inventories[:, order] / units, prices / prices[:, :1], shares


@given(shapes, seeds)
def test_units_that_are_powers_of_two_change_no_bit(shape, seed):
    state, order = draw(shape, seed, 2), np.arange(shape[1])
    units = 2.0 ** np.random.default_rng(seed).integers(-400, 400, shape[1])
    plain = mixed_run(*state, np.ones(shape[1]), order)
    for found, expected in zip(mixed_run(*state, units, order), plain, strict=True):
        assert_array_equal(found, expected)


@given(shapes, seeds, st.booleans())
def test_other_units_and_orders_change_only_rounding(shape, seed, reorder):
    state, rng = draw(shape, seed, 1), np.random.default_rng(seed)
    ones, straight = np.ones(shape[1]), np.arange(shape[1])
    units = ones if reorder else 10 ** rng.uniform(-100, 100, shape[1])
    order = rng.permutation(shape[1]) if reorder else straight
    plain = mixed_run(*state, ones, straight)
    for found, expected in zip(mixed_run(*state, units, order), plain, strict=True):
        assert_allclose(found, expected, rtol=1e-8)
