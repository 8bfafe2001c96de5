"""Measures of some agents: `where=`, `Mean` of an attribute, and `Panel`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww
from whatbywhat._cli import main


def churn(agent, world):
    agent.alive = world.uniform() < 0.6
    agent.size = agent.size + world.uniform() if agent.alive else 0.0


def per_size(agent, world):
    return world.scale / agent.size


def firms(count):
    rng = np.random.default_rng(count)
    attributes = {"size": rng.lognormal(size=count), "alive": np.ones(count, bool)}
    return ww.Population.from_attributes(attributes | {"sector": np.arange(count) % 3})


def gini(values):
    ordered, count = np.sort(values), len(values)
    return (2 * np.arange(1, count + 1) - count - 1) @ ordered / (count * ordered.sum())


@pytest.mark.parametrize("by", [None, "sector"])
@pytest.mark.parametrize(("count", "tolerance"), [(200, 1e-12), (1800, 1e-3), (40_000, 1e-3)])
def test_only_those_who_are_alive_at_a_step_count(count, tolerance, by):
    record = [
        ww.Mean("mean_size", "size", where="alive"),
        ww.Mean("inverse", per_size, parameters={"scale": 3.0}, where="alive"),
        ww.Inequality("size", where="alive"),
    ]
    economy = ww.Economy(firms(count), [ww.Rule(churn)], seed=1, threads=2)
    for _ in range(4):
        last = economy.run(1, record=record, by=by).isel(step=-1)
        frame = pd.DataFrame(dict(economy.population.attributes)).query("alive")
        sizes = frame["size"]
        assert last.mean_size == pytest.approx(sizes.mean(), rel=1e-13)
        assert last.inverse == pytest.approx((3 / sizes).mean(), rel=1e-13)
        assert last.size_gini == pytest.approx(gini(sizes), rel=tolerance)
        assert_allclose(last.size_quantile, sizes.quantile(last["quantile"]), rtol=10 * tolerance)
        if by:
            groups = frame.groupby(by)["size"]
            assert_allclose(last.group_mean_size, groups.mean(), rtol=1e-13)
            assert_allclose(last.group_size_gini, groups.apply(gini), rtol=tolerance)


def test_wealth_and_satisfaction_are_those_of_the_counted_agents_with_their_claims():
    rng = np.random.default_rng(0)
    counted = rng.random(60) < 0.5
    people = ww.Population(
        *rng.lognormal(size=(2, 60, 3)), utility=ww.CES(0.5), attributes={"counted": counted}
    )
    economy = ww.Economy(people, [ww.Barter(), ww.Credit(0, rng.uniform(0, 0.5, 60))], seed=2)
    record = [ww.Inequality(prices=[1, 2, 3], where="counted"), ww.Satisfaction("own")]
    whole = economy.branch().run(3, record=["inequality", record[1]], by="counted")
    both = economy.branch().run(3, record=[ww.Inequality(prices=[1, 2, 3])], by="counted")
    some = economy.run(3, record=[record[0], ww.Satisfaction("own", where="counted")])
    assert len(economy.loans)
    assert_allclose(some.gini, both.group_gini.sel(group=True), rtol=1e-12)
    assert_allclose(some.mean_satisfaction, whole.group_mean_satisfaction.sel(group=True))


def test_nobody_to_count_gives_nan_and_says_so():
    economy = ww.Economy(firms(6), [], seed=1)
    economy.run(1, record=[ww.Mean("mean_size", "size", where="alive")], by="sector")
    economy.population.attributes["alive"] = economy.population.attributes["sector"] > 0
    with pytest.warns(RuntimeWarning, match="mean_size has NaN at step 2, .* some group"):
        last = economy.run(1).isel(step=-1)
    assert np.isnan(last.group_mean_size).values.tolist() == [True, False, False]
    economy.population.attributes["alive"] = np.zeros(6, bool)
    with pytest.warns(RuntimeWarning, match="at step 3, .* alive is zero"):
        assert np.isnan(economy.run(1).mean_size[-1])


def test_only_those_who_count_need_a_number():
    people = ww.Population.from_attributes({"wage": [1.0, np.nan, 3.0], "works": [1, 0, 1]})
    with pytest.raises(ValueError, match="Mean needs numbers, but agent 1 has nan for 'wage'"):
        ww.Economy(people, []).run(0, record=[ww.Mean("pay", "wage")])
    economy = ww.Economy(people, [])
    assert economy.run(1, record=[ww.Mean("pay", "wage", where="works")]).pay[-1] == 2
    economy.population.attributes["works"] = [1, 1, 1]
    with pytest.warns(RuntimeWarning, match="pay is NaN at step 2, as an agent .* has no number"):
        economy.run(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ww.Mean("m", "sise"), "no attribute 'sise'"),
        (lambda: ww.Mean("m", "size", where="dead"), "where must name .* no attribute 'dead'"),
        (lambda: ww.Mean("m", "size", where=[True] * 6), "where must be an attribute's name"),
        (lambda: ww.Mean("m", "size", parameters={"a": 1}), "parameters are for a function"),
        (lambda: ww.Panel("m", "size", agents=[6]), "agents are 0 to 5"),
        (lambda: ww.Panel("m", "size", agents=[]), "picks nobody"),
        (lambda: ww.Panel("m", "size", agents=[True, False]), "mask of 2 values, for 6"),
        (lambda: ww.Panel("agent", "size"), "is taken"),
    ],
)
def test_a_mistake_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ww.Economy(firms(6), []).run(0, record=[make()])


def earn(agent, world):
    agent.money += agent.index
    agent.basket[1] += 1


def one_over_position(agent, world):
    return 1 / agent.index


def savers():
    basket = pd.DataFrame({"bread": [1, 2, 3], "wine": [0, 0, 5]})
    attributes = {"money": [1.0, 2.0, 3.0], "basket": basket}
    people = ww.Population.from_attributes(attributes, names=["ann", "bo", "cy"])
    return ww.Economy(people, [ww.Rule(earn)])


def test_a_panel_is_labelled_with_its_agents_and_its_vector():
    history = savers().run(2, record=[ww.Panel("cash", "money"), ww.Panel("held", "basket")])
    assert history.cash.dims == ("step", "agent")
    assert_array_equal(history.cash.sel(agent="cy"), [3, 5, 7])
    assert_array_equal(history.held.sel(agent="cy", held_index="wine"), [5, 6, 7])


@pytest.mark.parametrize("agents", [["cy", "bo"], [False, True, True]])
def test_a_panel_calls_its_function_only_for_its_agents(agents):
    history = savers().run(1, record=[ww.Panel("part", one_over_position, agents=agents)])
    assert history.part[-1].to_series().to_dict() == {"bo": 1, "cy": 0.5}


SCENARIO = """
operations = []

[population]
csv = "agents.csv"
products = []

[run]
steps = 2
record = [
    { type = "Mean", name = "mean_size", function = "size", where = "alive" },
    { type = "Panel", name = "sizes_of", of = "size", agents = ["c"] },
]
"""


def test_they_work_in_the_terminal_a_checkpoint_and_a_sweep(tmp_path):
    (tmp_path / "agents.csv").write_text("name,size,alive\na,1,1\nb,5,0\nc,3,1\n")
    (tmp_path / "firms.toml").write_text(SCENARIO)
    assert not main(["run", str(tmp_path / "firms.toml"), "--out", str(tmp_path / "run")])
    history = ww.Economy.load(tmp_path / "run" / "checkpoint.npz").run(1)
    assert_array_equal(history.mean_size, [2] * 4)
    assert_array_equal(history.sizes_of.sel(agent="c"), [3] * 4)

    def model(count, seed):
        return ww.Economy(firms(count), [], seed=seed)

    record = [ww.Panel("own", "size", agents=[4])]
    swept = ww.sweep(model, {"count": [6, 7]}, steps=1, seed=1, record=record)
    assert (swept.own.sel(count=7) == firms(7).attributes["size"][4]).all()
