"""Income, taxes, schedules, learning and floors, and walks that are fused."""

import warnings

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import random_matching

import whatbywhat as ww

RATES = np.linspace(0, 0.5, 9)
REGIONS = np.array(list("nsensensn"))


def people(agents=9, utility=None):
    ranges = [(1, 2), (1e9, 3e9), (1, 2)]
    attributes = {"rate": np.resize(RATES, agents), "region": np.resize(REGIONS, agents)}
    options = {"products": ["a", "b", "c"], "seed": 1, "attributes": attributes}
    prices = [(1, 1), (1e-9, 2e-9), (1, 2)]
    return ww.Population.random(agents, ranges, prices, utility=utility or ww.CES(0.5), **options)


def after(steps, *operations, start=None, every=1):
    economy = ww.Economy(start or people(), operations, seed=1)
    economy.run(steps, every=every)
    return economy.population


N, R = people().inventories, RATES[:, None]
TAXED = N * (1 - R) + (N * R).mean(axis=0)


@pytest.mark.parametrize(
    ("operation", "expected"),
    [
        (ww.Income([1, 2e9, 0]), N + np.array([1, 2e9, 0])),
        (ww.Income({"c": "rate"}), N + R * [0, 0, 1]),
        (ww.Income(N), 2 * N),
        (ww.Growth("rate"), N * (1 + R)),
        (ww.Decay(R * [1, 0, 0.5]), N * (1 - R * [1, 0, 0.5])),
        (ww.Tax(1), N.mean(axis=0) + 0 * N),
        (ww.Tax("rate"), TAXED),
        (ww.Tax(RATES, ["b"]), np.where([0, 1, 0], TAXED, N)),
    ],
)
def test_one_step(operation, expected):
    assert_allclose(after(1, operation).inventories, expected, rtol=1e-15)


def test_one_draw_moves_several_products():
    factors = after(1, ww.Shock(["c", "a"], 0.5)).inventories / N
    assert_allclose(
        factors, after(1, ww.Shock("a", 0.5)).inventories[:, [0, 1, 0]] / N[:, [0, 1, 0]]
    )


@pytest.mark.parametrize("agents", [101, 100_001])
@pytest.mark.parametrize("every", [1, 100])
def test_fusing_changes_no_bit(agents, every):
    operations = [
        ww.Tax(0.1),
        ww.Shock("a", 0.2),
        ww.Produce([ww.Recipe({"a": 0.9}, "c")]),
        ww.Barter(),
        ww.Tax(0.2, ["a"]),
        ww.MarketMaker("c", "a", price=1, beliefs=ww.Speculation(0, 0.1)),
        ww.Income(0.1),
        ww.Barter(),
    ]
    apart = [step for operation in operations for step in (ww.Custom(id), operation)]
    fused, unfused = (
        after(6, *ops, start=people(agents), every=every) for ops in (operations, apart)
    )
    assert_array_equal(fused.inventories, unfused.inventories)
    assert_array_equal(fused.prices, unfused.prices)


def test_a_schedule():
    times = []
    note = ww.Custom(lambda economy: times.append(economy.time + 1))
    when = {"start": 3, "stop": 12, "every": 4}
    grown = after(30, ww.Scheduled(note, **when), ww.Scheduled(ww.Growth(1), **when), every=7)
    assert times == [3, 7, 11]
    assert_array_equal(grown.inventories, 8 * N)


def test_a_dormant_last_operation_leaves_the_history_right():
    plain = ww.Economy(people(), [ww.Barter()], seed=1).run(5)
    tax = ww.Scheduled(ww.Tax(0.5), start=6, stop=7)
    waiting = ww.Economy(people(), [ww.Barter(), tax], seed=1)
    assert waiting.run(5).equals(plain)
    assert waiting.branch().run(999, until_gain=1).step[-1] == 6


NORTH = REGIONS == "n"


@pytest.mark.parametrize("agents", [NORTH, [0, 3, 6, 8], {"region": "n"}, {"region": ["n"]}])
@pytest.mark.parametrize(
    "operation",
    [ww.Barter(), ww.Tax(0.3), ww.MarketMaker("c", "a", price=1, beliefs=ww.LastPrice())],
)
def test_a_group_is_an_economy_of_its_own(agents, operation):
    start = people()
    alone = ww.Population(N[NORTH], start.prices[NORTH], utility=ww.CES(0.5), products=list("abc"))
    end = after(3, ww.Scheduled(operation, agents=agents))
    assert_allclose(end.inventories[NORTH], after(3, operation, start=alone).inventories, 1e-13)
    assert_array_equal(end.inventories[~NORTH], N[~NORTH])


def test_a_group_keeps_its_agents_own_draws():
    maker = ww.MarketMaker("c", "a", price=1, beliefs=ww.Speculation(0, 0.3))
    for operation, view in ((ww.Shock("c", 0.3), "inventories"), (maker, "prices")):
        some, every = after(1, ww.Scheduled(operation, agents=NORTH)), after(1, operation)
        assert_array_equal(getattr(some, view)[NORTH], getattr(every, view)[NORTH])


def test_groups_nest_and_limit_a_network():
    inner = ww.Scheduled(ww.Barter(network=nx.path_graph(9)), agents=[0, 1, 3, 5, 6])
    end = after(4, ww.Scheduled(inner, agents=range(1, 9)))
    assert np.flatnonzero((end.inventories != N).any(axis=1)).tolist() == [5, 6]


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (ww.Tax("rat"), "no attribute 'rat'; the agents have 'rate', 'region'"),
        (ww.Tax("region"), r"rate \(attribute 'region'\) must hold real numbers"),
        (ww.Income(np.ones((2, 3))), "2 rows for 9 agents"),
        (ww.Scheduled(ww.Tax(0.1), agents={"region": "N"}), "did you mean 'n'"),
        (ww.Scheduled(ww.Tax(0.1), agents=[]), "picks nobody"),
        (ww.Scheduled(ww.Barter(), agents=[2]), "at least two agents"),
        (ww.Scheduled(ww.Custom(id), agents=[2]), "cannot be scheduled for a group"),
    ],
)
def test_mistakes(operation, message):
    with pytest.raises((ValueError, TypeError), match=message):
        after(1, operation)


@pytest.mark.parametrize("exact", [False, True])
def test_learning_from_the_deal(exact):
    start = people(40)
    end = after(1, ww.Barter(exact=exact, learning="deal"), start=start)
    assert_array_equal(end.inventories, after(1, ww.Barter(exact=exact), start=start).inventories)
    assert_array_equal(after(1, ww.Barter(learning="none"), start=start).prices, start.prices)
    for agent in random_matching(40, 1, 1)[0].ravel():
        n, p = end.inventories[agent], start.prices[agent].copy()
        flow = n - start.inventories[agent]
        i, j = np.flatnonzero(flow)
        rate, value = -flow[j] / flow[i], p[i] * n[i] + p[j] * n[j]
        p[j] = value / (rate * n[i] + n[j])
        p[i] = rate * p[j]
        assert_allclose(end.prices[agent], p / p[0], rtol=1e-9)


def with_zeros(floor, utility=None):
    rng = np.random.default_rng(1)
    held = rng.lognormal(0, 1, (590, 3)) * (rng.random((590, 3)) > 0.1)
    return ww.Population(held, [1, 1, 1], utility=utility or ww.CES(0.5), floor=floor)


@pytest.mark.parametrize(
    ("utility", "barter"),
    [
        (ww.CES(0.5), ww.Barter(exact=True, learning="deal")),
        (ww.CobbDouglas(), ww.Barter(exact=True)),
    ],
)
def test_settings_in_which_the_floor_does_not_decide(utility, barter):
    ginis = [
        ww.stats.gini(ww.stats.wealth_shares(after(150, barter, start=with_zeros(floor, utility))))
        for floor in (1e-3, 1e-6, 1e-9)
    ]
    assert np.ptp(ginis) < 0.02


@pytest.mark.parametrize("barter", [ww.Barter(), ww.Barter(exact=True), ww.Barter(learning="deal")])
def test_a_low_floor_gives_a_warning_where_it_decides(barter):
    with pytest.warns(RuntimeWarning, match='decides the result.*learning="deal"'):
        ww.Economy(with_zeros(1e-9), [barter])
    with warnings.catch_warnings(action="error"):
        ww.Economy(with_zeros(ww.Relative(0.01)), [barter])


@pytest.mark.parametrize("products", [9, 34, 257])
def test_shocks_that_load_only_some_columns(products):
    """Growth by nothing makes the walk load whole records."""
    held, ends = np.random.default_rng(1).lognormal(0, 1, (2, 301, products)), []
    shocks = [ww.Shock(products - 1, 0.3), ww.Shock([5, 6], 0.2)]
    for whole in ([], [ww.Growth(0)]):
        agents = ww.Population(*held, utility=ww.CES(0.5))
        economy = ww.Economy(agents, [*shocks, *whole], seed=1)
        economy.run(20, every=20)
        ends.append([economy.population.inventories, economy.population.prices])
    np.testing.assert_array_equal(*ends)
    assert np.flatnonzero((ends[0][0] != held[0]).all(axis=0)).tolist() == [5, 6, products - 1]
