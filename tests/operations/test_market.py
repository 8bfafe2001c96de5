"""The maker's books, and the beliefs."""

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww


def market(beliefs, agents=200, price=1, **options):
    start = ww.paper.market(agents=agents, seed=1).population
    maker = ww.MarketMaker("asset", "cash", price=price, beliefs=beliefs, **options)
    return ww.Economy(start, [maker], seed=2)


def beliefs_over_close(economy, steps):
    """By step and agent: the log of the belief over the close that it was formed on."""
    history = economy.run(steps, follow=range(len(economy.population)))
    return history.log_price.values[1:, :, 1] - history.log_closing_price.values[:-1, None]


def test_profit_and_volume():
    economy = market(ww.LastPrice())
    before = economy.population.inventories
    last = economy.run(1).isel(step=-1)
    bought = (economy.population.inventories - before)[:, 1]
    assert_allclose(last.maker_profit, bought.sum() * (last.closing_price - 1), rtol=1e-12)
    assert_allclose(last.volume_share, np.abs(bought).sum() / (before[:, 1] + bought).sum())
    assert last.maker_profit > 0


@pytest.mark.parametrize("price", [0.3, 5])
@pytest.mark.parametrize("stocks", [(0, 0), (3, 4), (1e6, 1e6)])
def test_a_finite_maker_conserves_both_products(stocks, price):
    history = market(ww.Speculation(0, 1), price=price, inventory=stocks).run(30)
    held = np.column_stack([history.maker_cash, history.maker_asset])
    assert (held >= 0).all()
    totals = np.exp(history.log_total.values) + held
    assert_allclose(totals / totals[0], 1, rtol=1e-12)


def test_rationing_is_pro_rata():
    changes = []
    for stocks in (None, (1, 0)):
        economy = market(ww.LastPrice(), inventory=stocks)
        before = economy.population.inventories[:, 1]
        economy.step()
        changes.append(economy.population.inventories[:, 1] - before)
    wanted, served = changes
    buyers = wanted > 0
    share = (1 - wanted[~buyers].sum()) / wanted[buyers].sum()
    assert 0 < share < 1
    assert_allclose(served, np.where(buyers, share, 1) * wanted, atol=1e-13)


def test_speculation_is_normal_independent_and_by_agent():
    mu, sigma = np.linspace(-0.2, 0.2, 200), np.linspace(0.1, 0.3, 200)
    z = (beliefs_over_close(market(ww.Speculation(mu, sigma)), 500) - mu) / sigma
    assert scipy.stats.kstest(z.ravel(), "norm").pvalue > 1e-3
    for values in (z, z**2):
        between_agents = np.corrcoef(values.T)[np.triu_indices(200, 1)]
        assert np.abs(between_agents).max() < 6 / 500**0.5
        assert abs(np.corrcoef(values[1:].ravel(), values[:-1].ravel())[0, 1]) < 4 / z.size**0.5


@pytest.mark.parametrize("shared", [True, False])
def test_random_walk(shared):
    history = market(ww.RandomWalk(0.02, shared=shared), 10).run(3000, follow=[0, 9])
    returns = np.expm1(np.diff(history.log_price.values[1:, :, 1], axis=0))
    assert scipy.stats.kstest(returns[:, 0] / 0.02, "norm").pvalue > 1e-3
    assert np.corrcoef(returns.T)[0, 1] == pytest.approx(float(shared), abs=0.07)


def test_trend_following():
    economy = market(ww.TrendFollowing([0.5, -1], memory=[1, 4]), agents=2)
    found = beliefs_over_close(economy, 10)
    trend = np.zeros(2)
    for step, latest in enumerate([0, *ww.stats.log_returns(economy.history)[:-1]]):
        trend += (latest - trend) / [1, 4]
        assert_allclose(found[step], trend * [0.5, -1], atol=1e-14)
    assert np.abs(found).max() > 1e-3


def test_a_mix_gives_each_agent_its_own_kind():
    kinds = np.arange(200) % 3
    mix = ww.BeliefMix([ww.LastPrice(), ww.Speculation(0.2, 0), ww.Speculation(-0.1, 0)], kinds)
    expected = np.tile(np.array([0, 0.2, -0.1])[kinds], (3, 1))
    assert_allclose(beliefs_over_close(market(mix), 3), expected, atol=1e-14)


def test_two_markets_beside_barter():
    start = ww.Population.random(50, [(1, 5)] * 3, [(1, 1)] * 3, utility=ww.CES(0.3), seed=1)
    makers = [ww.MarketMaker(asset, 0, price=1, beliefs=ww.LastPrice()) for asset in (1, 2)]
    last = ww.Economy(start, [*makers, ww.Barter()], seed=1).run(150).isel(step=-1)
    assert_array_equal(last.market, ["1/0", "2/0"])
    assert_allclose(last.log_closing_price, last.log_fundamental_price[1:], atol=1e-9)


@pytest.mark.parametrize("name", ["speed", "reversion", "chartist_noise", "conformity"])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf])
def test_herding_refuses_a_parameter_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        ww.Herding(**{name: value})


def test_herding_needs_ces():
    maker = ww.MarketMaker(1, 0, price=1, beliefs=ww.Herding())
    with pytest.raises(ValueError, match="needs the utility CES"):
        ww.Economy(ww.beyond.wealth(agents=5).population, [maker])
