"""What the engine counts has happened, and it never writes beyond the room that it has."""

import contextlib

import numpy as np
import pytest
from support import fingerprint

import whatbywhat as ww
from whatbywhat.economy.economy import runner_of
from whatbywhat.economy.plan import RunPlan


def people(agents, products=2, seed=1):
    held = np.random.default_rng(seed).lognormal(0, 0.5, (agents, products))
    return ww.Population(held, np.ones(products), utility=ww.CES(0.7))


@pytest.mark.parametrize("agents", [2, 3, 10, 130])
@pytest.mark.parametrize("products", [2, 5])
def test_exact_barter_counts_only_real_pairs(agents, products):
    economy = ww.Economy(
        people(agents, products), [ww.Shock(0, 0.1), ww.Barter(exact=True)], seed=1
    )
    history = economy.run(1000, record=["trade_log"])
    log = economy.trade_log
    assert history.trades.max() == agents // 2
    assert len(log) == history.trades.sum()
    assert (log.buyer != log.seller).all()


@pytest.mark.parametrize("products", [2, 5, 40])
def test_a_trade_log_without_room_raises(products):
    runner = runner_of(ww.Economy(people(100, products), [ww.Barter()], seed=1))
    runner.prepare(RunPlan.checked(1, record=["trade_log"]), threads=1)
    room = runner.log.room
    room["step"] = -1
    runner.log.writer.use_room(room[:10])
    with pytest.raises(IndexError, match="the trade log has no room"):
        runner.advance(1, 1, True, None)
    assert (room["step"][10:] == -1).all()


def test_an_undone_step_leaves_the_trade_log_whole():
    def audit(economy):
        if economy.time == 5:
            raise KeyError("no data")

    economy = ww.Economy(people(20), [ww.Barter(), ww.Custom(audit)], seed=1)
    economy.run(5, every=10, record=["trade_log"])
    before = economy.trade_log
    with contextlib.suppress(KeyError):
        economy.run(1, every=10)
    assert len(before) == 10
    assert economy.trade_log.equals(before)


def test_idle_steps_do_not_depend_on_the_split():
    operations = [ww.Scheduled(ww.Barter(), every=3)]
    whole, split = (ww.Economy(people(100), operations, seed=1) for _ in range(2))
    whole.run(30)
    for _ in range(30):
        split.step()
    assert fingerprint(split) == fingerprint(whole)


def test_a_mean_of_huge_numbers_does_not_overflow():
    held, kinds = [[1e306, 1]] * 1000, {"kind": np.arange(1000) % 2}
    agents = ww.Population(held, [1, 1e306], utility=ww.CobbDouglas(), attributes=kinds)
    first = ww.Mean("first", lambda agent, world: agent.inventory[0])
    history = ww.Economy(agents, [], seed=1).run(1, record=[first], by="kind")
    assert history["first"].values == pytest.approx(1e306)
    assert history.group_first.values == pytest.approx(1e306)


@pytest.mark.parametrize("products", [2, 5, 40])
def test_deal_prices_do_not_depend_on_when_the_units_change(products):
    operations = [ww.Growth({0: 99}), ww.Barter()]
    whole, split = (ww.Economy(people(100, products), operations, seed=1) for _ in range(2))
    whole.run(12, record=["volumes"])
    for _ in range(12):
        split.run(1, record=["volumes"])
    assert fingerprint(split) == fingerprint(whole)
