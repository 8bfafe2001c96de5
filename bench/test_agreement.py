"""Each peer gives the engine's result on the same pairs."""

import numpy as np
import pytest
from contenders import NU, far_population, pairing_of, population
from numpy.testing import assert_allclose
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
