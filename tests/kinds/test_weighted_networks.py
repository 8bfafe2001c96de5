"""Networks with weights and directions."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from kinds.shops import agents, both_ways, columns
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from support import polars as pl

import whatbywhat as ww

NAMES = ["a", "b", "c", "d"]
LOANS = [("a", "b", 3.0), ("c", "a", 0.5), ("a", "d", 2.0), ("a", "b", 4.0)]
OWED = np.array([[0, 7, 0, 2], [0, 0, 0, 0], [0.5, 0, 0, 0], [0, 0, 0, 0]])
FRAME = pd.DataFrame(LOANS, columns=["lender", "borrower", "amount"]).assign(year=2020)


def write_row(agent, world):
    for neighbour, weight in world.neighbours(agent):
        agent.row[neighbour.index] += weight


def matrix_of(network, rule=ww.Rule, **options):
    banks = ww.Population.from_attributes({"row": np.zeros((4, 4))}, names=NAMES)
    economy = ww.Economy(banks, [rule(write_row, network=network)], **options)
    economy.step()
    return economy.population.attributes["row"]


def graph(kind=nx.MultiDiGraph, weight="weight"):
    made = kind()
    made.add_weighted_edges_from(LOANS, weight)
    return made


FORMS = {
    "rows": lambda: ww.Network(LOANS, directed=True),
    "rows and weights": lambda: ww.Network(
        [row[:2] for row in LOANS], weight=FRAME.amount, directed=True
    ),
    "pandas": lambda: ww.Network(FRAME, weight="amount", directed=True),
    "Polars": lambda: ww.Network(
        pl.from_pandas(FRAME), source="lender", target="borrower", weight="amount", directed=True
    ),
    "a bare graph": graph,
    "a graph's attribute": lambda: ww.Network(graph(weight="loan"), weight="loan"),
    "a bare sparse matrix": lambda: sparse.csr_array(OWED),
    "a dense matrix": lambda: ww.Network(OWED),
    "a labelled matrix": lambda: ww.Network(pd.DataFrame(OWED, NAMES, NAMES).iloc[::-1, ::-1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_edges(form):
    assert_array_equal(matrix_of(FORMS[form]()), OWED)


@both_ways
@pytest.mark.parametrize("rule", [ww.Rule, ww.TurnRule])
def test_an_edge_of_a_list_leads_both_ways(rule, compiled):
    assert_array_equal(matrix_of(LOANS, rule, compiled=compiled), OWED + OWED.T)


def test_directions_can_be_dropped():
    assert_array_equal(matrix_of(ww.Network(graph(), directed=False)), OWED + OWED.T)
    assert_array_equal(matrix_of(ww.Network(OWED + OWED.T, directed=False)), OWED + OWED.T)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (FRAME.to_csv(index=False), {"weight": "amount"}),
        (FRAME.to_csv(sep=";", decimal=","), {"weight": "amount"}),
        (FRAME.rename(columns={"amount": "Weight"}).to_csv(sep="\t", index=False), {}),
        ("".join(f"{a} {b} {size}\n" for a, b, size in LOANS), {}),
        (
            FRAME.iloc[:, ::-1].to_csv(index=False, header=False),
            {"source": 4, "target": 3, "weight": 2},
        ),
    ],
)
def test_a_file_gives_them_too(text, options, tmp_path):
    (tmp_path / "loans.csv").write_text(text)
    assert_array_equal(
        matrix_of(ww.Network(tmp_path / "loans.csv", directed=True, **options)), OWED
    )


def test_a_column_that_may_hold_the_weights_is_not_dropped_in_silence(tmp_path):
    FRAME.to_csv(tmp_path / "loans.csv")
    for edges in (FRAME, tmp_path / "loans.csv"):
        with pytest.warns(UserWarning, match="weighs 1, and its column 'amount' is not used"):
            assert matrix_of(ww.Network(edges, directed=True)).sum() == len(LOANS)


def exposure(agent, world):
    total = 0.0
    for neighbour, weight in world.neighbours(agent):
        total += weight * neighbour.x
    return total


def test_sums_over_neighbours_are_a_matrix_product():
    def spread(agent, world):
        agent.x = exposure(agent, world)

    rng = np.random.default_rng(1)
    matrix, x = sparse.random_array((20_000, 20_000), density=2e-4, rng=rng), rng.random(20_000)
    steps = [ww.Total("all", exposure, network=matrix), ww.Rule(spread, network=matrix)]
    economy = ww.Economy(agents(x=x), steps, world={"all": 0.0}, threads=3)
    economy.run(2)
    assert_allclose(economy.population.attributes["x"], matrix @ (matrix @ x), rtol=1e-13)
    assert economy.world["all"] == pytest.approx((matrix @ (matrix @ x)).sum())


@both_ways
def test_neighbours_are_a_sequence_of_any_agent(compiled):
    def look(agent, world):
        edges = world.neighbours(agent)
        agent.count = len(edges)
        if len(edges):
            last, weight = edges[-1]
            agent.far = weight + 10 * len(world.neighbours(last))

    rule = ww.Rule(look, network=ww.Network(OWED))
    economy = ww.Economy(agents(count=[9] * 4, far=0.0), [rule], compiled=compiled)
    economy.step()
    assert columns(economy) == {"count": [2, 0, 1, 0], "far": [2, 0, 20.5, 0]}


def test_a_peer_is_drawn_by_weight_along_an_outgoing_edge():
    def count(agent, peer, world):
        agent.row[peer.index] += 1

    rule = ww.PeerRule(count, network=ww.Network(OWED))
    economy = ww.Economy(agents(row=np.zeros((4, 4), int)), [rule], seed=1)
    economy.run(9000, every=9000)
    counts = economy.population.attributes["row"]
    assert_array_equal(counts > 0, OWED > 0)
    assert stats.binomtest(counts[0, 1], 9000, 7 / 9).pvalue > 1e-3


def test_a_matching_takes_a_network_without_weights_or_directions():
    start = ww.Population.random(4, [(1, 2)] * 2, [(1, 2)] * 2, utility=ww.CES(0.5), seed=1)

    def run(network):
        return ww.Economy(start, [ww.Barter(network=network)], seed=1).run(5).mean_log_price

    path = [(0, 1), (1, 2), (2, 3)]
    assert_array_equal(run(ww.Network(path)), run(path))
    with pytest.raises(ValueError, match="has directions, which a matching"):
        run(ww.Network(path, directed=True))
    with pytest.raises(ValueError, match="has weights, which a matching"):
        run(ww.Network(path, weight=[1, 2, 3]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ww.Network(FRAME, weight="size"), "weight names no column 'size'"),
        (lambda: ww.Network(FRAME, source="lender"), "both or neither"),
        (lambda: ww.Network(FRAME.set_axis(list("wxyz"), axis=1)), "any two could be the ends"),
        (lambda: ww.Network(LOANS, weight=[1, 2]), "2 numbers for 4 edges"),
        (lambda: ww.Network([("a", "b", np.nan)]), "weight must be finite"),
        (lambda: ww.Network(graph(), weight="loan"), "does not have"),
        (lambda: ww.Network([("a", "e", 1.0)]), "'e'"),
        (lambda: ww.Network(np.ones((5, 5))), "5 nodes"),
        (lambda: None, "network"),
    ],
)
def test_refusals(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        matrix_of(make())


def test_a_peer_cannot_be_drawn_by_a_negative_weight():
    rule = ww.PeerRule(lambda agent, peer, world: None, network=ww.Network(-OWED))
    with pytest.raises(ValueError, match="negative"):
        ww.Economy(agents(x=[0] * 4), [rule])
