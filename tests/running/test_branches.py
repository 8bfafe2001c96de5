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
