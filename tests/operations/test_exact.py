"""Exact flows, against closed forms and SciPy's optimisers."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from support import UTILITIES, random_economy, random_matching, satisfaction

import whatbywhat as ww

every_utility = pytest.mark.parametrize("kind", UTILITIES)
RECIPES = [ww.Recipe({0: 0.3, 1: 0.2, 3: 0.1}, 2), ww.Recipe({2: 0.8}, 0)]
VECTORS = np.array([[-0.3, -0.2, 1, -0.1], [1, 0, -0.8, 0]])


def after_one_step(population, operation):
    economy = ww.Economy(population, [operation], seed=1)
    assert economy.run(1).capped_share[-1] == 0 or not getattr(operation, "exact", True)
    return economy.population.inventories


def optimum(twin, direction):
    """The best holdings along a ray, and what they gain."""
    n = np.array(twin.n)
    limit = np.min(n[direction < 0] / -direction[direction < 0])
    found = optimize.minimize_scalar(
        lambda t: -satisfaction(twin, n + t * direction),
        bounds=(0, limit),
        method="bounded",
        options={"xatol": 1e-13},
    )
    return n + found.x * direction, -found.fun - satisfaction(twin, n)


def best_of(twin, directions):
    return max((optimum(twin, direction) for direction in directions), key=lambda x: x[1])[0]


@pytest.mark.parametrize("decades", [1e-9, 1, 6])
def test_cobb_douglas_barter_is_the_closed_form_equilibrium(decades):
    rng = np.random.default_rng(1)
    for _ in range(50):
        n, weights = 10 ** rng.uniform(-decades, decades, (2, 2)), rng.uniform(0.2, 5, (2, 2))
        share = weights / weights.sum(axis=1, keepdims=True)
        prices = np.array([1, (share[:, 1] @ n[:, 0]) / (share[:, 0] @ n[:, 1])])
        population = ww.Population(n, [1, 1], utility=ww.CobbDouglas(weights))
        found = after_one_step(population, ww.Barter(exact=True))
        expected = share * (n @ prices)[:, None] / prices
        assert (np.abs(found - expected) <= 1e-12 * np.maximum(n, expected)).all()


@every_utility
def test_barter_gives_both_partners_their_optimum_at_one_rate(kind):
    population, twins = random_economy(kind, 60, 4, seed=2)
    after = after_one_step(population, ww.Barter(exact=True))
    flows = after - population.inventories
    linear = after_one_step(population, ww.Barter()) - population.inventories
    assert np.array_equal(np.sign(flows), np.sign(linear))
    assert_allclose(flows[random_matching(60, 1, 1)[0]].sum(axis=1), 0, atol=1e-14)
    for twin, flow, holdings in zip(twins, flows, after, strict=True):
        assert_allclose(holdings, optimum(twin, flow)[0], atol=2e-6)


@every_utility
def test_production_and_trade_reach_the_optimum(kind):
    population, twins = random_economy(kind, 60, 4, seed=3)
    produced = after_one_step(population, ww.Produce(RECIPES, exact=True))
    assert_allclose(produced, [best_of(twin, VECTORS) for twin in twins], atol=2e-6)
    traded = after_one_step(population, ww.TradeAtRate(3, 1, 1.5, exact=True))
    buy = np.array([0, -1.5, 0, 1])
    assert_allclose(traded, [best_of(twin, [buy, -buy]) for twin in twins], atol=2e-6)


@every_utility
@pytest.mark.parametrize("recipe", RECIPES, ids=["three inputs", "one input"])
def test_a_lone_recipe_makes_the_same_whether_or_not_its_gain_is_recorded(kind, recipe):
    def holdings(every):
        population, _ = random_economy(kind, 60, 4, seed=3)
        economy = ww.Economy(population, [ww.Produce([recipe], exact=True)], seed=1)
        economy.run(6, every=every)  # the later steps move by round-off alone
        return economy.population.inventories

    assert (holdings(1) == holdings(6)).all()


@pytest.mark.parametrize("nu", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("spread", [0.01, 0.5, 3])
def test_production_from_two_inputs_ends_where_it_just_pays(nu, spread):
    """Near and far agents share blocks, and take different ways to their optimum."""
    rng = np.random.default_rng(7)
    held, prices = rng.lognormal(0, spread, (2, 2000, 3))
    population = ww.Population(held, prices, utility=ww.CES(nu))
    produce = ww.Produce([ww.Recipe({0: 0.45, 1: 0.45}, 2)], exact=True, cap=1 - 1e-9)
    economy = ww.Economy(population, [produce], seed=1)
    economy.step()

    def yield_over_cost(holdings):
        marginal = (prices * holdings) ** nu / holdings
        return marginal[:, 2] / (0.45 * marginal[:, :2].sum(axis=1))

    after, pays = economy.population.inventories, yield_over_cost(held) > 1
    has_room = pays & (after > 1e-4 * held).all(axis=1)  # or else the input's last digits decide
    assert has_room.sum() > 50
    assert_allclose(yield_over_cost(after)[has_room], 1, rtol=1e-10)
    assert_allclose(after[~pays], held[~pays], rtol=0)


@every_utility
@pytest.mark.parametrize("spread", [1e-12, 1e-6, 1, 14])
def test_nobody_ends_worse_off(kind, spread):
    population, twins = random_economy(kind, 300, 4, seed=4, spread=spread)
    solo = [ww.Produce(RECIPES, exact=True), ww.TradeAtRate(3, 1, 1.5, exact=True)]
    for operation in (ww.Barter(exact=True), *solo, ww.BestOf(ww.Barter(exact=True), *solo)):
        after = after_one_step(population, operation)
        gains = [
            satisfaction(t, n) - satisfaction(t, t.n) for t, n in zip(twins, after, strict=True)
        ]
        assert min(gains) > -1e-13
        assert max(gains) >= 0.01 * min(spread, 1) ** 2


def test_linear_barter_can_leave_one_side_worse_off():
    population, twins = random_economy("ces", 300, 4, seed=4, spread=3)
    after = after_one_step(population, ww.Barter())
    assert any(satisfaction(t, n) < satisfaction(t, t.n) for t, n in zip(twins, after, strict=True))


def order_of_error(utility, operation, wealth=1):
    """The power of the distance from equilibrium with which the linear flow's error shrinks."""
    direction = np.random.default_rng(5).normal(size=(40, 3))
    distances, errors = np.array([3e-3, 1e-3, 3e-4, 1e-4]), []
    for distance in distances:
        population = ww.Population(wealth * (1 + distance * direction), [1, 1, 1], utility=utility)
        exact, linear = (
            after_one_step(population, operation(exact=mode)) for mode in (True, False)
        )
        errors.append(np.abs(exact - linear).max())
    return np.polyfit(np.log(distances), np.log(errors), 1)[0]


@pytest.mark.parametrize("utility", [ww.CES(0.3), ww.Mixed(0.6, [True, True, False], 0.3)], ids=str)
@pytest.mark.parametrize(
    ("operation", "order"),
    [
        (partial(ww.Produce, [ww.Recipe({0: 0.3, 1: 0.7}, 2)]), 2),
        (partial(ww.TradeAtRate, 2, 0, 1), 2),
        (ww.Barter, 3),  # swapping the partners negates the flow, so no even order is left
    ],
)
def test_the_linear_flows_error_shrinks_at_least_as_the_square(utility, operation, order):
    assert order_of_error(utility, operation) == pytest.approx(order, abs=0.02)


def test_linear_barter_is_off_at_first_order_between_rich_and_poor():
    wealth = np.linspace(1, 3, 40)[:, None]
    assert order_of_error(ww.CES(0.3), ww.Barter, wealth) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    "utility",
    [ww.CES(0.3), ww.CobbDouglas(1 + np.arange(33) / 33), ww.Mixed(0.3, np.arange(33) < 6, 0.05)],
    ids=UTILITIES,
)
@pytest.mark.parametrize("learning", ["gradient", "deal", "none"])
@pytest.mark.parametrize("exact", [False, True])
def test_many_products_barter_in_their_records_as_they_do_in_blocks(utility, learning, exact):
    population = ww.Population.random(301, [(1, 2)] * 33, [(1, 2)] * 33, utility=utility, seed=6)
    barter = ww.Barter(exact=exact, learning=learning)
    never_chosen = ww.Produce([ww.Recipe({0: 1e9}, 1)])
    alone, competing = (
        ww.Economy(population, [one], seed=1) for one in (barter, ww.BestOf(barter, never_chosen))
    )
    found, expected = (one.run(3, record=["volumes"]) for one in (alone, competing))
    assert_allclose(alone.population.inventories, competing.population.inventories, rtol=1e-10)
    assert_allclose(alone.population.prices, competing.population.prices, rtol=1e-10)
    for name in found.data_vars.keys() & expected.data_vars.keys():
        assert_allclose(found[name], expected[name], 1e-9, 1e-12, err_msg=name)
