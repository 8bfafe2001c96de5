"""Runs whose numbers leave float64's range."""

import math
import warnings
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose

import whatbywhat as ww
from whatbywhat.population.population import records_of


def test_a_million_steps_of_growth():
    economy = ww.paper.price_cycles(seed=1)
    history = economy.run(1_000_000, every=2000)
    assert all(np.isfinite(variable).all() for variable in history.values())
    growth = history.log_total.diff("step").values[1:] / 2000
    assert_allclose(growth, 0.17052, atol=1e-5)
    assert np.ptp(growth) < 1e-12
    totals = np.logaddexp.reduce(economy.population.log_inventories)
    assert_allclose(totals, history.log_total[-1], rtol=1e-14)
    assert_allclose(np.abs(np.log(economy.population.prices[:, 1])), 0.1739, atol=1e-4)
    with pytest.raises(OverflowError, match="log_inventories"):
        _ = economy.population.inventories


def test_growth_and_decay_have_their_exact_rates():
    population = ww.Population([[1, 2], [3, 4]], [1, 1], utility=ww.CES(0.5))
    economy = ww.Economy(population, [ww.Growth({0: 1}), ww.Decay({1: 0.75}), ww.Barter()])
    expected = np.log([4, 6]) + 10_000 * np.array([1, -2]) * math.log(2)
    assert_allclose(economy.run(10_000, every=10_000).log_total[-1], expected, rtol=1e-14)
    with pytest.raises(OverflowError, match="log_prices"):
        _ = economy.population.prices


def test_a_crash_of_100_000_steps():
    history = ww.paper.bubble(seed=1).run(100_000, every=1000)
    assert all(np.isfinite(variable).all() for variable in history.values())
    falls = history.log_closing_price.diff("step").values / 1000
    assert ((falls > -0.08) & (falls < -0.04)).all()


def test_a_close_beyond_float64_warns_and_keeps_its_logarithm():
    with pytest.warns(RuntimeWarning, match="log_closing_price stays finite"):
        history = ww.paper.bubble(nu=0.9, seed=1).run(5000, every=100)
    assert 710 < history.log_closing_price[-1] < np.inf


def test_agents_that_drift_too_far_apart_give_an_error():
    population = ww.Population(np.ones((50, 2)), [1, 1], utility=ww.CES(0.5), products=["a", "b"])
    economy = ww.Economy(population, [ww.Shock("b", np.linspace(0, 0.99, 50))], seed=1)
    with pytest.raises(OverflowError, match=r"at step \d+, product 'b'"):
        economy.run(100_000)
    assert np.isfinite(economy.history.log_total).all()


@pytest.mark.parametrize("operation", [ww.Growth({1: 1}), ww.Decay({1: 0.5})], ids=repr)
def test_every_run_ends_in_the_units_that_a_full_check_would_choose(operation):
    population = ww.Population([[1, 1], [1, 0.01], [2, 0.5]], [1, 1], utility=ww.CES(0.5))
    economy, seen = ww.Economy(population, [operation], seed=1), set()
    records = records_of(economy.population)
    for _ in range(40):
        economy.step()
        units = records.units.tolist()
        records.choose_units()
        assert records.units.tolist() == units
        seen.add(units[1])
    assert len(seen) == 3


def test_the_range_is_checked_at_the_end_of_a_short_run():
    population = ww.Population([[1, 1], [1, 2.0**-499]], [1, 1], utility=ww.CES(0.5))
    with pytest.raises(OverflowError, match="at step 60, product 1"):
        ww.Economy(population, [ww.Shock(1, [0, 0.99])], seed=1).run(60)


def test_prices_that_leave_the_range_are_never_recorded_as_nan():
    outcomes = set()
    for seed in range(40):
        n, p = 10 ** np.random.default_rng(seed).uniform(-20, 20, (2, 131, 40))
        maker = ww.MarketMaker(1, 0, price=1, beliefs=ww.TrendFollowing(3))
        population = ww.Population(n, p, utility=ww.CES(0.999999))
        economy = ww.Economy(population, [maker, ww.Barter()], seed=1)
        with warnings.catch_warnings(action="ignore"), suppress(OverflowError):
            economy.run(60)
        outcomes.add(economy.time < 60)
        assert np.isfinite(economy.history.mean_log_price).all()
    assert True in outcomes
