"""Each peer gives the engine's result: on the same pairs, or within the spread over seeds."""

import numpy as np
import pandas as pd
import pytest
from bam import bam
from bam_statistics import measures_of, ten_measures
from contenders import NU, far_population, pairing_of, population
from lengnick import lengnick
from mark0 import mark0
from numpy.testing import assert_allclose
from peers import macro
from peers.jax_peer import JaxBarter
from peers.mesa_peer import MesaBarter
from peers.numba_peer import NumbaBarter, NumbaMarket, NumbaMoney, NumbaNetwork, NumbaPrunedBarter
from peers.numpy_peer import NumpyBarter

import whatbywhat as ww
from whatbywhat._core import engine


def assert_agrees(kind, start, operations):
    agents, economy = len(start), ww.Economy(start, operations, seed=1)
    peer = kind(start.inventories, start.prices, NU)
    order = np.empty(agents + engine.ID_SLACK, np.uint32)
    for step in (1, 2, 3):
        engine.matching(pairing_of(agents), step, order)
        peer.meet(order[:agents].astype(np.int64).reshape(2, -1).T)
        economy.step()
    assert_allclose(peer.inventories, economy.population.inventories, rtol=1e-10)


@pytest.mark.parametrize(
    "kind", [NumbaBarter, NumbaPrunedBarter, NumpyBarter, JaxBarter, MesaBarter]
)
@pytest.mark.parametrize("make", [population, far_population])
@pytest.mark.parametrize(("agents", "products"), [(100, 3), (1000, 3), (200, 16), (20, 256)])
def test_barter(kind, make, agents, products):
    assert_agrees(kind, make(agents, products), [ww.Barter()])


def test_production_and_barter():
    economy = ww.paper.money(agents=1000, inventories=[(1, 2)] * 3, seed=1)
    assert_agrees(NumbaMoney, economy.population, economy.operations)


def test_market():
    economy = ww.paper.bubble(nu=NU, seed=1)
    peer = NumbaMarket(economy.population.inventories, economy.population.prices, NU)
    for _ in range(3):
        economy.step()
        peer.trade(economy.population.log_prices[:, 1] - np.log(peer.price))
    assert_allclose(peer.state[:, :2], economy.population.inventories, rtol=1e-10)


def test_network_matchings_are_maximal():
    start, edges = population(500, 3), np.random.default_rng(1).integers(500, size=(900, 2))
    edges = edges[edges[:, 0] != edges[:, 1]]
    matched = NumbaNetwork(start.inventories, start.prices, NU, edges).match()
    assert len(set(matched)) == len(matched)
    assert set(map(frozenset, matched.reshape(-1, 2))) <= set(map(frozenset, edges))
    assert np.isin(edges, matched).any(axis=1).all()


# By the event after which bamengine is looked at, what is read there.
READINGS = {
    "firms_decide_vacancies": lambda run: {"vacancies": run.emp.n_vacancies.sum()},
    "update_avg_mkt_price": lambda run: {
        "unemployment": 1 - run.wrk.employed.mean(),
        "mean_wage": run.wrk.wage[run.wrk.employed].mean(),
        "price_level": run.ec.avg_mkt_price,
        "output": run.prod.production.copy(),
    },
    "mark_bankrupt_banks": lambda run: {
        "exits": len(run.ec.exiting_firms),
        "bank_failures": len(run.ec.exiting_banks),
    },
}


def measures_of_bamengine(seed):
    run, series = macro.bamengine_with(100, seed), {}
    for _ in range(1000):
        run.t += 1
        for event in run.pipeline.events:
            event.execute(run)
            for name, value in READINGS.get(event.name, lambda _: {})(run).items():
                series.setdefault(name, []).append(value)
    return ten_measures(**{name: np.array(values) for name, values in series.items()})


def test_bam(quick, keep):
    count = 6 if quick else 40
    theirs = pd.DataFrame(map(measures_of_bamengine, range(count)))
    ours = pd.DataFrame(measures_of(bam(seed)) for seed in range(200))
    summary = [ours.mean(), ours.std(), theirs.mean(), theirs.std()]
    for name, numbers in pd.concat(summary, axis=1).iterrows():
        keep("agreement", name, numbers.tolist())
    errors = (ours.mean() - theirs.mean()) / (ours.std() * np.sqrt(1 / count + 1 / len(ours)))
    assert (errors.abs() < 4).all(), errors


@pytest.mark.parametrize("peer", [macro.numba_lengnick_from, macro.mesa_lengnick_from])
def test_lengnick(peer, quick):
    first, months = (0, 100) if quick and peer is macro.mesa_lengnick_from else (500, 1000)
    advance = peer(lengnick())
    if first:
        advance(first)
    ours = [lengnick(seed).run(first + months).jobless[first + 1 :].mean() for seed in range(12)]
    assert abs(advance(months) - np.mean(ours)) < 4 * np.std(ours, ddof=1)


@pytest.mark.parametrize("debt_limit", [1.0, 5.0])
def test_mark0(debt_limit):
    parameters = {"hiring": 2.0, "debt_limit": debt_limit, "choosiness": 2.0}
    theirs = macro.numba_mark0_from(mark0(), parameters)(5000)
    ours = [mark0(seed, **parameters).run(5000).unemployment[1:].mean() for seed in range(12)]
    assert abs(theirs - np.mean(ours)) < 4 * np.std(ours, ddof=1)
