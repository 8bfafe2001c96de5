"""The theory of relaxation, against closed forms and against runs."""

import math

import networkx as nx
import numpy as np
import pytest

import whatbywhat as ww
from whatbywhat.theory import spectrum


def equals(agents, utility=None):
    near = [(1, 1.05)] * 2
    utility = utility or ww.CobbDouglas()
    return ww.Population.random(agents, near, [(1, 1)] * 2, utility=utility, seed=1)


def measured(population, network, steps, exact=False):
    rates = []
    for seed in range(9):
        economy = ww.Economy(population, [ww.Barter(network=network, exact=exact)], seed=seed)
        variances = economy.run(steps).var_log_price.values[1:, 1]
        first, last = np.argmax(variances < 1e-16), np.argmax(variances < 1e-24)
        rates.append(math.log(variances[first] / variances[last]) / (last - first))
    return np.median(rates)


GRAPHS = {
    "ring": nx.cycle_graph(64),
    "lattice": nx.grid_2d_graph(8, 8, periodic=True),
    "small world": nx.connected_watts_strogatz_graph(64, 4, 0.1, seed=1),
    "regular": nx.random_regular_graph(4, 64, seed=1),
    "star": nx.star_graph(63),
    "complete": nx.complete_graph(64),
    "random pairing": None,
}


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("utility", [ww.CobbDouglas([1, 2]), ww.CES(0.3)], ids=repr)
def test_within_a_tenth_of_the_measured_rate(name, utility):
    population = equals(64, utility)
    predicted = ww.theory.relaxation_rate(population, GRAPHS[name])
    found = measured(population, GRAPHS[name], int(70 / predicted))
    assert predicted == pytest.approx(found, rel=0.1)


@pytest.mark.parametrize("exact", [False, True])
def test_unequal_wealth(exact):
    wealth = np.random.default_rng(1).lognormal(0, 0.5, (64, 1))
    population = ww.Population(wealth * equals(64).inventories, [1, 1], utility=ww.CobbDouglas())
    predicted = ww.theory.relaxation_rate(population, GRAPHS["lattice"], exact=exact)
    assert predicted == pytest.approx(measured(population, GRAPHS["lattice"], 900, exact), rel=0.1)


@pytest.mark.parametrize("agents", [4, 64, 10**5])
def test_random_pairing_has_the_rate_of_gossip(agents):
    population = ww.Population(np.ones((agents, 2)), [1, 1], utility=ww.CobbDouglas())
    expected = -math.log(1 - agents / (2 * (agents - 1)))
    assert ww.theory.relaxation_rate(population) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    "graph", [nx.random_regular_graph(4, 600, seed=1), nx.cycle_graph(600)], ids=["regular", "ring"]
)
def test_sparse_algebra_agrees_with_dense(graph, monkeypatch):
    dense = ww.theory.relaxation_rate(equals(600), graph)
    monkeypatch.setattr(spectrum, "_MOST_DENSE", 0)
    monkeypatch.setattr(spectrum, "_LANCZOS_CHECKS", (60, 120, 240))  # too few for the ring
    assert ww.theory.relaxation_rate(equals(600), graph) == pytest.approx(dense, rel=0.01)


def test_a_network_in_parts():
    graph = nx.disjoint_union_all([nx.cycle_graph(5), nx.path_graph(4), nx.empty_graph(1)])
    with pytest.warns(RuntimeWarning, match="falls into 3 parts"):
        assert ww.theory.relaxation_rate(equals(10), graph) == 0


def test_prices_never_agree_at_a_high_nu():
    population = equals(100, ww.CES(0.9))
    with pytest.warns(RuntimeWarning, match="overshoot"):
        assert ww.theory.relaxation_rate(population) == 0
    assert ww.Economy(population, [ww.Barter()], seed=1).run(500).var_log_price[-1, 1] > 1e-8


@pytest.mark.parametrize(
    ("population", "message"),
    [
        (ww.paper.money(seed=1).population, "two products"),
        (equals(2, ww.CES([0.1, 0.2])), "one CES or CobbDouglas"),
        (equals(2, ww.CobbDouglas([[1, 2], [2, 1]])), "one CES or CobbDouglas"),
    ],
)
def test_beyond_its_reach(population, message):
    with pytest.raises(ValueError, match=message):
        ww.theory.relaxation_rate(population)


def test_the_extremes():
    def rate(*wealth):
        population = ww.Population(np.outer(wealth, [1, 1]), [1, 1], utility=ww.CobbDouglas())
        return ww.theory.relaxation_rate(population)

    assert rate(1, 1) == math.inf
    with pytest.raises(ValueError, match="too small to compute"):
        rate(1e-100, 1, 1e30)
