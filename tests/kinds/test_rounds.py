"""Repeat, lists in Scheduled, and runs that stop on a condition."""

import numpy as np
import pytest
from kinds.shops import agents, both_ways, columns

import whatbywhat as ww

PAIR = agents(x=[0.0, 0.0])


def write(world):
    world.text = 10 * world.text + world.digit


def digit(value):
    return ww.WorldRule(write, parameters={"digit": value})


def texts(*operations, steps=1, **options):
    def clear(world):
        world.text = 0

    economy = ww.Economy(PAIR, [ww.WorldRule(clear), *operations], world={"text": 0}, **options)
    return economy.run(steps).text.values[1:].tolist()


@both_ways
def test_blocks_nest(compiled):
    inner = ww.Repeat([digit(2), digit(3)], 2)
    assert texts(ww.Repeat([digit(1), inner], 2), digit(4), compiled=compiled) == [12323123234]


def test_blocks_and_schedules_hold_each_other():
    late = ww.Scheduled([digit(1), ww.Repeat([digit(2)], 2)], start=2, every=2)
    some = ww.Repeat([digit(3), ww.Scheduled(digit(4), stop=2)], 2)
    assert texts(late, some, steps=4) == [3434, 12233, 33, 12233]


def test_every_round_has_fresh_draws():
    def note(world):
        world.drawn[world.next] = world.uniform()
        world.next += 1

    block = ww.Repeat([ww.Repeat([ww.WorldRule(note)], 4), ww.WorldRule(note)], 5)
    economy = ww.Economy(PAIR, [block], world={"next": 0, "drawn": np.zeros(250)}, seed=1)
    economy.run(10)
    assert len(set(economy.world["drawn"])) == 250


def test_every_round_has_fresh_pairs_and_a_total_of_its_own():
    def meet(one, other, world):
        one.met[other.index] = other.met[one.index] = 1
        one.x += 1

    def add_up(world):
        world.sum_of_sums += world.sum

    block = [ww.PairRule(meet), ww.Total("sum", "x"), ww.WorldRule(add_up)]
    start, world = agents(met=np.zeros((4, 4), int), x=0), {"sum": 0, "sum_of_sums": 0}
    economy = ww.Economy(start, [ww.Repeat(block, 40)], world=world, seed=1)
    economy.step()
    assert columns(economy)["met"] == (1 - np.eye(4)).tolist()
    assert economy.world["sum_of_sums"] == 40 * 41


def is_long(world):
    return world.text > 100


@both_ways
def test_rounds_stop_once_the_condition_holds(compiled):
    assert texts(ww.Repeat([digit(7)], 9, until=is_long), compiled=compiled) == [777]
    assert texts(ww.Repeat([digit(7)], 3, until=is_long), compiled=compiled) == [777]


@both_ways
def test_rounds_that_run_out_give_one_warning(compiled):
    message = "(?s)is_long was still false after 2 rounds at step 1, and 3 times in all.*line"
    with pytest.warns(RuntimeWarning, match=message) as caught:
        assert (
            texts(ww.Repeat([digit(7)], 2, until=is_long), steps=3, compiled=compiled) == [77] * 3
        )
    assert len(caught) == 1


def growing(seed=1, first=1, **options):
    return ww.Economy(PAIR, [digit(first)], world={"text": 0}, seed=seed, **options)


@both_ways
@pytest.mark.parametrize("every", [1, 10])
def test_a_run_stops_after_the_step_in_which_the_condition_holds(every, compiled):
    economy = growing(compiled=compiled)
    history = economy.run(15, until=is_long, every=every)
    assert (economy.time, history.step[-1], history.text[-1]) == (3, 3, 111)
    assert economy.run(2).text[-1] == 11111


def test_a_sweep_notes_where_each_run_stopped():
    result = ww.sweep(growing, {"first": [0, 1, 200]}, steps=6, seed=1, until=is_long)
    np.testing.assert_array_equal(result.settled_step.squeeze(), [np.nan, 3, 1])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ww.Repeat([], 2), "nothing to repeat"),
        (lambda: ww.Repeat([digit(1)], 0), "times"),
        (lambda: ww.Repeat([write], 2), "operations"),
        (lambda: ww.Repeat([digit(1)], 2, until=True), "function"),
        (lambda: growing().run(3, until=lambda world: None), "return"),
        (lambda: growing().run(3, until=lambda world: world.txet > 1), "txet"),
    ],
)
def test_refusals(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


GOODS = ww.Population([[1, 2, 3], [3, 1, 2]], [1, 1, 1], utility=ww.CES(0.5), products=list("abc"))


@both_ways
def test_a_condition_sees_the_mean_holdings_after_its_round(compiled):
    rounds = ww.Repeat([ww.Growth(1.0), ww.Barter()], 9, until=lambda world: world.mean[0] > 10)
    economy = ww.Economy(GOODS, [rounds], compiled=compiled)
    economy.run(2, until=lambda world: world.mean[0] > 40)
    assert economy.population.inventories[:, 0].mean() == pytest.approx(32)


def test_a_branch_knows_the_operations_of_a_scheduled_block():
    trunk = ww.Economy(GOODS, [ww.Scheduled([ww.Repeat([ww.Shock(1, 0.1)], 2)], start=2)])
    swapped = ww.Population(
        GOODS.inventories, [1, 1, 1], utility=GOODS.utility, products=list("acb")
    )
    with pytest.raises(ValueError, match="by its position"):
        trunk.branch(population=swapped)
