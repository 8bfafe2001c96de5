"""Agents without goods, the world's variables, and inequality of an attribute."""

import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww
from whatbywhat._cli import main


def grow(agent, world):
    agent.wealth *= math.exp(world.normal(-0.002, 0.063))
    agent.wealth += world.rate * (world.total / world.agents - agent.wealth)
    agent.visits[world.integer(2)] += 1


def remember(world):
    world.lags = (world.total, world.lags[0])
    world.rounds += 1


def model(*, seed=1, rate=0.004, agents=5001, threads=None):
    columns = {"wealth": 1.0, "visits": np.zeros((agents, 2), int), "town": np.arange(agents) % 2}
    steps = [
        ww.Total("total", "wealth"),
        ww.Rule(grow, parameters={"rate": rate}),
        ww.Total("visits", "visits"),
        ww.WorldRule(remember),
    ]
    world = {"total": 0, "lags": [0, 0], "rounds": 0, "visits": [0, 0]}
    people = ww.Population.from_attributes(columns)
    return ww.Economy(people, steps, world=world, seed=seed, threads=threads)


RECORD = {"record": [ww.Inequality("wealth")], "by": "town"}


def test_the_worlds_variables():
    economy = model()
    history, before = economy.run(9), economy.population.attributes["wealth"]
    assert_array_equal(history.rounds, np.arange(10))
    assert_array_equal(history.visits.sum("visits_index"), 5001 * np.arange(10))
    assert_array_equal(history.lags[2:, 1], history.total[1:-1])
    economy.step()
    assert economy.world["total"] == pytest.approx(math.fsum(before), rel=1e-15)
    assert type(economy.world["rounds"]) is int
    with pytest.raises(ValueError, match="read-only"):
        economy.world["lags"][0] = 1


def test_threads_checkpoints_and_branches_change_no_bit(tmp_path):
    whole, economy = model(threads=1), model(threads=3)
    whole.run(12, every=3, **RECORD)
    economy.run(4, every=3, checkpoint=tmp_path / "c.npz", snapshots=tmp_path / "s", **RECORD)
    economy = ww.Economy.load(tmp_path / "c.npz", functions=[grow, remember])
    economy.run(3, every=3)
    economy = pickle.loads(pickle.dumps(economy.branch()))
    xr.testing.assert_equal(economy.run(5, every=3), whole.history)
    xr.testing.assert_equal(economy.population.to_dataset(), whole.population.to_dataset())


def test_a_branch_changes_and_adds_variables():
    trunk = model()
    trunk.run(2)
    history = trunk.branch(world={"rounds": 10.5, "fresh": 3}).run(1)
    assert_array_equal(history.rounds, [0, 1, 2, 11.5])
    assert_array_equal(history.fresh, [np.nan] * 3 + [3])
    assert trunk.world["rounds"] == 2


@pytest.mark.slow
def test_it_sweeps_calibrates_and_plots(tmp_path):
    def gini(history):
        return history.wealth_gini[-1]

    def small(*, seed, rate):
        return model(seed=seed, rate=rate, agents=300)

    options = {"steps": 60, "seed": 1, "record": [ww.Inequality("wealth")]}
    runs = ww.sweep(small, {"rate": [0.01, 0.1]}, replicates=2, out=tmp_path, **options)
    target = float(gini(runs.sel(rate=0.1).mean("replicate")))
    found = ww.studies.calibrate(
        small, {"rate": (0.02, 0.3)}, moments=gini, target=[target], replicates=3, **options
    )
    assert found.parameters["rate"] == pytest.approx(0.1, abs=0.04)
    labels = [ax.get_ylabel() for ax in ww.plot.overview(runs.isel(rate=0, replicate=0)).axes]
    assert {"total", "lags", "Gini coefficient, or share of all wealth"} <= set(labels)
    with pytest.raises(ValueError, match="many runs; select one by rate"):
        ww.plot.overview(runs)


def test_the_terminal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("name;money;nu\nAnn;-1,5;2\nBo;0;3\nCy;4;4\n")
    (tmp_path / "s.toml").write_text(
        '[world]\nall = 0\n[run]\nsteps = 2\nrecord = [{ type = "Inequality", of = "money" }]\n'
        '[population]\ncsv = "a.csv"\nproducts = []\n'
        '[[operations]]\ntype = "Total"\nname = "all"\nof = "money"\n'
    )
    for line in ("run s.toml --out r", "resume r --steps 3", "plot r"):
        assert main(line.split()) == 0
    history = xr.load_dataset("r/history.nc")
    assert_array_equal(history["all"], [0, 2.5, 2.5, 2.5])
    assert_allclose(history.money_gini, 22 / 9 / (2 * 2.5 / 3))


def test_tables_go_both_ways():
    frame = pd.DataFrame({"money": [-1.0, 0, 2], "nu": [5, 6, 7]}, list("abc"))
    people = ww.Population.from_dataframe(frame, products=[])
    assert (people.names, people.products, people.utility) == (("a", "b", "c"), (), None)
    assert people.to_dataframe().equals(frame)
    mixed = ww.Population.from_attributes({"x": frame.money, "y": frame.nu[::-1], "v": frame})
    assert mixed.to_dataframe().values.tolist() == [[-1, 5, -1, 5], [0, 6, 0, 6], [2, 7, 2, 7]]


def test_an_agent_with_one_attribute_takes_eight_bytes():
    money = np.ones(10**6)
    tracemalloc.start()
    people = ww.Population.from_attributes({"money": money})
    ww.Economy(people, [ww.Total("all", "money")], world={"all": 0}, copy=False).step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 9 * len(money)


@pytest.mark.parametrize(
    "use",
    [
        lambda people: ww.Economy(people, [ww.Scheduled(ww.Barter())]),
        lambda people: ww.Economy(people, []).run(1, record=["inequality"]),
        lambda people: ww.Economy(people, []).run(1, follow=[0]),
        lambda people: ww.Economy(people, [ww.Rule(lambda agent, world: agent.inventory[0])]),
        lambda people: ww.plot.prices(ww.Economy(people, []).run(1)),
        lambda people: people.prices,
        lambda people: people.satisfaction(),
        ww.stats.wealth_shares,
    ],
)
def test_what_needs_products_says_so(use):
    with pytest.raises((TypeError, ValueError), match="needs products"):
        use(ww.Population.from_attributes({"money": [1, 2]}))


def meddle(agent, world):
    world.x += 1


def meddle_within(agent, world):
    world.v[0] = 1


def explode(world):
    world.x *= 1e200


def economy_with(*operations, **world):
    people = ww.paper.money(agents=10, seed=1).population
    frame = people.to_dataframe().assign(big=1e308, town="Ely")
    people = ww.Population.from_dataframe(frame, products=people.products)
    return ww.Economy(people, operations, world={"x": 1.0, "v": [1, 2]} | world)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: economy_with(trades=0), "'trades' is taken in the history"),
        (lambda: economy_with(product=0), "'product' is taken"),
        (lambda: economy_with(agents=0), "has 'agents' already"),
        (lambda: economy_with(gini=0).run(1, record=["inequality"]), "'gini' is taken"),
        (lambda: economy_with().run(1, record=[ww.Probe("x", len)]), "'x' is taken"),
        (lambda: economy_with(x=math.nan), "must be finite"),
        (lambda: economy_with(ww.Rule(meddle)), "only a WorldRule or a TurnRule can"),
        (lambda: economy_with(ww.Rule(meddle_within)), "only a WorldRule or a TurnRule can"),
        (lambda: economy_with(ww.WorldRule(explode, parameters={"x": 1})), "both a parameter"),
        (lambda: economy_with(ww.Total("y", "big")), "no such variable"),
        (lambda: economy_with(ww.Total("v", "big")), r"shape \(2,\) in world"),
        (lambda: economy_with(ww.Total("x", "town")), "an attribute of numbers"),
        (lambda: economy_with(ww.Total("v", lambda a, w: (1, 2, 3))), "must return 2 numbers"),
    ],
)
def test_refusals(use, message):
    with pytest.raises((TypeError, ValueError), match=message):
        use()


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (ww.WorldRule(explode), "the rule explode at step 3 set x to inf"),
        (ww.Scheduled(ww.Total("x", "big"), start=3), "the total 'x' is inf at step 3"),
    ],
)
def test_a_variable_that_stops_being_finite(operation, message):
    economy = economy_with(operation, x=1e-150)
    with pytest.raises(ValueError, match=message):
        economy.run(5)
    assert economy.history.step.values.tolist() == [0, 1, 2]
    assert math.isfinite(economy.world["x"])


def test_a_total_of_a_function_over_a_group():
    total = ww.Total("v", lambda agent, world: (agent.inventory[0] / world.mean[0], agent.index))
    economy = economy_with(ww.Scheduled(total, agents=[2, 3, 7]))
    economy.step()
    assert_allclose(economy.world["v"], [3, 12])


def exact_gini(values):
    ranks = 2 * np.arange(len(values)) + 1 - len(values)
    return ranks @ np.sort(values) / len(values) / values.sum()


@pytest.mark.parametrize("agents", [9, 1024, 50_001])
@pytest.mark.parametrize("kind", ["debts", "coins", "flags"])
def test_inequality_of_an_attribute(kind, agents):
    rng = np.random.default_rng(1)
    draws = {"debts": rng.exponential(3, agents) - 1, "coins": rng.integers(-1, 5, agents)}
    values, town = draws.get(kind, np.arange(agents) % 3 == 0), np.arange(agents) % 2
    economy = ww.Economy(ww.Population.from_attributes({"x": values, "town": town}), [])
    found, values = (
        economy.run(0, record=[ww.Inequality("x")], by="town").isel(step=0),
        1.0 * values,
    )
    assert found.x_gini == pytest.approx(exact_gini(values), abs=1e-4)
    assert_allclose(found.group_x_gini, [exact_gini(values[town == k]) for k in (0, 1)], atol=1e-4)
    assert_allclose(found.x_quantile, np.quantile(values, found["quantile"]), rtol=2e-3, atol=1e-9)
    held = np.concatenate([[0], np.cumsum(np.sort(values)[::-1])]) / values.sum()
    assert_allclose(
        found.x_top_share, np.interp(found.top * agents, np.arange(agents + 1), held), 2e-3
    )


@pytest.mark.parametrize("values", [[0, 0], [-1, 1], [-3, 1], [-1, 1] * 2000])
def test_a_total_that_is_not_positive_has_no_gini(values):
    economy = ww.Economy(ww.Population.from_attributes({"x": values}), [])
    with pytest.warns(RuntimeWarning, match="x_gini is NaN at step 0"):
        history = economy.run(0, record=[ww.Inequality("x")])
    assert history.x_top_share.isnull().all()
    assert_allclose(history.x_quantile[0], np.quantile(values, history["quantile"]), atol=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "money\n1\n-2.5\n0\n",
        "money\n1\n-2,5\n0\n",
        "Savings\nname,money\na,1\nb,-2.5\nc,0\n",
        "# in euros\nname;money\na;1\nb;-2,5\nc;0\n",
        "name,money\na\tb,1\nb,-2.5\nc,0\n",
        "town\tmoney\nx\t1\nx\t-2.5\ny\t0\n",
    ],
)
def test_a_file_with_one_column_of_numbers(text, tmp_path):
    (tmp_path / "agents.csv").write_text(text)
    people = ww.Population.from_csv(tmp_path / "agents.csv", products=[])
    assert people.attributes["money"].tolist() == [1, -2.5, 0]


@pytest.mark.parametrize(
    ("row", "warning"), [("c,(2),3", r"row 4.*'\(2\)' is no plain number"), ("```", "no values")]
)
def test_strays_in_a_file_without_goods(row, warning, tmp_path):
    (tmp_path / "agents.csv").write_text(f"name,money,age\na,1,20\nb,-2,30\n{row}\n")
    with pytest.warns(UserWarning, match=warning):
        ww.Population.from_csv(tmp_path / "agents.csv", products=[])
