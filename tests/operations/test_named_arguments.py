"""Arguments that name an attribute or a product stay references."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww

AGENTS = 2501
HELD = np.random.default_rng(1).uniform(1, 2, (AGENTS, 3))
PLAIN = ww.CES(0.5)


def people(utility=PLAIN, **attributes):
    return ww.Population(
        HELD, [1, 2, 3], utility=utility, products=list("abc"), attributes=attributes
    )


def change(agent, world):
    agent.x = agent.later


def market(beliefs):
    return ww.MarketMaker("b", "a", price=1, beliefs=beliefs)


USES = {
    "CES": lambda x: (ww.CES(x), ww.Barter()),
    "Mixed": lambda x: (ww.Mixed(x, ["a", "b"]), ww.Barter()),
    "Formula": lambda x: (ww.Formula("log(sum((p * n) ** nu))", nu=x), ww.Barter()),
    "Shock": lambda x: (PLAIN, ww.Shock("a", x)),
    "Decay": lambda x: (PLAIN, ww.Decay(x if isinstance(x, str) else x[:, None])),
    "Growth": lambda x: (PLAIN, ww.Growth({"b": x})),
    "Income": lambda x: (PLAIN, ww.Income({"c": x})),
    "Tax": lambda x: (PLAIN, ww.Scheduled(ww.Tax(x), every=2)),
    "Credit": lambda x: (PLAIN, ww.Credit("a", x)),
    "TradeAtRate": lambda x: (PLAIN, ww.BestOf(ww.TradeAtRate("a", "b", x), ww.Barter())),
    "OwnPrices": lambda x: (PLAIN, market(ww.OwnPrices(x))),
    "RandomWalk": lambda x: (PLAIN, market(ww.RandomWalk(x))),
    "Speculation": lambda x: (PLAIN, market(ww.Speculation(x, x))),
    "TrendFollowing": lambda x: (PLAIN, market(ww.TrendFollowing(x))),
}
BREAKS = {
    "branch": lambda economy, _: economy.branch(),
    "pickle": lambda economy, _: pickle.loads(pickle.dumps(economy)),
    "checkpoint": lambda economy, path: economy.save(path) or ww.Economy.load(path),
}


@pytest.mark.parametrize("broken", BREAKS)
@pytest.mark.parametrize("use", USES)
def test_an_argument_follows_a_rule(use, broken, tmp_path):
    later = np.linspace(0.1, 0.4, AGENTS)
    utility, operation = USES[use]("x")
    trunk = ww.Economy(people(utility, x=0.5, later=later), [operation], seed=1)
    trunk = BREAKS[broken](trunk, tmp_path / "c.npz")
    followed = trunk.branch(operations=[ww.Rule(change), *trunk.operations])
    utility, operation = USES[use](later)
    fixed = ww.Economy(people(utility), [operation], seed=1)
    followed.run(3), fixed.run(3)
    assert_allclose(followed.population.inventories, fixed.population.inventories, rtol=1e-12)
    assert_allclose(followed.population.satisfaction(), fixed.population.satisfaction(), rtol=1e-12)


def test_agents_switch_beliefs():
    later, beliefs = np.arange(AGENTS) % 2, [ww.LastPrice(), ww.Speculation(0.1, 0)]
    closes = [
        ww.Economy(
            people(x=0, later=later), [ww.Rule(change), market(ww.BeliefMix(beliefs, kinds))]
        )
        .run(3)
        .closing_price
        for kinds in ("x", later)
    ]
    assert_array_equal(*closes)


def test_a_value_that_the_argument_refuses():
    later = np.where(np.arange(AGENTS) == 7, 1.5, 0.5)
    rule = ww.Scheduled(ww.Rule(change), start=3)
    economy = ww.Economy(people(ww.CES("x"), x=0.5, later=later), [rule, ww.Barter()])
    with pytest.raises(
        ValueError, match="step 3, a rule set x to 1.5 for agent 7, .* nu .* between"
    ):
        economy.run(5)
    assert economy.history.step.values.tolist() == [0, 1, 2]


def test_an_undone_step_takes_back_what_arguments_followed():
    failures = [RuntimeError("once")]

    def fail(economy):
        if failures:
            raise failures.pop()

    steps = [ww.Decay("x"), ww.Rule(change), ww.Custom(fail)]
    economy = ww.Economy(people(x=0.5, later=0.0), steps)
    with pytest.raises(RuntimeError, match="once"):
        economy.run(1)
    economy.run(2)
    assert_array_equal(economy.population.inventories, HELD / 2)


@pytest.mark.parametrize("agents", ["x", {"x": 1}, {"x": [1, 5], "kind": 0}], ids=str)
@pytest.mark.parametrize("size", [0, 1, 10, AGENTS])
@pytest.mark.parametrize("use", ["CES", "Tax", "Credit", "TradeAtRate", "RandomWalk"])
def test_a_group_follows_a_rule(use, size, agents):
    later = np.random.default_rng(2).permutation(AGENTS) < size
    operation, start = USES[use](np.linspace(0.1, 0.4, AGENTS))[1], people(x=0, later=later, kind=0)
    followed = ww.Economy(start, [ww.Rule(change), ww.Scheduled(operation, agents=agents)], seed=1)
    history = followed.run(4).drop_vars("interest_rate", errors="ignore")
    assert not history.to_dataarray().isnull().any()
    if size != 1:
        fixed = ww.Economy(start, [ww.Scheduled(operation, agents=later)] * (size > 0), seed=1)
        fixed.run(4)
        assert_allclose(followed.population.inventories, fixed.population.inventories, rtol=1e-12)


def test_equilibrium_is_that_of_the_group_as_it_has_become():
    joins = ww.Scheduled(ww.Rule(change), stop=2)
    start = people(ww.CobbDouglas(), x=0, later=np.arange(AGENTS) < 9)
    economy = ww.Economy(start, [joins, ww.Scheduled(ww.Barter(), agents="x")], seed=1)
    assert economy.run(900, until_gain=1e-14).equilibrium == 1
    held = economy.population.inventories[:9]
    assert np.ptp(held / held[:, :1], axis=0).max() < 1e-5


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (ww.Scheduled(ww.Barter(network=[[0, 1]]), agents="x"), "network cannot be limited"),
        (ww.Scheduled(ww.Barter(), agents="town"), "needs numbers"),
        (ww.Scheduled(ww.Barter(), agents="y"), "no attribute 'y'"),
        (ww.Scheduled(ww.Barter(), agents={"later": 3}), "no agent has later = 3"),
        (ww.Scheduled(ww.Barter(), agents={"x": "one"}), "no agent can have x = 'one'"),
    ],
)
def test_groups_that_are_refused(operation, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ww.Economy(people(x=0, later=1, town="Ely"), [ww.Rule(change), operation])


def test_an_agents_name_still_picks_that_agent():
    start = ww.Population(np.ones((2, 2)), [1, 1], utility=PLAIN, names=["Ann", "Bo"])
    economy = ww.Economy(start, [ww.Scheduled(ww.Growth(1), agents="Bo")])
    economy.step()
    assert economy.population.inventories[:, 0].tolist() == [1, 2]


@pytest.mark.parametrize(
    "utility", [ww.CobbDouglas({1: 3}), ww.Mixed(0.5, [1]), ww.Formula("sum(log(n)) + log(n[1])")]
)
def test_a_utility_does_not_shift_to_another_product(utility):
    with pytest.raises(ValueError, match="'b' by its position"):
        people(utility).without_product("a")
    assert people(utility).without_product("c").products == ("a", "b")


def test_rates_by_product_follow_their_labels_or_are_refused():
    swapped = people().without_product("b").with_product("b", HELD[:, 1])
    trunk = ww.Economy(people(), [ww.Growth(pd.Series({"a": 0, "b": 1, "c": 3}))])
    branch = trunk.branch(population=swapped)
    branch.step()
    assert_allclose(branch.population.inventories / swapped.inventories, [[1, 4, 2]] * AGENTS)
    with pytest.raises(ValueError, match="'b' by its position"):
        ww.Economy(people(), [ww.Growth([0, 1, 3])]).branch(population=swapped)
