"""Rules that act one agent at a time, and may change anybody."""

import itertools
from collections import Counter

import numpy as np
import pytest
from kinds.shops import agents, both_ways, columns
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import whatbywhat as ww


def queue_up(agent, world):
    agent.place = world.next
    agent.turns += 1
    world.next += 1


def queue(count, compiled=True, **options):
    start = agents(place=np.full(count, -1), turns=0, rank=options.pop("rank", 0))
    rule = ww.TurnRule(queue_up, **options)
    return ww.Economy(start, [rule], world={"next": 0}, seed=1, compiled=compiled)


def places(economy):
    economy.world["next"] = 0
    economy.step()
    return economy.population.attributes["place"].copy()


@pytest.mark.parametrize("count", [2, 127, 129, 2048, 2049, 10_000])
def test_each_agent_has_one_turn(count):
    assert_array_equal(places(queue(count, order="fixed")), np.arange(count))
    shuffled = queue(count)
    orders = [places(shuffled) for _ in range(3)]
    assert_array_equal(np.sort(orders), [np.arange(count)] * 3)
    assert count == 2 or not np.array_equal(orders[0], orders[1])
    assert_array_equal(places(queue(count, compiled=False)), orders[0])


def test_every_shuffled_order_is_as_likely():
    history = queue(4).run(12_000, record=[ww.Panel("place", "place")])
    counts = Counter(map(tuple, history.place.values[1:] % 4))
    assert set(counts) == set(itertools.permutations(range(4)))
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_random_turns_are_drawn_with_replacement():
    economy = queue(20_000, order="random", turns=40_000)
    economy.step()
    turns = economy.population.attributes["turns"]
    assert turns.sum() == 40_000
    expected = np.diff([0, *stats.poisson(2).cdf(range(7)), 1]) * len(turns)
    assert stats.chisquare(np.bincount(np.minimum(turns, 7)), expected).pvalue > 1e-3


def test_each_turn_of_one_agent_has_fresh_draws():
    def note(agent, world):
        world.drawn[world.next] = world.uniform()
        world.next += 1

    rule, world = ww.TurnRule(note, order="random", turns=500), {"next": 0, "drawn": np.zeros(500)}
    economy = ww.Economy(agents(x=[0, 0]), [rule], world=world, seed=1)
    economy.step()
    assert len(set(economy.world["drawn"])) == 500


@both_ways
@pytest.mark.parametrize(
    "rank", [[2.5, -1e300, 0.0, -0.5, 1e-9], [2**62, -(2**62), 0, -1, 1], [True, False] * 3]
)
def test_agents_go_in_the_rising_order_of_an_attribute(rank, compiled):
    found = places(queue(len(rank), compiled, by="rank", order="fixed", rank=rank))
    assert_array_equal(np.argsort(found), np.argsort(rank, kind="stable"))


def test_ties_are_shuffled():
    rank = np.arange(3000) % 3
    order = np.argsort(places(queue(3000, by="rank", rank=rank)))
    assert_array_equal(rank[order], np.sort(rank))
    assert abs(np.corrcoef(order[:1000], np.arange(1000))[0, 1]) < 0.1


def test_an_agent_without_the_number_to_go_by_is_named():
    with pytest.raises(ValueError, match="queue_up at step 1 goes by rank, but agent 1 has none"):
        queue(3, by="rank", rank=[1, np.nan, 2]).step()


def test_a_scheduled_group_takes_the_turns():
    start = agents(place=np.full(6, -1), turns=0, alive=[1, 0, 1, 1, 0, 0])
    for order in ("shuffled", "fixed", "random"):
        rule = ww.Scheduled(ww.TurnRule(queue_up, order=order), agents="alive")
        economy = ww.Economy(start, [rule], world={"next": 0}, seed=1)
        economy.run(20)
        assert economy.world["next"] == 60
        assert_array_equal(economy.population.attributes["turns"] > 0, start.attributes["alive"])


@both_ways
def test_two_names_of_one_agent_see_each_other_s_changes(compiled):
    def give(agent, world):
        other = world.population[agent.friend]
        agent.coins -= 1
        other.coins += 1
        agent.is_self = other == agent and other is agent

    start = agents(coins=[5, 5, 5], friend=[0, 0, 1], is_self=False)
    economy = ww.Economy(start, [ww.TurnRule(give)], compiled=compiled)
    economy.step()
    assert columns(economy)["coins"] == [6, 5, 4]
    assert columns(economy)["is_self"] == [True, False, False]


@both_ways
def test_a_world_rule_changes_agents_and_widens_their_columns(compiled):
    def swap(world):
        first, last = world.population[0], world.population[2]
        first.v, last.v = last.v, first.v
        for agent in world.population:
            agent.share /= 2

    start = agents(v=[[1, 2], [3, 4], [5, 6]], share=[1, 2, 3])
    economy = ww.Economy(start, [ww.WorldRule(swap)], compiled=compiled)
    economy.step()
    assert columns(economy) == {"v": [[5, 6], [3, 4], [1, 2]], "share": [0.5, 1, 1.5]}


def spoil_number(agent, world):
    world.population[0].x = agent.x * 1e308 * 10


def spoil_item(agent, world):
    world.population[0].v[1] = agent.x * 1e308 * 10


def spoil_vector(agent, world):
    world.population[0].v *= agent.x * 1e308


def spoil_world(agent, world):
    world.pot = agent.x * 1e308 * 10


@both_ways
@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("rule", [spoil_number, spoil_item, spoil_vector, spoil_world])
def test_a_number_that_is_not_finite_is_refused(rule, compiled):
    start = agents(x=[1.0, 1.0], v=[[5.0, 5.0]] * 2)
    economy = ww.Economy(start, [ww.TurnRule(rule)], world={"pot": 0.0}, compiled=compiled)
    with pytest.raises((ValueError, RuntimeError), match="finite"):
        economy.step()


def seek_cheapest_iron(buyer, world):
    seller = world.population[np.argmax(world.population.inventory[:, 1])]
    if seller != buyer:
        world.trade(buyer, seller, "iron", seller.inventory["iron"] / 4, "wheat", 0.25)


@both_ways
def test_turns_reach_holdings_and_count_their_trades(compiled):
    start = ww.Population(
        [[1, 1], [1, 2], [1, 8]], [1, 1], utility=ww.CES(0.5), products=["wheat", "iron"]
    )
    economy = ww.Economy(start, [ww.TurnRule(seek_cheapest_iron, order="fixed")], compiled=compiled)
    history = economy.run(1, record=["trade_log"])
    assert_allclose(economy.population.inventories, [[0.75, 3], [0.75, 3.5], [1.5, 4.5]])
    assert history.trades[-1] == 2
    log = economy.trade_log[["buyer", "seller", "amount"]]
    assert log.to_numpy().tolist() == [[0, 2, 2], [1, 2, 1.5]]


@both_ways
def test_a_holding_must_stay_positive(compiled):
    def rob(agent, world):
        world.population[1].inventory[0] = 0.0

    start = ww.Population([[1, 1], [1, 2]], [1, 1], utility=ww.CES(0.5))
    with pytest.raises(ValueError, match="(?s)rob.*agent 1"):
        ww.Economy(start, [ww.TurnRule(rob)], compiled=compiled).step()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": "shufled"}, "did you mean 'shuffled'"),
        ({"turns": 3}, 'turns is for order="random"'),
        ({"order": "random", "turns": -1}, "turns"),
        ({"by": "age"}, "by must name"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        queue(3, **options)
