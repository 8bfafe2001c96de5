"""Scenario files against the same economies in Python."""

import pickle
from importlib import resources

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from support import DATA, fingerprint

import whatbywhat as ww

STARTER = (resources.files("whatbywhat._cli") / "starter.toml").read_text()
EVERYTHING = DATA / "format-1" / "scenario.toml"


@pytest.fixture
def read(tmp_path):
    def read(content, overrides=None):
        path = tmp_path / "scenario.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ww.Scenario(path, overrides)

    return read


def assert_same_run(first, second):
    first.run(5)
    second.run(5)
    assert fingerprint(first) == fingerprint(second)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_starter_is_the_papers_money_economy(read, encoding):
    scenario = read(STARTER.replace("\n", "\r\n").replace(" = ", "\xa0= ").encode(encoding))
    assert_same_run(scenario(rate=0.9), ww.paper.money(agents=1000, rate=0.9, seed=1))


def test_every_operation_and_belief():
    scenario = pickle.loads(pickle.dumps(ww.Scenario(EVERYTHING)))
    population = ww.Population(
        [[1, 2, 3], [4, 1.5, 2], [2, 2, 1], [3, 1, 4], [1, 1, 2], [2.5, 3, 1]],
        [1, 1, 1],
        utility=ww.Mixed([0.2, 0.3, 0.4, 0.5, 0.6, 0.7], ["wheat", "rye"], {"iron": 2}),
        products=["wheat", "rye", "iron"],
    )
    recipes = [ww.Recipe({"wheat": 0.9}, "rye"), ww.Recipe({"rye": 0.4, "wheat": 0.5}, "iron")]
    beliefs = [
        ww.LastPrice(),
        ww.RandomWalk(0.02, shared=False),
        ww.Speculation(0.1, 0.2),
        ww.OwnPrices(0.1),
        ww.TrendFollowing(0.5, 3),
    ]
    mix = ww.BeliefMix(beliefs, [0, 1, 2, 3, 4, 0])
    operations = [
        ww.Shock("iron", 0.1),
        ww.Growth({"wheat": 0.02, 2: 0.01}),
        ww.Decay([0.01, 0.02, 0]),
        ww.Produce(recipes, skills=[[1, 0], [0, 1], [1, 1], [0, 0], [1, 0], [0, 1]], cap=0.5),
        ww.MarketMaker("rye", "wheat", price=1.2, beliefs=mix, inventory=[5, 5]),
        ww.BestOf(
            ww.Barter(network=[(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)], exact=True),
            ww.TradeAtRate("iron", "wheat", 1.1),
        ),
    ]
    assert_same_run(scenario(), ww.Economy(population, operations, seed=7))


def test_values_drawn_by_agent(read):
    changes = {"utility.nu": {"uniform": [0.2, 0.4]}, "operations.0.skills": {"shares": [1, 3]}}
    economy = read(STARTER, changes)()
    nu, skills = economy.population.utility.nu, economy.operations[0].skills
    assert 0.2 < nu.min() < 0.21
    assert 0.39 < nu.max() < 0.4
    assert_array_equal(skills.sum(axis=0), [250, 750])
    assert abs(np.corrcoef(nu, skills[:, 0])[0, 1]) < 0.12
    assert not np.array_equal(read(STARTER, changes)(seed=2).operations[0].skills, skills)


@pytest.mark.parametrize("rates", ["prices = [1, 2]", "matrices = [[1, 2], [0.5, 1]]"])
def test_agents_written_out(read, rates):
    text = f"""operations = [{{type = "Barter"}}]
utility = {{type = "CobbDouglas"}}
[population]
inventories = [[1, 2], [3, 4]]
{rates}"""
    assert_array_equal(read(text)().population.prices, [[1, 2], [1, 2]])


def test_a_scenario_is_a_sweeps_factory(read):
    scenario = read(STARTER, {"agents": 10})
    runs = ww.sweep(scenario, {"nu": [0.2, 0.3]}, steps=3, seed=1).isel(
        nu=1, replicate=0, drop=True
    )
    alone = scenario(nu=0.3, seed=int(runs.run_seed)).run(3)
    xr.testing.assert_equal(runs[list(alone)], alone)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[population]", "[populaton]", "did you mean 'population'"),
        ("steps =", "stpes =", "run: unknown key 'stpes'; did you mean 'steps'"),
        ("inventories =", "inventory =", "population: .*did you mean 'inventories'"),
        ('"Barter"', '"barter"', "operations.1: .*did you mean 'Barter'"),
        ('type = "Barter"', 'typ = "Barter"', "operations.1: .*did you mean 'type'"),
        ("# exact = true", "exakt = true", "operations.1: .*did you mean 'exact'"),
        ("# exact = true", "exact = True", "line 4\\d.*in lower case"),
        ('output = "iron"', 'outptu = "iron"', "operations.0.recipes.0: .*did you mean 'output'"),
        ('output = "iron"', 'output = "irn"', "did you mean 'iron'"),
        ('parameter = "nu"', 'parameter = "mu"', "no parameter 'mu'"),
        ('parameter = "nu"', 'paramter = "nu"', "utility.nu: .*did you mean 'parameter'"),
        ('parameter = "nu"', 'column = "nu"', "needs a population from a csv"),
        ("nu = 0.1", "nu = 0,1", "line 7.*decimals with a point"),
        ("nu = 0.1", "nu = 1.1", "utility: nu must be between"),
        ('"CES"', "\u201cCES\u201d", "straight quotes"),
        ('"CES"', '"CustomUtility"', "only from Python"),
        ("# csv =", "csv =", "cannot be given together with 'csv'"),
        ("format = 1", "format = 2", "newer whatbywhat"),
    ],
)
def test_mistakes_are_placed(read, old, new, message):
    with pytest.raises(ValueError, match=f"scenario.toml: .*{message}"):
        read(STARTER.replace(old, new, 1))()


@pytest.mark.parametrize("edges", ["0,1\n1,2\n", "from;to\r\n0;1\r\n\r\n2;1\r\n", "0 1\n1  2\n"])
def test_edge_lists(read, tmp_path, edges):
    (tmp_path / "edges.csv").write_text(edges, encoding="utf-8-sig")
    barter = read(STARTER.replace("# network", "network"))().operations[1]
    assert_array_equal(barter.network.edges, [[0, 1], [1, 2]])


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ("0,1\n1,1000\n", "row 2, column 2: '1000' is no agent's number"),
        ("from,to\nx,y\n0,1\n", "row 2, column 1: 'x'"),
        ("from,to\n", "holds no edges"),
    ],
)
def test_faults_in_an_edge_list(read, tmp_path, edges, message):
    (tmp_path / "edges.csv").write_text(edges)
    with pytest.raises(ValueError, match=message):
        read(STARTER.replace("# network", "network"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[population]", "[populace]", "did you mean 'population'"),
        ("[parameters]", "[parameters]\nclass = 1", "'class' cannot name a parameter"),
        ("[run]", "[run]\nformat = 1", "at the top of the file"),
    ],
)
def test_a_fault_of_the_outline_is_named(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(STARTER.replace(f"\n{old}", f"\n{new}"))
    with pytest.raises(ValueError, match=message):
        ww.Scenario(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("path", "message"), [("mu", "no parameter 'mu'"), ("operations.9.cap", "count from 0 to")]
)
def test_an_override_must_lead_somewhere(tmp_path, path, message):
    (tmp_path / "s.toml").write_text(STARTER)
    with pytest.raises(ValueError, match=message):
        ww.Scenario(tmp_path / "s.toml", {path: 0.5})
