"""The user's compiled rules."""

import functools

import networkx as nx
import numpy as np
import pytest
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import fingerprint, random_matching

import whatbywhat as ww
from whatbywhat._compiler import compiling


def people(agents=6, **attributes):
    ranges = [(1, 2), (1e9, 2e9)]
    options = {"utility": ww.CES(0.5), "products": ["a", "b"], "seed": 1, "attributes": attributes}
    return ww.Population.random(agents, ranges, [(1, 1), (1e-9, 2e-9)], **options)


def after(steps, population, *operations, **options):
    economy = ww.Economy(population, operations, seed=1, **options)
    economy.run(steps, every=steps)
    return economy


def levy(agent, world):
    for k in range(2):
        agent.inventory[k] += world.rate * (world.mean[k] - agent.inventory[k])


def split(one, other, world):
    pot = (1 - world.saving) * (one.inventory[0] + other.inventory[0])
    share = world.uniform()
    one.inventory[0] = world.saving * one.inventory[0] + share * pot
    other.inventory[0] = world.saving * other.inventory[0] + (1 - share) * pot


def test_a_rule_equals_the_built_in_tax():
    ruled, taxed = (
        after(5, people(9001), ww.Shock("a", 0.3), operation, ww.Barter()).population.inventories
        for operation in (ww.Rule(levy, parameters={"rate": 0.1}), ww.Tax(0.1))
    )
    assert_allclose(ruled, taxed, rtol=1e-12)


@pytest.mark.parametrize("saving", [0.0, 0.3, 0.8])
def test_the_saving_model(saving):
    rule = ww.PairRule(split, parameters={"saving": saving})
    wealth = after(150, people(50_000), rule).population.inventories[:, 0]
    assert wealth.var() / wealth.mean() ** 2 == pytest.approx((1 - saving) / (1 + 2 * saving), 0.04)
    if not saving:
        assert scipy.stats.kstest(wealth / wealth.mean(), "expon").pvalue > 1e-3


def doubled(x):
    return 2 * x


def everything(agent, world):
    agent.age += 0.5
    agent.seen = 100 * world.step + agent.index
    agent.inventory[agent.sector] = doubled(agent.inventory[agent.sector])
    agent.inventory *= world.factors
    agent.prices[0] = 4
    agent.even, agent.bell = world.uniform(), world.normal()


def with_everything(agents):
    zeros = dict.fromkeys(["age", "seen", "even", "bell"], 0)
    start = people(agents, sector=np.arange(agents) % 2, region="north", **zeros)
    return start, ww.Rule(everything, parameters={"factors": [3, 5]})


def test_what_a_rule_can_read_and_assign():
    start, rule = with_everything(20_000)
    end, sector = after(2, start, rule).population, start.attributes["sector"]
    growth = ([3, 5] * (1 + np.eye(2)[sector])) ** 2
    assert_allclose(end.inventories, start.inventories * growth, rtol=1e-15)
    assert_array_equal(end.prices[:, 1], start.prices[:, 1] / 16)
    assert_array_equal(end.attributes["age"], 1.0)
    assert_array_equal(end.attributes["seen"], 200 + np.arange(20_000))
    assert_array_equal(start.attributes["age"], 0)
    even, bell = end.attributes["even"], end.attributes["bell"]
    assert scipy.stats.kstest(even, "uniform").pvalue > 1e-3
    assert scipy.stats.kstest(bell, "norm").pvalue > 1e-3
    earlier = after(1, start, rule).population.attributes["even"]
    assert np.abs(np.corrcoef([even, bell, earlier, np.roll(even, 1)])[0, 1:]).max() < 0.03


def test_attributes_go_through_threads_and_a_checkpoint(tmp_path):
    start, rule = with_everything(20_000)
    whole = after(4, start, rule, ww.Barter(), threads=1)
    after(2, start, rule, ww.Barter(), threads=3).save(tmp_path / "c.npz")
    resumed = ww.Economy.load(tmp_path / "c.npz", functions=[everything])
    resumed.run(2)
    xr.testing.assert_identical(resumed.population.to_dataset(), whole.population.to_dataset())


def meet(one, other, world):
    one.partner, other.partner, one.firsts = other.index, one.index, one.firsts + 1


def test_pairs_are_the_engines_matchings_and_either_comes_first():
    start = people(7, partner=-1, firsts=0)
    partner = after(1, start, ww.PairRule(meet)).population.attributes["partner"]
    pairs, (single,) = random_matching(7, 1, 1)
    assert_array_equal(partner[pairs], pairs[:, ::-1])
    assert partner[single] == -1
    firsts = after(7000, start, ww.PairRule(meet)).population.attributes["firsts"]
    assert scipy.stats.chisquare(firsts).pvalue > 1e-3
    ring = after(50, start, ww.PairRule(meet, network=nx.cycle_graph(7))).population
    assert set((ring.attributes["partner"] - np.arange(7)) % 7) <= {1, 6}


def saving_model(seed, saving):
    return ww.Economy(people(50), [ww.PairRule(split, parameters={"saving": saving})], seed=seed)


def test_parameters_need_no_second_compilation(monkeypatch):
    expected = saving_model(1, 0.5).run(3)
    monkeypatch.setattr(compiling, "translate", None)
    runs = ww.sweep(saving_model, {"saving": [0.1, 0.5]}, steps=3, seed=1)
    assert not runs.failed.any()
    xr.testing.assert_identical(saving_model(1, 0.5).run(3), expected)


def faulty(agent, world):
    if world.step == 3 and agent.index >= 4:
        if world.kind == 0:
            agent.inventory[agent.index] = 1
        elif world.kind == 1:
            raise ValueError("no luck")
        elif world.kind == 2:
            agent.inventory[1] = -1
        elif world.kind == 3:
            agent.prices[1] = np.inf
        elif world.kind == 4:
            agent.age = np.nan
        elif world.kind == 5:
            agent.inventory[0] = 1e-300
        else:
            agent.age = 1 / (world.step - 3)


@pytest.mark.parametrize(
    ("kind", "message"),
    list(
        enumerate(
            [
                "raised IndexError",
                "raised ValueError: no luck",
                "set the holding of 'b' to -1.0, which is not positive",
                "set the price of 'b' to inf",
                "set age to nan",
                "set the holding of 'a' to 1e-300, which is too far",
                "raised ZeroDivisionError",
            ]
        )
    ),
)
@pytest.mark.parametrize("every", [1, 2])
def test_a_fault_names_the_rule_the_agent_and_the_step(kind, message, every, tmp_path):
    rule = ww.Rule(faulty, parameters={"kind": kind})
    economy = ww.Economy(people(9001, age=1), [ww.Barter(), rule], seed=1)
    with pytest.raises(Exception, match=f"the rule faulty at step 3, for agent \\d+, {message}"):
        economy.run(9, every=every, checkpoint=tmp_path / "c.npz", checkpoint_steps=2)
    assert economy.history.step[-1] == 2
    for use in (economy.step, functools.partial(economy.save, tmp_path / "c.npz")):
        with pytest.raises(RuntimeError, match="stopped within a step"):
            use()
    assert fingerprint(ww.Economy.load(tmp_path / "c.npz", functions=[faulty]))


def misspelt(agent, world):
    agent.inventory[0] *= 2
    agent.inventory[0] *= world.rte


def textual(agent, world):
    agent.inventory[0] += "a"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            misspelt,
            r"'rte'.* the world has step, .*rate.*\n.*line \d+: agent.inventory\[0\] \*= world",
        ),
        (textual, r'\n.*line \d+: agent.inventory\[0\] \+= "a"$'),
        (lambda agent: None, r"def name\(agent, world\)"),
    ],
)
def test_a_function_that_does_not_compile(function, message):
    with pytest.raises(TypeError, match=message) as error:
        ww.Economy(people(), [ww.Rule(function, parameters={"rate": 1})])
    assert len(str(error.value).splitlines()) <= 2


def test_a_missing_extra_gives_its_command(monkeypatch):
    monkeypatch.setattr("whatbywhat._support.extras.find_spec", lambda _: None)
    with pytest.raises(ImportError, match=r'pip install "whatbywhat\[compile\]"'):
        ww.Economy(people(), [ww.Rule(textual)])


def switched(agent, world):
    agent.x = 1.0 if world.on else 2.0


def switched_by_agent(agent, world):
    agent.x = 1.0 if world.on[agent.index] else 2.0


@pytest.mark.parametrize("place", ["parameters", "world"])
@pytest.mark.parametrize(
    ("rule", "on", "expected"),
    [
        (switched, True, [1, 1]),
        (switched, np.False_, [2, 2]),
        (switched_by_agent, [False, True], [2, 1]),
    ],
)
def test_a_rule_reads_truth_values(place, rule, on, expected):
    given = {"parameters": None, "world": None} | {place: {"on": on}}
    people = ww.Population.from_attributes({"x": [0.0, 0.0]})
    operation = ww.Rule(rule, parameters=given["parameters"])
    economy = ww.Economy(people, [operation], world=given["world"])
    economy.step()
    assert economy.population.attributes["x"].tolist() == expected
