"""Users' rules against standalone Numba programs."""

import math

import numpy as np
import pytest
from contenders import Contender, population, running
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
    return ww.Population.from_attributes({"wealth": np.ones(agents)})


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


def choose(agent, world):
    lead = (world.x[0] - peers.RETURN * world.x[1]) * peers.TREND * world.x[2] + 1
    chases = world.uniform() < 1 / (1 + math.exp(-peers.INTENSITY * lead))
    agent.forecast = peers.TREND * world.x[0] if chases else 0.0


def clear(world):
    world.x = (world.forecasts / world.agents / peers.RETURN, world.x[0], world.x[1])


def forage(ant, peer, world):
    chance = world.uniform()
    if chance < peers.FLIP:
        ant.goes_left = not ant.goes_left
    elif chance < peers.FLIP + peers.COPY:
        ant.goes_left = peer.goes_left


def brock_hommes(agents):
    steps = [ww.Rule(choose), ww.Total("forecasts", "forecast"), ww.WorldRule(clear)]
    traders = ww.Population.from_attributes({"forecast": np.zeros(agents)})
    return traders, steps, {"x": [0.1] * 3, "forecasts": 0.0}


def test_brock_and_hommes(against, scaled):
    traders, steps, world = brock_hommes(scaled(10**6))
    rivals = {"Numba": peers.brock_hommes(len(traders))}
    against("Brock and Hommes, 1,000,000", traders, steps, rivals, world=world)


def test_ants(against, scaled):
    colony = ww.Population.from_attributes({"goes_left": np.arange(scaled(10**6)) % 2 == 0})
    steps, rivals = (
        [ww.PeerRule(forage), ww.Total("left", "goes_left")],
        {"Numba": peers.ants(len(colony))},
    )
    against("Kirman's ants, 1,000,000", colony, steps, rivals, world={"left": 0})


@pytest.mark.parametrize("order", ["sorted", "shuffled"])
def test_barter_within_groups(multiple, scaled, order):
    start = population(scaled(10**6), 3)
    towns = np.arange(len(start)) // 100
    towns = towns if order == "sorted" else np.random.default_rng(1).permutation(towns)
    grouped = ww.Population(
        start.inventories, start.prices, utility=start.utility, attributes={"town": towns}
    )
    work = running(grouped, ww.Barter(within="town"))
    multiple(f"barter within 10,000 groups, {order}, 1,000,000 x 3", work, running(start), rounds=5)


def test_a_small_world(race, keep):
    traders, steps, world = brock_hommes(100)
    keep(
        "costs",
        "world",
        race({"engine": running(traders, *steps, world=world)})["engine"]["seconds"],
    )


def test_a_second_thread_costs_nothing(keep, quick, scaled):
    def models(agents, **options):
        traders, steps, world = brock_hommes(agents)
        saving = ww.PairRule(split, parameters={"saving": peers.SAVING})
        market = ww.MarketMaker(1, 0, price=1, beliefs=ww.Speculation(0, 0.1))
        yield running(population(agents, 3), **options)
        yield running(population(agents, 2), market, **options)
        yield running(people(agents), ww.Rule(grow, parameters=GROWTH), **options)
        yield running(people(agents), saving, **options)
        yield running(traders, *steps, world=world, **options)

    def rounds(agents):
        for ways in zip(models(agents, threads=1), models(agents, threads=2), strict=True):
            one, two = (Contender(way, 0.001 if quick else 0.02) for way in ways)
            one.steps = two.steps = max(one.steps, two.steps)  # as each lap builds a history
            yield [two.lap() / one.lap() for _ in range(1 if quick else 9)]

    # Each is built several times, as where its arrays happen to lie moves its time by a tenth.
    ratios = []
    for agents in map(scaled, [1000, 3000, 5000, 10_000, 30_000, 100_000]):
        builds = [list(rounds(agents)) for _ in range(1 if quick else 5)]
        ratios.extend(np.median(builds, axis=(0, 2)))
    case = "the worst of some models on two threads, 1,000 to 100,000 agents"
    keep("multiples", case, {"ratio": float(max(ratios)), "against": "one thread"})
