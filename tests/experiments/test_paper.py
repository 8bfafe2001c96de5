"""Sections 5 and 6 of the paper. The ranges come from an independent transcription of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import whatbywhat as ww

pytestmark = pytest.mark.parametrize("seed", range(1, 7))


def test_relaxation(seed):
    economy = ww.paper.relaxation(seed=seed)
    fair = economy.population.fundamental_prices[1]
    means = np.exp(economy.run(50, follow=range(100)).log_price[..., 1]).mean("agent").values
    predicted = ww.theory.mean_field_price(means[0], fair, 0.5, range(51))
    assert 0.005 < np.abs(means / predicted - 1).max() < 0.016
    i, j = economy.population.inventories.T
    assert_allclose(means[-1] * j, i, rtol=2e-4)


def test_price_cycles(seed):
    history = ww.paper.price_cycles(seed=seed).run(1000).isel(step=slice(-101, None))
    assert history.var_log_price.max() < 1e-12
    prices = history.mean_log_price.values[:, 1]
    assert_allclose(np.abs(prices), 0.1739, atol=1e-4)
    assert (prices[1:] * prices[:-1] < 0).all()
    assert_allclose((history.log_total[-1] - history.log_total[0]) / 100, 0.17052, atol=1e-5)


def test_fifty_producers_do_not_fall_into_step(seed):
    history = ww.paper.price_cycles(agents=50, seed=seed).run(2000, every=2000)
    assert history.var_log_price[-1, 1] > 1e-4


def test_steady_state(seed):
    history = ww.paper.steady_state(seed=seed).run(300).sel(product="j", step=slice(100, None))
    assert 0.085 < np.sqrt(history.var_log_price).mean() < 0.105
    assert abs((history.mean_log_price - history.log_fundamental_price).mean()) < 0.1


def test_money(seed):
    history = ww.paper.money(seed=seed).run(150, record=["spreads"])
    assert history.trade_share.sel(product="k", step=slice(1, 60)).mean() > 0.99
    phase = ww.theory.monetary_phase(history)
    assert (phase.currency, phase.ends_in_roundoff) == ("k", True)
    assert phase.start < 5
    assert 70 <= phase.end <= 95
    assert 1e-33 < history.spread.sel(step=120).max() < 1e-30


@pytest.mark.parametrize(("amplitude", "share"), [(0.1, 0.887), (0.01, 0.879)])
def test_money_from_shocks(seed, amplitude, share):
    """The shares are the means that reference.py gives; a run deviates by 0.002."""
    history = ww.paper.money_from_shocks(amplitude=amplitude, seed=seed).run(500)
    assert abs(history.trade_share.sel(product="k", step=slice(20, None)).mean() - share) < 0.008
    assert not history.roundoff_share.any()


def test_market(seed):
    economy = ww.paper.market(seed=seed)
    close = economy.run(60).closing_price[-1]
    cash, asset = economy.population.inventories.sum(axis=0)
    assert_allclose(close, cash / asset, rtol=1e-12)


@pytest.mark.parametrize("nu", [0.5, 0.9])
def test_fundamentalists(seed, nu):
    history = ww.paper.fundamentalists(nu=nu, seed=seed).run(400)
    history = history.sel(product="asset", step=slice(20, None))
    model = (history.mean_log_price - history.log_fundamental_price).values
    close = (history.log_closing_price - history.log_fundamental_price).values
    assert model @ close / (model @ model) == pytest.approx(nu, abs=0.002)


def test_bubble(seed):
    history = ww.paper.bubble(seed=seed).run(200)
    close = history.closing_price.values
    assert 1.5 < close.max() < 2.6
    assert 1 <= close.argmax() <= 4  # with reference.py too, one seed in 100 peaks at step 1
    assert -6.4 < np.log10(close[-1]) < -5.2
    assert 0.015 < history.capped_share[1:].mean() < 0.025


def test_beliefs_turn_the_fundamental_price(seed):
    history = ww.paper.bubble(nu=0.9, seed=seed).run(300)
    fair = history.log_fundamental_price.values[:, 1] / np.log(10)
    assert 15 <= fair.argmin() <= 40
    assert abs(fair[-1] - 25.1) < 4 * 2.3  # the mean and deviation that reference.py gives
    assert 0.39 < history.capped_share[1:].mean() < 0.43
