"""Distributions with known values."""

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose
from pytest import approx  # noqa: PT013

import whatbywhat as ww
from whatbywhat import stats

SIZE = 400_000


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(("kind", "kurtosis"), [("normal", 0), ("laplace", 3), ("uniform", -1.2)])
def test_kurtosis(rng, kind, kurtosis):
    sample = 1e200 * getattr(rng, kind)(size=SIZE)
    assert stats.excess_kurtosis(sample) == approx(kurtosis, rel=0.05, abs=0.03)


@pytest.mark.parametrize("index", [1, 3])
def test_tail_index(rng, index):
    assert stats.tail_index(1 + rng.pareto(index, SIZE)) == approx(index, rel=0.03)


def test_autocorrelation(rng):
    series = scipy.signal.lfilter([1], [1, -0.6], rng.normal(size=SIZE))
    assert_allclose(stats.autocorrelation(series + 5, 4), 0.6 ** np.arange(5), atol=0.01)


def test_clustering_shows_in_sizes_alone(rng):
    returns = rng.normal(size=SIZE) * np.repeat(np.tile([1, 3], SIZE // 2000), 1000)
    assert abs(stats.autocorrelation(returns, 1)[1]) < 0.01
    # Var(scale) E|z|^2 / Var|r| = (2 / pi) / (5 - 8 / pi)
    assert stats.autocorrelation(np.abs(returns), 1)[1] == approx(2 / (5 * np.pi - 8), abs=0.01)


@pytest.mark.parametrize(("kind", "gini"), [("uniform", 1 / 3), ("exponential", 0.5)])
def test_gini(rng, kind, gini):
    assert stats.gini(getattr(rng, kind)(size=SIZE)) == approx(gini, abs=0.003)


def test_lorenz_curve(rng):
    agents, held = stats.lorenz_curve(rng.uniform(size=SIZE))
    assert_allclose(held, agents**2, atol=0.003)


def test_wealth_shares():
    population = ww.Population([[1, 30], [3, 10], [4, 40]], [1, 1], utility=ww.CES(0.5))
    assert_allclose(stats.wealth_shares(population), [0.25, 0.25, 0.5])
    assert_allclose(stats.wealth_shares(population, [1, 1]), np.array([31, 13, 44]) / 88)


@pytest.mark.parametrize("function", [stats.excess_kurtosis, stats.tail_index, stats.gini])
@pytest.mark.parametrize("values", [[], [1], [0, 0, 0], [1, np.nan]])
def test_a_sample_without_an_answer_is_refused(function, values):
    with pytest.raises(ValueError):
        function(values)
