"""Labels from pandas, and graphs' nodes, are matched with the agents and products they name."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from support import fingerprint

import whatbywhat as ww

NAMES, PRODUCTS = ["w", "x", "y", "z"], ["wheat", "iron", "gold"]
HELD = np.array([[1.0, 9, 2], [9, 1, 3], [2, 7, 4], [7, 3, 5]])
BY_AGENT, BY_PRODUCT = np.array([0.1, 0.2, 0.3, 0.4]), np.array([0.15, 0.25, 0.35])


class Plain:
    agent = product = table = staticmethod(np.asarray)


class Shuffled:
    """The same values, labelled and out of order."""

    @staticmethod
    def agent(values):
        return (pd.DataFrame if np.ndim(values) == 2 else pd.Series)(values, NAMES).iloc[
            [2, 0, 3, 1]
        ]

    @staticmethod
    def product(values):
        return pd.Series(list(values), PRODUCTS).iloc[[2, 0, 1]]

    @staticmethod
    def table(values):
        return pd.DataFrame(values, NAMES, PRODUCTS).iloc[[3, 1, 0, 2], [1, 2, 0]]


def people(inventories=HELD, prices=BY_PRODUCT, utility=None, names=NAMES, **options):
    utility = utility or ww.CES(0.5)
    return ww.Population(
        inventories, prices, utility=utility, products=PRODUCTS, names=names, **options
    )


def outcome(population, *operations):
    economy = ww.Economy(population, [*operations, ww.Barter()], seed=1)
    economy.run(3)
    return fingerprint(economy)


def market(beliefs):
    return outcome(people(), ww.MarketMaker("iron", "wheat", price=1, beliefs=beliefs))


def assigned(name, values):
    population = people()
    setattr(population, name, values)
    return outcome(population)


def from_matrix(label):
    matrix = BY_PRODUCT / BY_PRODUCT[:, None]
    if label is Shuffled:
        matrix = pd.DataFrame(matrix, PRODUCTS, PRODUCTS).iloc[[2, 1, 0], [1, 0, 2]]
    return outcome(
        ww.Population.from_matrices(HELD, matrix, utility=ww.CES(0.5), products=PRODUCTS)
    )


def drawn(label):
    ranges = label.product([(1, 2), (3, 4), (5, 6)])
    options = {"utility": ww.CES(0.5), "products": PRODUCTS, "seed": 1}
    return outcome(ww.Population.random(4, ranges, ranges, **options))


RECIPES = [ww.Recipe({"wheat": 0.5}, "iron"), ww.Recipe({"iron": 0.5}, "gold")]
ARGUMENTS = {
    "inventories": lambda by: outcome(people(by.table(HELD))),
    "prices": lambda by: outcome(people(prices=by.table(1 / HELD))),
    "one row of prices": lambda by: outcome(people(prices=by.product(BY_PRODUCT))),
    "floor": lambda by: outcome(people(floor=by.product([3, 4, 5]))),
    "assigned inventories": lambda by: assigned("inventories", by.table(HELD**2)),
    "assigned prices": lambda by: assigned("prices", by.table(HELD)),
    "matrices": from_matrix,
    "ranges": drawn,
    "nu": lambda by: outcome(people(utility=ww.CES(by.agent(BY_AGENT)))),
    "weights": lambda by: outcome(people(utility=ww.CobbDouglas(by.table(HELD)))),
    "weights by product": lambda by: outcome(people(utility=ww.CobbDouglas(by.product([1, 2, 3])))),
    "substitutes": lambda by: outcome(people(utility=ww.Mixed(0.5, by.table(HELD > 2)))),
    "a mask": lambda by: outcome(people(utility=ww.Mixed(0.5, by.product([True, True, False])))),
    "amplitude": lambda by: outcome(people(), ww.Shock("iron", by.agent(BY_AGENT))),
    "rates": lambda by: outcome(people(), ww.Decay(by.product(BY_PRODUCT))),
    "price": lambda by: outcome(people(), ww.BestOf(ww.TradeAtRate(1, 0, by.agent(BY_AGENT)))),
    "skills": lambda by: outcome(people(), ww.Produce(RECIPES, skills=by.agent(HELD[:, :2] > 5))),
    "mu": lambda by: market(ww.Speculation(by.agent(BY_AGENT), 0.1)),
    "kinds": lambda by: market(
        ww.BeliefMix([ww.LastPrice(), ww.OwnPrices(by.agent(BY_AGENT))], by.agent([1, 1, 0, 0]))
    ),
    "wealth": lambda by: ww.stats.wealth_shares(people(), by.product(BY_PRODUCT)).tolist(),
}


@pytest.mark.parametrize("argument", ARGUMENTS)
def test_labels_are_honoured(argument):
    assert ARGUMENTS[argument](Shuffled) == ARGUMENTS[argument](Plain)


def test_a_series_may_stand_for_a_mapping():
    rates, inputs = {"gold": 0.1}, {"gold": 0.2, "wheat": 0.3}
    both = [
        outcome(people(), ww.Growth(kind(rates)), ww.Produce([ww.Recipe(kind(inputs), "iron")]))
        for kind in (dict, pd.Series)
    ]
    assert both[0] == both[1]


def test_a_makers_inventory_and_a_data_array():
    stocks = pd.Series({"wheat": 2, "iron": 1})
    maker = ww.MarketMaker("iron", "wheat", price=1, beliefs=ww.LastPrice(), inventory=stocks)
    assert maker.inventory == (1, 2)
    prices = xr.DataArray([4, 1, 2], {"product": ["gold", "wheat", "iron"]})
    assert_array_equal(people(prices=prices).prices[0], [1, 2, 4])


def test_without_names_the_holdings_own_labels_count():
    frame = pd.DataFrame(HELD, [7, 5, 6, 4], PRODUCTS)
    nu, prices = pd.Series(BY_AGENT, frame.index), pd.Series([1, 2, 4], PRODUCTS)
    population = ww.Population(frame, prices[::-1], utility=ww.CES(nu.sort_index()))
    assert_array_equal(population.utility.nu, BY_AGENT)
    assert_array_equal(population.prices[0], [1, 2, 4])


def test_labels_that_name_nothing_go_by_position():
    frame = pd.DataFrame(HELD, columns=["x1", "x2", "x3"])
    assert outcome(people(frame, utility=ww.CES(pd.Series(BY_AGENT)))) == outcome(
        people(utility=ww.CES(BY_AGENT))
    )


@pytest.mark.parametrize(
    ("index", "names", "message"),
    [
        (["w", "x", "y", "q"], NAMES, "none for agent 'z'"),
        (["w", "x", "y", "y"], NAMES, "'y' twice"),
        ([2, 0, 1, 3], None, "could name agents, or be row numbers"),
        (None, ["3", "0", "2", "1"], "could name agents, or be row numbers"),
    ],
)
def test_doubtful_labels_are_refused(index, names, message):
    with pytest.raises(ValueError, match=message):
        people(utility=ww.CES(pd.Series(BY_AGENT, index)), names=names)


def linked(network, names=None):
    economy = ww.Economy(people(names=names), [ww.Barter(network=network)])
    return economy.operations[0].network.edges.tolist()


IDS = ["40", "10", "30", "20"]


@pytest.mark.parametrize(
    ("network", "names"),
    [
        (nx.parse_edgelist(["0 3", "1 2"]), None),
        (nx.parse_edgelist(["0 3", "1 2"]), NAMES),
        (nx.Graph([(0.0, 3.0), (1.0, 2.0)]), None),
        (nx.Graph([(1, 4), (2, 3)]), None),
        (nx.parse_edgelist(["5 900", "6 70"]), None),
        (nx.Graph([(40, 20), (10, 30)]), IDS),
        (nx.parse_edgelist(["3 1", "0 2"]), ["3", "0", "2", "1"]),
        ([(40, 20), (10, 30)], IDS),
        ([(4 * 10**10, 2), (1, 3)], [str(4 * 10**10), "1", "3", "2"]),
        ([("w", "z"), ("y", "x")], NAMES),
        (pd.DataFrame({"weight": [2, 1], "target": [3, 2], "source": [0, 1]}), None),
        (pd.DataFrame(np.eye(4)[::-1], NAMES, NAMES).iloc[[1, 0, 3, 2], [0, 2, 1, 3]], NAMES),
    ],
)
def test_nodes_link_the_agents_that_they_name(network, names):
    assert linked(network, names) == [[0, 3], [1, 2]]


@pytest.mark.parametrize(
    ("network", "names", "message"),
    [
        (nx.Graph([(0, 3), (1, 2)]), ["3", "0", "2", "1"], "names or their positions"),
        ([(1, 2)], ["1", "2", "3", "4"], "names or their positions"),
        ([(40, 50)], IDS, "node 50, which is no agent's name"),
        (nx.Graph([("w", "q")]), NAMES, "node 'q', which is no agent's name"),
    ],
)
def test_doubtful_nodes_are_refused(network, names, message):
    with pytest.raises(ValueError, match=message):
        linked(network, names)


def test_a_network_of_ids_survives_a_checkpoint(tmp_path):
    names = ["3", "0", "2", "1"]
    economy = ww.Economy(people(names=names), [ww.Barter(network=[("0", "3"), ("0", "1")])])
    economy.save(tmp_path / "c.npz")
    edges = ww.Economy.load(tmp_path / "c.npz").operations[0].network.edges
    assert edges.tolist() == [[0, 1], [1, 3]]
