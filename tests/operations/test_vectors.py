"""Single operations, against answers computed at 60 digits."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import DATA, custom_utility

import whatbywhat as ww

VECTORS = json.loads((DATA / "vectors.json").read_text())
TOLERANCE = 1e-11

both_paths = pytest.mark.parametrize("custom", [False, True], ids=["built-in", "custom"])


def population_of(agents, custom=False):
    agents = agents * 2 if len(agents) == 1 else agents

    def column(key, default=None):
        return np.array([agent.get(key, default) for agent in agents])

    kind, shape = agents[0]["utility"], column("inventory").shape
    if custom:
        mask = column("substitutes", [kind == "ces"] * shape[1])
        utility = custom_utility(column("nu", 0), mask, column("weights"))
    elif kind == "ces":
        utility = ww.CES(column("nu"))
    elif kind == "cobb_douglas":
        utility = ww.CobbDouglas(column("weights"))
    else:
        utility = ww.Mixed(column("nu"), column("substitutes"), column("weights"))
    return ww.Population(column("inventory"), column("prices"), utility=utility)


def run_once(case, operation, custom, flows, record=()):
    before = population_of(case["agents"], custom)
    economy = ww.Economy(before, [operation], seed=0)
    last = economy.run(1, record=record).sel(step=1)
    error = economy.population.inventories - before.inventories - flows
    assert np.abs(error / before.inventories).max() < TOLERANCE
    expect = case["expect"]
    if "gain" in expect:
        assert_allclose(last.largest_gain, expect["gain"], rtol=TOLERANCE)
        assert last.capped_share == expect["capped"]
        prices = np.broadcast_to(expect.get("prices", before.prices), before.prices.shape)
        assert_allclose(economy.population.prices, prices, rtol=TOLERANCE)
    return last


@both_paths
@pytest.mark.parametrize("case", VECTORS["barter"])
def test_barter(case, custom):
    flow = np.array(case["expect"]["flow"])
    last = run_once(case, ww.Barter(), custom, [flow, -flow], ["pair_trades"])
    assert np.flatnonzero(last.trade_share).tolist() == case["expect"]["pair"]
    assert np.argwhere(np.triu(last.pair_trades)).tolist() == [case["expect"]["pair"]]


@both_paths
@pytest.mark.parametrize("case", VECTORS["produce"])
def test_produce(case, custom):
    recipes = [ww.Recipe(dict(recipe["inputs"]), recipe["output"]) for recipe in case["recipes"]]
    last = run_once(case, ww.Produce(recipes), custom, case["expect"]["flow"], ["recipe_shares"])
    chosen = [k == case["expect"]["recipe"] for k in range(len(recipes))]
    assert last.recipe_share.values.tolist() == chosen


@both_paths
@pytest.mark.parametrize("case", VECTORS["trade_at_rate"])
def test_trade_at_rate(case, custom):
    trade = ww.TradeAtRate(case["asset"], case["cash"], case["price"])
    run_once(case, trade, custom, case["expect"]["flow"])


@pytest.mark.parametrize("case", VECTORS["market_maker"])
def test_market_maker(case):
    beliefs = ww.OwnPrices([agent["sigma"] for agent in case["agents"]])
    maker = ww.MarketMaker(case["asset"], case["cash"], price=case["price"], beliefs=beliefs)
    last = run_once(case, maker, False, case["expect"]["flows"])
    assert_allclose(last.closing_price, case["expect"]["closing_price"], rtol=TOLERANCE)
