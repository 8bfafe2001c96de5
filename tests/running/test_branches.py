"""Branches of an economy."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from support import busy_economy, fingerprint

import whatbywhat as ww


def trunk(*operations):
    economy = ww.Economy(ww.paper.money(seed=1).population, operations, seed=1)
    economy.run(5, record=["trade_log"])
    return economy


def test_a_plain_branch_is_the_unbroken_run():
    economy, whole = busy_economy(301), busy_economy(301)
    economy.run(7, every=3)
    before, branch = fingerprint(economy), economy.branch()
    branch.run(13, every=3)
    whole.run(20, every=3)
    assert (fingerprint(branch), fingerprint(economy)) == (fingerprint(whole), before)


def test_operations_keep_their_state_and_draws_wherever_they_stand(tmp_path):
    economy = busy_economy(301)
    economy.run(7)
    idle = [ww.Shock(0, 0), ww.Scheduled(ww.Barter(), start=99)]
    scheduled = [ww.Scheduled(operation, stop=99) for operation in economy.operations[:-1]]
    economy.branch(operations=[*idle, *scheduled, economy.operations[-1]]).save(tmp_path / "c.npz")
    xr.testing.assert_equal(ww.Economy.load(tmp_path / "c.npz").run(5), economy.run(5))


def test_an_equal_or_a_changed_operation_meets_the_same_partners():
    economy = trunk(ww.Shock("i", 0.1), ww.Shock("k", 0.1), ww.Barter())
    branch = economy.branch(operations=[ww.Shock("k", 0.1), ww.Shock("i", 0.1), ww.Barter(cap=0.8)])
    other = economy.branch(seed=2)
    xr.testing.assert_equal(branch.run(3), economy.run(3))
    assert other.run(3).isel(step=slice(6)).equals(economy.history.isel(step=slice(6)))
    assert not other.history.equals(economy.history)


def regions():
    held, where = [[1, 1], [9, 1], [4, 1]] * 2, {"region": ["north", "south", "east"] * 2}
    return ww.Population(held, [1, 1], utility=ww.CobbDouglas(), attributes=where)


def only(region, operation, **when):
    return ww.Scheduled(operation, agents={"region": region}, **when)


def maker(price):
    return ww.MarketMaker(1, 0, price=price, beliefs=ww.RandomWalk(0.1))


@pytest.mark.parametrize(
    "south",
    [lambda same: same, lambda _: only("south", ww.Shock(0, 0.5), stop=99)],
    ids=["the same", "rescheduled"],
)
def test_a_group_keeps_its_draws_when_another_is_dropped(south):
    harvest = ww.Shock(0, 0.5)
    operations = [only("north", harvest), only("south", harvest)]
    economy = ww.Economy(regions(), operations, seed=1)
    economy.run(2)
    branch = economy.branch(operations=[south(operations[1])])
    economy.run(5), branch.run(5)
    assert_array_equal(branch.population.inventories[1::3], economy.population.inventories[1::3])


def test_markets_keep_their_columns(tmp_path):
    economy = ww.Economy(regions(), [only("north", maker(1)), only("south", maker(9))], seed=1)
    economy.run(2)
    moved = economy.branch(operations=[only("east", maker(4)), economy.operations[1]])
    moved.save(tmp_path / "c.npz")
    closes = ww.Economy.load(tmp_path / "c.npz").run(2).closing_price
    assert closes.market.values.tolist() == ["1/0", "1/0 #2", "1/0 #3"]
    assert_array_equal(closes.notnull().sum("step"), [3, 5, 2])
    replaced = economy.branch(operations=[only("south", maker(8))]).run(2).closing_price
    assert_array_equal(replaced.notnull().sum("step"), [3, 5])
    assert_array_equal(closes[:, 1], economy.run(2).closing_price[:, 1])


def test_recipes_keep_their_columns():
    cheap, dear = (ww.Produce([ww.Recipe({0: cost}, 1)]) for cost in (0.01, 1e9))
    economy = ww.Economy(regions(), [cheap, dear], seed=1)
    economy.run(1, record=["recipe_shares"])
    shares = economy.branch(operations=[dear, cheap]).run(1).recipe_share
    assert_array_equal(shares[1:], [[1, 0], [1, 0]])


def test_the_history_goes_on_across_a_change_of_products(tmp_path):
    economy = trunk(ww.Shock("k", 0.1), ww.Barter())
    changed = economy.population.without_product("j").with_product("new", np.linspace(1, 2, 100))
    assert changed.prices[0, -1] == pytest.approx(changed.fundamental_prices[-1])
    economy.branch(population=changed).run(3, checkpoint=tmp_path / "c.npz")
    branch = ww.Economy.load(tmp_path / "c.npz")
    known = branch.history.log_total.notnull()
    assert known["product"].values.tolist() == ["i", "j", "k", "new"]
    assert_array_equal(known.sum("step"), [9, 6, 9, 3])
    assert branch.trade_log[:250].equals(economy.trade_log)
    assert set(branch.trade_log["product"][250:]) == {"i", "k", "new"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda people: people.without_product("i"), "must keep that one first"),
        (lambda people: people.without_product("j").with_product("z", 1), "'k' by its position"),
        (lambda people: ww.paper.money(agents=10).population, "has 10 agents"),
    ],
)
def test_a_population_that_does_not_fit(change, message):
    economy = trunk(ww.Shock(2, 0.1), ww.Barter())
    with pytest.raises(ValueError, match=message):
        economy.branch(population=change(economy.population))
