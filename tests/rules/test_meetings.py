"""Peers, pairs within groups, and users' own trades."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww


def people(agents, **attributes):
    held = np.random.default_rng(1).uniform(1, 2, (2, agents, 3)) * [1, 1e6, 1e-3]
    options = {"products": ["wheat", "iron", "gold"], "attributes": {"seen": -1} | attributes}
    return ww.Population(*held, utility=ww.CobbDouglas(), **options)


def look(agent, peer, world):
    agent.seen = peer.index


def meet(one, other, world):
    one.seen, other.seen = other.index, one.index


def forget(agent, world):
    agent.seen = -1


def seen(start, *operations, steps=1):
    """By step and agent."""
    economy = ww.Economy(start, [ww.Rule(forget), *operations], seed=1)
    probe = ww.Probe("seen", lambda population: population.attributes["seen"])
    return economy.run(steps, record=[probe]).seen.values[1:].astype(int)


def assert_uniform(outcomes, possible):
    counts = Counter(outcomes)
    assert len(counts) == possible
    assert scipy.stats.chisquare(list(counts.values())).pvalue > 1e-3


TOWNS = np.array(["a", "b", "a", "c", "b", "a", "b", "b", "a", "b"])


@pytest.mark.parametrize(
    ("operation", "choices", "of_third"),
    [
        (ww.PeerRule(look), set(range(1, 10)), set(range(10)) - {3}),
        (ww.PeerRule(look, within="town"), {2, 5, 8}, {-1}),
        (ww.PeerRule(look, network=[[0, 4], [0, 9], [0, 2]]), {2, 4, 9}, {-1}),
        (ww.PeerRule(look, network=nx.star_graph(9), within="town"), {2, 5, 8}, {-1}),
        (ww.Scheduled(ww.PeerRule(look), agents=[0, 1, 7]), {1, 7}, {-1}),
        (ww.Scheduled(ww.PeerRule(look, within="town"), agents=[0, 2, 3, 8, 9]), {2, 8}, {-1}),
    ],
)
def test_every_possible_peer_is_as_likely(operation, choices, of_third):
    peers = seen(people(10, town=TOWNS), operation, steps=900)
    assert (set(peers[:, 0]), set(peers[:, 3])) == (choices, of_third)
    assert_uniform(peers[:, 0], len(choices))


def copy_peer(agent, peer, world):
    agent.x, agent.v = peer.x, peer.v
    agent.inventory, agent.prices = peer.inventory, peer.prices


def test_a_peer_is_as_it_was_when_the_rule_began():
    named = np.roll(np.arange(9001), 1)
    named[5] = -1
    start = people(9001, x=np.arange(9001.0), v=np.arange(18002).reshape(-1, 2), boss=named)
    economy = ww.Economy(start, [ww.Growth(1), ww.PeerRule(copy_peer, partner="boss")], threads=2)
    economy.step()
    named[5], end = 5, economy.population
    assert_array_equal(end.inventories, 2 * start.inventories[named])
    assert_array_equal(end.prices, start.prices[named])
    for name in "xv":
        assert_array_equal(end.attributes[name], start.attributes[name][named])


def rob(agent, peer, world):
    peer.inventory[0] *= 0.5


def promote(agent, world):
    agent.boss += 1


def test_bad_peers():
    with pytest.raises(TypeError, match="a peer is read-only"):
        ww.Economy(people(4), [ww.PeerRule(rob)])
    for wrong in (4, -2, 0.5):
        with pytest.raises(
            ValueError, match=f"boss = {wrong} for agent 2, but positions are 0 to 3"
        ):
            ww.Economy(people(4, boss=[0, 1, wrong, 1]), [ww.PeerRule(look, partner="boss")])
    economy = ww.Economy(people(4, boss=1), [ww.Rule(promote), ww.PeerRule(look, partner="boss")])
    with pytest.raises(ValueError, match="look at step 3 finds boss = 4 for agent 0"):
        economy.run(9)
    assert economy.history.step[-1] == 2


def test_each_matching_within_a_group_is_as_likely():
    partners = seen(people(10, town=TOWNS), ww.PairRule(meet, within="town"), steps=4500)
    assert set(partners[:, 3]) == {-1}
    assert_uniform(map(tuple, partners), 3 * 15)


@pytest.mark.parametrize("groups", [1, 3, 9000, 40_000])
def test_many_groups_and_large_ones(groups):
    town = np.random.default_rng(1).integers(groups, size=50_001) * 0.5 - 1
    (partner,) = seen(people(50_001, town=town), ww.PairRule(meet, within="town"))
    met = np.flatnonzero(partner >= 0)
    assert_array_equal(partner[partner[met]], met)
    assert_array_equal(town[partner[met]], town[met])
    assert len(town) - len(met) == (np.unique(town, return_counts=True)[1] % 2).sum()


def move(agent, world):
    agent.town = (agent.index + world.step) // 2 % 50


@pytest.mark.parametrize(
    "rule", [ww.PairRule(meet, within="town"), ww.PeerRule(look, within="town")]
)
def test_groups_follow_an_attribute(rule):
    partners = seen(people(100, town=0), ww.Rule(move), rule, steps=4)
    for step, partner in enumerate(partners, 1):
        assert_array_equal(partner, (((np.arange(100) + step) ^ 1) - step) % 100)


@pytest.mark.parametrize("operation", [ww.Barter(within="town"), ww.Credit(0, "b", within="town")])
def test_goods_stay_within_their_groups(operation):
    town = np.arange(900) % 30
    start = people(900, town=town, b=np.linspace(0.5, 0.9, 900))
    economy = ww.Economy(start, [operation], seed=1)
    economy.run(9)
    before, after = (
        np.bincount(town, one.inventories[:, 0]) for one in (start, economy.population)
    )
    assert_allclose(after, before, rtol=1e-13)
    assert np.abs(economy.population.inventories[:, 0] - start.inventories[:, 0]).mean() > 0.01


def test_each_group_reaches_its_own_equilibrium():
    economy = ww.Economy(people(40, town=np.arange(40) // 4), [ww.Barter(within="town")], seed=1)
    assert economy.run(5000, until_gain=1e-16).equilibrium == 1
    held = economy.population.inventories
    rates = np.log(held[:, 1] / held[:, 0]).reshape(10, 4)
    assert np.ptp(rates, axis=1).max() < 1e-6 < np.ptp(rates)


@pytest.mark.parametrize(
    ("town", "message"),
    [([1, np.nan, 1], "agent 1 has none"), ([1, 2, 3], "no two agents"), (np.eye(3), "a vector")],
)
def test_bad_groups(town, message):
    with pytest.raises(ValueError, match=message):
        ww.Economy(people(3, town=town), [ww.Barter(within="town")])


def haggle(one, other, world):
    for _ in range(world.integer(4)):
        world.trade(one, other, "iron", 0.1 * other.inventory["iron"], 0, 0.1 * one.inventory[0])
        one, other = other, one
    if world.uniform() < 0.5:
        world.trade(one, other, product=-1, amount=1e-5, payment_product="iron", payment=0)


def once(one, other, world):
    if one.inventory[0] > 1.5:
        world.trade(one, other, "iron", 1e3, "wheat", 0.25)


@pytest.mark.parametrize("function", [haggle, once])
def test_trades_are_counted_and_logged(function):
    start = people(9001)
    economy = ww.Economy(start, [ww.PairRule(function), ww.Barter()], seed=1)
    history, log = economy.run(2, record=["trade_log", "volumes", "pair_trades"]), economy.trade_log
    assert_array_equal(history.trades[1:], log.groupby("step").size())
    assert len(log) > 9500
    held, at = start.inventories.copy(), {label: k for k, label in enumerate(start.products)}
    for row in log.itertuples():
        for product, amount in ((row.product, row.amount), (row.payment_product, -row.payment)):
            held[[row.buyer, row.seller], at[product]] += amount, -amount
            assert held[[row.buyer, row.seller]].min() > 0
    assert_allclose(held, economy.population.inventories, rtol=1e-12)
    last = log[log.step == 2]
    iron = (
        last.amount[last["product"] == "iron"].sum()
        + last.payment[last.payment_product == "iron"].sum()
    )
    assert history.barter_volume[-1, 1] == pytest.approx(iron / held[:, 1].sum())


def cheat(one, other, world):
    seller = one if world.kind == 0 else other
    for _ in range(world.times):
        world.trade(one, seller, world.product, world.amount, 1, world.payment)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"amount": 9.0}, "more than the seller holds"),
        ({"payment": 9e9}, "more than the buyer holds"),
        ({"amount": -1.0}, "negative"),
        ({"kind": 0}, "the same agent"),
        ({"product": 1}, "the same product"),
        ({"product": 3}, "no such product"),
        ({"times": 17}, "over 16"),
    ],
)
def test_bad_trades(change, message):
    fair = {"kind": 1, "times": 1, "product": 0, "amount": 0.01, "payment": 1.0}
    start = people(2)
    economy = ww.Economy(start, [ww.PairRule(cheat, parameters=fair | change)])
    with pytest.raises(
        RuntimeError, match=f"cheat at step 1, for agent . with agent ., .*{message}"
    ):
        economy.run(1, record=["trade_log"])
    assert_array_equal(economy.population.inventories, start.inventories)
    assert economy.trade_log.empty


def swap_money(one, other, world):
    one.money, other.money = other.money, one.money


def test_agents_whose_group_is_missing_meet_nobody():
    villagers = {"money": [1.0, 2, 3, 4], "village": ["Oak", "Oak", None, None]}
    people = ww.Population.from_attributes(villagers)
    with pytest.warns(RuntimeWarning, match="agent 2 has no 'village'.* meet nobody"):
        economy = ww.Economy(people, [ww.PairRule(swap_money, within="village")])
    with pytest.warns(RuntimeWarning, match="agent 2 has no 'village'.* one group"):
        economy.run(1, by="village")
    assert economy.population.attributes["money"].tolist() == [2, 1, 3, 4]


def copy_money(agent, peer, world):
    agent.money = peer.money


@pytest.mark.parametrize(
    ("names", "more"), [([1, 2, 3, 4], {}), (list("1234"), {}), (None, {"staff_id": [1, 2, 3, 4]})]
)
def test_partners_that_may_be_ids_give_a_warning(names, more):
    staff = {"boss": [-1, 1, 1, 2], "money": 1.0, **more}
    with pytest.warns(RuntimeWarning, match="boss is read as positions"):
        ww.Economy(
            ww.Population.from_attributes(staff, names=names),
            [ww.PeerRule(copy_money, partner="boss")],
        )


def test_partners_from_before_a_resampling_give_a_warning():
    staff = ww.Population.from_attributes({"boss": [-1, 0, 0], "money": 1.0}).resample(9, seed=1)
    with pytest.warns(RuntimeWarning, match="before the agents were resampled"):
        ww.Economy(staff, [ww.PeerRule(copy_money, partner="boss")])


def note_the_world(agent, peer, world):
    agent.count, agent.mean, agent.seen = world.agents, world.mean[0], peer.inventory[0]


def test_in_a_group_only_the_mean_is_the_groups():
    notes = {"count": 0, "mean": 0.0, "seen": 0.0, "boss": [2, 2, -1]}
    people = ww.Population([[1, 1], [3, 1], [8, 1]], [1, 1], utility=ww.CES(0.5), attributes=notes)
    rule = ww.Scheduled(ww.PeerRule(note_the_world, partner="boss"), agents=[0, 1])
    economy = ww.Economy(people, [rule])
    economy.step()
    assert [economy.population.attributes[name][0] for name in notes] == [3, 2, 8, 2]


def share_out(one, other, world):
    pot, share = one.wealth + other.wealth, world.uniform()
    one.wealth, other.wealth = share * pot, (1 - share) * pot


@pytest.mark.parametrize("agents", [2048, 2049, 9001, 300_001])
def test_a_matching_that_another_thread_draws_ahead_is_the_same(agents):
    def wealth(threads):
        start = ww.Population.from_attributes({"wealth": np.arange(agents) + 1.0})
        rule = ww.PairRule(share_out)
        steps = [rule, ww.Scheduled(rule, every=3), ww.Repeat([rule], times=2)]
        economy = ww.Economy(start, steps, seed=1, threads=threads)
        for length in (1, 7, 2):
            economy.run(length)
        return economy.population.attributes["wealth"]

    assert_array_equal(wealth(2), wealth(1))
