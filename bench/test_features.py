"""What each feature costs beside plain barter."""

import numpy as np
import pytest
from contenders import NU, population, running, stepping

import whatbywhat as ww

SHOCK = ww.Shock(2, 0.1)
RECIPES = [ww.Recipe({0: 0.95}, 1), ww.Recipe({1: 0.95}, 0)]


def test_exact_barter(multiple, scaled):
    start = population(scaled(10**6), 3)
    exact, linear = (running(start, SHOCK, ww.Barter(exact=mode)) for mode in (True, False))
    multiple("exact barter and a shock, 1,000,000 x 3", exact, linear, "linear barter and a shock")


FLOWS = {
    "production": lambda exact: ww.Produce(RECIPES, exact=exact),
    "production from two inputs": lambda exact: ww.Produce(
        [ww.Recipe({0: 0.45, 1: 0.45}, 2)], exact=exact
    ),
    "trade at a rate": lambda exact: ww.TradeAtRate(1, 0, 1.0, exact=exact),
}


@pytest.mark.parametrize("name", FLOWS)
def test_exact_flow(multiple, scaled, name):
    start = population(scaled(10**6), 3)
    exact, linear = (running(start, SHOCK, FLOWS[name](mode)) for mode in (True, False))
    multiple(f"exact {name} and a shock, 1,000,000 x 3", exact, linear, "the linear flow")


def test_shock_among_many_products(multiple, scaled):
    start = population(scaled(4096), 256)
    work = running(start, SHOCK, ww.Barter())
    multiple("a shock on one product, and barter, 4,096 x 256", work, running(start))


@pytest.mark.parametrize("options", [{"exact": True}, {"learning": "deal"}], ids=str)
def test_other_barter_among_many_products(multiple, scaled, options):
    start, kind = population(scaled(4096), 256), "exact" if "exact" in options else "deal-learning"
    multiple(f"{kind} barter, 4,096 x 256", running(start, ww.Barter(**options)), running(start))


def grow_one(agent, world):
    agent.inventory[2] *= 1.0001


def test_one_of_many_products(multiple, scaled):
    start = population(scaled(4096), 256)
    work = running(start, ww.Decay({2: 0.0001}), ww.Tax(0.01, [2]), ww.Rule(grow_one), ww.Barter())
    multiple(
        "decay, a tax and a rule on one product, and barter, 4,096 x 256", work, running(start)
    )


def test_mixed(multiple, scaled):
    mixed = population(scaled(4096), 256, utility=ww.Mixed(NU, np.arange(256) < 128))
    plain = population(len(mixed), 256)
    multiple("Mixed, half of them substitutes, 4,096 x 256", running(mixed), running(plain))


def test_exact_barter_under_mixed(multiple, scaled):
    start = population(scaled(10**6), 3, utility=ww.Mixed(NU, [True, True, False]))
    exact, linear = (running(start, SHOCK, ww.Barter(exact=mode)) for mode in (True, False))
    case = "exact barter under Mixed, and a shock, 1,000,000 x 3"
    multiple(case, exact, linear, "the linear flow", rounds=5)


def test_four_operations(multiple, scaled):
    start = population(scaled(10**6), 3)
    work = running(start, SHOCK, ww.Decay(0.01), ww.Produce(RECIPES), ww.Barter())
    multiple("shock, decay, production and barter, 1,000,000 x 3", work, running(start))


@pytest.mark.parametrize("agents", [100, 10**6])
def test_recording(multiple, scaled, agents):
    start = population(scaled(agents), 3)
    multiple(
        f"recording every step, {agents:,} x 3", stepping(start, recorded=True), stepping(start)
    )


@pytest.mark.parametrize("kinds", ["two kinds of patience", "all unlike"])
def test_credit(multiple, scaled, kinds):
    start = population(scaled(10**6), 3)
    patience = np.random.default_rng(1).uniform(0.9, 0.95, len(start))
    patience = patience if kinds == "all unlike" else np.where(patience < 0.925, 0.9, 0.95)
    work = running(start, ww.Credit(0, patience))
    multiple(f"credit, {kinds}, 1,000,000 x 3", work, running(start), rounds=5)


def test_herding(multiple, scaled):
    start = population(scaled(10**6), 2, utility=ww.CES(0.5))
    herding, speculation = (
        running(start, ww.MarketMaker(1, 0, price=1, beliefs=beliefs))
        for beliefs in (ww.Herding(), ww.Speculation(0, 0.1))
    )
    multiple("a market with herding, 1,000,000", herding, speculation, "speculation", rounds=5)
