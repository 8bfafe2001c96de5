"""Whole steps of random economies, against the printed propositions."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from support import UTILITIES, random_economy, random_matching

import whatbywhat as ww

every_utility = pytest.mark.parametrize("kind", [*UTILITIES, "custom"])


def assert_agree(economy, twins):
    assert_allclose(economy.population.inventories, [twin.n for twin in twins], rtol=1e-9)
    assert_allclose(economy.population.prices, [twin.p for twin in twins], rtol=1e-9)


def random_recipes(products, rng):
    recipes, vectors = [], np.zeros((4, products))
    for vector in vectors:
        output, *inputs = rng.permutation(products)[: rng.integers(2, min(products, 5) + 1)]
        vector[output], vector[inputs] = 1, -rng.uniform(0.2, 1, len(inputs)) / len(inputs)
        recipes.append(ww.Recipe({k: -vector[k] for k in inputs}, output))
    return recipes, vectors


@every_utility
@pytest.mark.parametrize(
    ("agents", "products"), [(2, 2), (3, 3), (131, 2), (70, 4), (35, 9), (9, 41), (2101, 3)]
)
def test_production_then_barter(kind, agents, products):
    population, twins = random_economy(kind, agents, products, seed=agents)
    rng = np.random.default_rng(products)
    (recipes, vectors), skills = random_recipes(products, rng), rng.random((agents, 4)) < 0.7
    economy = ww.Economy(population, [ww.Produce(recipes, skills=skills), ww.Barter()], seed=5)
    for step in (1, 2):
        for twin, skill in zip(twins, skills, strict=True):
            reference.produce(twin, vectors[skill])[1]()
        pairs, _ = random_matching(agents, 5, step)
        swapped = [reference.barter(twins[a], twins[b])[1]() for a, b in pairs]
        share = economy.run(1).trade_share.sel(step=step)
        assert_agree(economy, twins)
        assert_allclose(share, np.bincount(np.ravel(swapped), minlength=products) / len(pairs))


@every_utility
def test_best_of(kind):
    population, twins = random_economy(kind, 201, 4, seed=1, spread=0.7)
    recipes, vectors = random_recipes(4, np.random.default_rng(2))
    best_of = ww.BestOf(ww.Produce(recipes[:1]), ww.Barter(), ww.TradeAtRate(3, 1, 1.2))
    economy = ww.Economy(population, [best_of], seed=5)
    economy.step()
    solo = [
        [reference.produce(twin, vectors[:1]), reference.trade_at_rate(twin, 3, 1, 1.2)]
        for twin in twins
    ]
    winners = [int(trade[0] > production[0]) for production, trade in solo]
    for a, b in random_matching(201, 5, 1)[0]:
        gain, carry_out = reference.barter(twins[a], twins[b])
        if gain > max(solo[a][winners[a]][0], solo[b][winners[b]][0]):
            carry_out()
            winners[a] = winners[b] = None
    for options, winner in zip(solo, winners, strict=True):
        if winner is not None:
            options[winner][1]()
    assert set(winners) == {None, 0, 1}
    assert_agree(economy, twins)


@every_utility
@pytest.mark.parametrize(("asset", "cash"), [(0, 2), (2, 0), (1, 3)])
def test_market_with_mixed_beliefs_beside_barter(kind, asset, cash):
    population, twins = random_economy(kind, 77, 4, seed=3)
    kinds, mu = np.arange(77) % 4, np.linspace(-0.5, 0.5, 77)
    beliefs = [ww.LastPrice(), ww.OwnPrices(), ww.Speculation(mu, 0), ww.TrendFollowing(1.5, 4)]
    maker = ww.MarketMaker(asset, cash, price=1.3, beliefs=ww.BeliefMix(beliefs, kinds))
    economy = ww.Economy(population, [ww.Barter(), maker], seed=5)
    closes, trend = [1.3, 1.3], 0
    for step in (1, 2, 3):
        for a, b in random_matching(77, 5, step)[0]:
            reference.barter(twins[a], twins[b])[1]()
        last = closes[-1]
        trend += (np.log(last / closes[-2]) - trend) / 4
        expected = [
            [last, None, last * np.exp(mu[a]), last * np.exp(1.5 * trend)][kinds[a]]
            for a in range(77)
        ]
        closes.append(reference.market(twins, asset, cash, last, expected))
    assert_allclose(economy.run(3).closing_price, closes[1:], rtol=1e-10)
    assert_agree(economy, twins)


@pytest.mark.parametrize(("agents", "asset", "cash"), [(7, 1, 0), (300, 0, 2)])
def test_herding(agents, asset, cash):
    population, twins = random_economy("ces", agents, 3, seed=3)
    maker = ww.MarketMaker(asset, cash, price=1.3, beliefs=ww.Herding())
    economy, herd = ww.Economy(population, [maker], seed=5), reference.Herd(1.3)
    closes, shares = [1.3, 1.3], [0.5]
    for step in range(1, 21):
        stream = 5, 9, 0, step  # the seed, the purpose of herding, and its first use
        normals, tosses = reference.two_normals(*stream, 0), reference.uniforms(agents, *stream, 1)
        expected = herd.expect(twins, closes, normals, tosses)
        closes.append(reference.market(twins, asset, cash, closes[-1], expected))
        shares.append(herd.share)
    history = economy.run(20)
    assert_allclose(history.closing_price, closes[1:], rtol=1e-10)
    assert_allclose(history.fundamentalist_share, shares)
    assert_agree(economy, twins)


def test_trade_at_each_agents_own_rate():
    population, twins = random_economy("ces", 70, 3, seed=4)
    prices = np.linspace(0.2, 5, 70)
    economy = ww.Economy(population, [ww.TradeAtRate(0, 2, prices)])
    economy.step()
    for twin, price in zip(twins, prices, strict=True):
        reference.trade_at_rate(twin, 0, 2, price)[1]()
    assert_agree(economy, twins)
