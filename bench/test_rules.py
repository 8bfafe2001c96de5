"""Users' rules against standalone Numba programs."""

import math

import numpy as np
import pytest
from contenders import on_each_kernel
from peers import numba_models as peers

import whatbywhat as ww

GROWTH = {"drift": peers.DRIFT, "volatility": peers.VOLATILITY}


def grow(agent, world):
    agent.wealth *= math.exp(world.normal(world.drift, world.volatility))


def grow_holding(agent, world):
    agent.inventory[0] *= math.exp(world.normal(world.drift, world.volatility))


def split(one, other, world):
    pot, share = (1 - world.saving) * (one.wealth + other.wealth), world.uniform()
    one.wealth = world.saving * one.wealth + share * pot
    other.wealth = world.saving * other.wealth + (1 - share) * pot


def people(agents):
    return ww.Population(
        np.ones((agents, 2)), [1, 1], utility=ww.CES(0.5), attributes={"wealth": 1.0}
    )


@pytest.fixture
def against(race, keep):
    def against(case, start, operations, rivals, **options):
        outcome = race(on_each_kernel(start, *operations, **options) | rivals)
        keep("peers", case, {"agents": len(start), "race": outcome})

    return against


@pytest.mark.parametrize("agents", [10**4, 10**6])
def test_growth(against, scaled, agents):
    rule, count = ww.Rule(grow, parameters=GROWTH), scaled(agents)
    against(
        f"a rule of growth, {agents:,}", people(count), [rule], {"Numba": peers.growth_model(count)}
    )


def test_growth_of_a_holding(against, scaled):
    rule, count = ww.Rule(grow_holding, parameters=GROWTH), scaled(10**6)
    start = ww.Population(np.ones((count, 2)), [1, 1], utility=ww.CES(0.5))
    against(
        "growth of a holding, 1,000,000 x 2", start, [rule], {"Numba": peers.growth_model(count)}
    )


@pytest.mark.parametrize("agents", [100, 10**4, 10**6, 10**7])
def test_saving(against, scaled, agents):
    rule, count = ww.PairRule(split, parameters={"saving": peers.SAVING}), scaled(agents)
    rivals = {"Numba, serial": peers.saving_model(count, peers.exchange_serially)}
    if agents > 100:
        rivals["Numba"] = peers.saving_model(count)
    against(f"the saving model, {agents:,}", people(count), [rule], rivals)
