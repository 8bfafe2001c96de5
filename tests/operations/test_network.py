"""Barter on a graph."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
from support import fingerprint, matching

import whatbywhat as ww
from whatbywhat._bridge.streams import stream_of
from whatbywhat._core import engine
from whatbywhat.operations.network import neighbour_lists


def matchings(graph, steps):
    lists = neighbour_lists(ww.Barter(network=graph).network.edges, len(graph))
    pairing = engine.NetworkPairing(*lists, stream_of(1, "pair"))
    return [matching(pairing, len(graph), step) for step in range(steps)]


def outcome(network, names=None):
    start = ww.paper.relaxation(agents=6, seed=1).population
    named = ww.Population(start.inventories, start.prices, utility=start.utility, names=names)
    economy = ww.Economy(named, [ww.Barter(network=network)], seed=1)
    economy.run(5)
    return fingerprint(economy)


@pytest.mark.parametrize(("agents", "edges"), [(31, 20), (200, 3000), (5001, 9000)])
def test_matchings_are_maximal(agents, edges):
    graph = nx.gnm_random_graph(agents, edges, seed=1)
    for pairs, singles in matchings(graph, 3):
        assert sorted([*pairs.ravel(), *singles]) == list(range(agents))
        assert all(graph.has_edge(*pair) for pair in pairs)
        assert not graph.subgraph(singles).edges


@pytest.mark.parametrize("graph", [nx.cycle_graph(7), nx.star_graph(9), nx.complete_graph(9)])
def test_equivalent_edges_are_equally_likely(graph):
    counts = Counter(frozenset(pair) for pairs, _ in matchings(graph, 6000) for pair in pairs)
    assert len(counts) == len(graph.edges)
    assert scipy.stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_low_numbers_have_no_advantage_on_a_large_ring():
    left_out = np.concatenate([singles for _, singles in matchings(nx.cycle_graph(6000), 200)])
    for groups in (left_out // 500, left_out % 16):
        assert scipy.stats.chisquare(np.bincount(groups)).pvalue > 1e-3
    assert len(left_out) / (200 * 6000) == pytest.approx(0.1233, abs=0.002)


def test_every_form_of_a_graph_gives_the_same_run():
    graph, names = nx.path_graph(6), list("abcdef")
    edges = np.array(graph.edges)
    expected = outcome(graph)
    assert outcome(edges.tolist()) == outcome(edges[::-1, ::-1].astype(float)) == expected
    assert outcome(nx.to_scipy_sparse_array(graph)) == outcome(nx.MultiDiGraph(graph)) == expected
    assert outcome([*edges, (2, 2), (1, 0)]) == expected
    labelled = nx.Graph([(names[b], names[a]) for a, b in edges[::-1]])
    assert outcome(labelled, names) == expected


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ([(0, 6)], "names agent 6"),
        ([(0, -1)], "no agent's number"),
        ([(0, 1.5)], "no agent's number"),
        ([(1, 1)], "nobody can meet"),
        (np.ones((6, 6)), "argwhere"),
        (nx.to_scipy_sparse_array(nx.path_graph(5)), "5 nodes for 6 agents"),
    ],
)
def test_bad_networks(network, message):
    with pytest.raises(ValueError, match=message):
        outcome(network)


def test_components_settle_on_their_own_prices():
    graph = nx.disjoint_union_all([nx.complete_graph(10), nx.complete_graph(11), nx.empty_graph(1)])
    holdings = np.random.default_rng(1).uniform(1, 2, (22, 2))
    holdings[:10, 0] *= 3
    start = ww.Population(holdings, [1, 1], utility=ww.CES(0.3))
    economy = ww.Economy(start, [ww.Barter(network=graph)], seed=1)
    assert economy.run(2000, until_gain=1e-24).equilibrium
    for part in (slice(0, 10), slice(10, 21)):
        totals = holdings[part].sum(axis=0)
        assert_allclose(economy.population.prices[part, 1], totals[0] / totals[1], rtol=1e-9)
    assert_array_equal(economy.population.inventories[21], holdings[21])
    assert_array_equal(economy.population.prices[21], [1, 1])


@pytest.mark.parametrize("seed", range(3))
def test_relaxation_slows_as_the_spectral_gap_closes(seed):
    small_world = nx.connected_watts_strogatz_graph(60, 4, 0.2, seed=seed)
    gaps, times = [], []
    for graph in (nx.complete_graph(60), small_world, nx.cycle_graph(60)):
        gaps.append(nx.normalized_laplacian_spectrum(graph)[1])
        history = ww.paper.relaxation(agents=60, network=graph, seed=seed).run(10_000)
        times.append(int(history.step[history.var_log_price[:, 1] > 1e-12][-1]))
    assert gaps[0] > 3 * gaps[1] > 9 * gaps[2]
    assert 4 * times[0] < 2 * times[1] < times[2] < 10_000
