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


def dealer(**changed):
    return ww.MarketMaker(
        1, 0, **{"price": 5, "beliefs": ww.RandomWalk(0.1), "inventory": (9, 9)} | changed
    )


@pytest.mark.parametrize(
    "changed", [{"cap": 0.89}, {"beliefs": ww.BeliefMix([ww.RandomWalk(0.1)], kinds=0)}], ids=str
)
def test_a_changed_market_goes_on_from_its_close_stocks_and_beliefs(changed):
    economy = ww.Economy(regions(), [dealer()], seed=1)
    economy.run(30)
    branch = economy.branch(operations=[dealer(**changed)])
    xr.testing.assert_equal(branch.run(3), economy.run(3))


def test_a_market_starts_again_only_what_the_user_has_changed():
    economy = ww.Economy(regions(), [dealer()], seed=1)
    last = economy.run(30).isel(step=-1)

    def at_the_start(**changed):
        idle = ww.Scheduled(dealer(**changed), start=99)
        entry = economy.branch(operations=[idle]).run(1).isel(step=-1)
        return entry.closing_price.item(), entry.maker_cash.item()

    assert at_the_start(price=7) == (7, last.maker_cash)
    assert at_the_start(inventory=(1, 2)) == (last.closing_price, 2)
    with pytest.warns(RuntimeWarning, match="no use for its predecessor's beliefs/levels"):
        assert at_the_start(beliefs=ww.LastPrice()) == (last.closing_price, last.maker_cash)


def earn(agent, world):
    agent.money += world.wage * world.uniform()


def idle(agent, world):
    agent.money += 0


def test_a_changed_rule_keeps_its_draws_behind_a_new_one():
    people = ww.Population.from_attributes({"money": np.zeros(9)})
    economy = ww.Economy(people, [ww.Rule(earn, parameters={"wage": 1.0})], seed=1)
    branch = economy.branch(operations=[ww.Rule(idle), ww.Rule(earn, parameters={"wage": 2.0})])
    economy.step(), branch.step()
    assert_array_equal(
        *(k * one.population.attributes["money"] for k, one in ((2, economy), (1, branch)))
    )


def lenders(names="abcd"):
    held = np.arange(1, 9).reshape(4, 2)
    options = {"products": ["wheat", "iron"], "names": names and list(names)}
    people = ww.Population(held, [1, 1], utility=ww.CES([0.2, 0.3, 0.4, 0.5]), **options)
    economy = ww.Economy(people, [ww.Barter(), ww.Credit("iron", [0.9, 0.5, 0.8, 0.3])], seed=1)
    economy.run(2)
    return economy, economy.population.to_dataframe()


@pytest.mark.parametrize("names", ["abcd", None])
def test_agents_may_come_in_another_order(names):
    economy, table = lenders(names)
    branch = economy.branch(population=ww.Population.from_dataframe(table.iloc[[2, 0, 3, 1]]))
    xr.testing.assert_equal(branch.run(3), economy.run(3))
    assert branch.loans.equals(economy.loans)


def test_a_branch_says_what_it_cannot_carry_by_name():
    economy, table = lenders()
    reversed_ = ww.Population.from_dataframe(table[::-1])
    with pytest.warns(RuntimeWarning, match="Tax.* goes by position"):
        economy.branch(population=reversed_, operations=[*economy.operations, ww.Tax([0, 0, 0, 1])])
    economy.branch(population=reversed_, operations=[*economy.operations, ww.Tax(table.nu)])
    with pytest.warns(RuntimeWarning, match="'z' with those of 'b'"):
        economy.branch(population=ww.Population.from_dataframe(table.rename({"b": "z"})))
    without_iron = economy.population.with_product("gold", 1).without_product("iron")
    with pytest.warns(RuntimeWarning, match="open loans of it are lost"):
        economy.branch(population=without_iron, operations=[])
