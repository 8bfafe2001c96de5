"""Turns, sums by group and sums over neighbours, against Numba, NumPy and SciPy."""

import tracemalloc

import numpy as np
import pytest
from contenders import repeating, running
from peers import numba_turns as peers
from scipy import sparse

import whatbywhat as ww

agents = ww.Population.from_attributes


def give(giver, world):
    gift = min(giver.coins, 1)
    giver.coins -= gift
    world.population[world.integer(world.agents)].coins += gift


@pytest.mark.parametrize("count", [10**3, 10**6])
def test_gifts_in_turn(against, scaled, count):
    size = scaled(count)
    rivals = {
        "Numba, serial": peers.gifts(size, peers.give_after_a_shuffle),
        "Numba, keyed order": peers.gifts(size, peers.give_in_a_keyed_order),
        "Numba, np.random": peers.gifts(size, peers.give_with_numpys_draws),
    }
    start = agents({"coins": np.ones(size, int)})
    against(f"gifts in shuffled turns, {count:,}", start, [ww.TurnRule(give)], rivals)


@pytest.mark.parametrize("groups", [10, 1000, 100_000])
def test_sums_by_group(against, scaled, groups):
    rng, size, firms = np.random.default_rng(1), scaled(10**6), scaled(groups)
    wage, employer = rng.random(size), rng.integers(firms, size=size)
    kinds = {
        "people": agents({"wage": wage, "employer": employer}),
        "firms": agents({"bill": np.zeros(firms)}),
    }
    total = ww.Total("bill", "wage", by="employer", into="firms")
    rivals = {"NumPy": repeating(lambda: np.bincount(employer, wage, firms))}
    against(f"sums into {groups:,} groups, 1,000,000", kinds, [total], rivals)


def add_up_exposure(agent, world):
    total = 0.0
    for neighbour, weight in world.neighbours(agent):
        total += weight * neighbour.risk
    agent.exposure = total


def test_sums_over_neighbours(against, scaled, keep):
    rng, size = np.random.default_rng(1), scaled(10**6)
    ends = rng.integers(size, size=(2, 10 * size), dtype=np.int32)
    matrix, risk = sparse.csr_array((rng.random(10 * size), ends)), rng.random(size)
    start = agents({"risk": risk, "exposure": 0.0})
    rivals = {
        "SciPy": repeating(lambda: matrix @ risk),
        "Numba": peers.neighbours_sums(matrix, risk),
    }
    steps = [ww.Rule(add_up_exposure, network=matrix)]
    against("sums over 10,000,000 weighted edges, 1,000,000", start, steps, rivals)
    tracemalloc.start()
    economy = ww.Economy(start, [ww.Rule(add_up_exposure, network=matrix)])
    held = tracemalloc.get_traced_memory()[0] - 16 * len(economy.population)
    tracemalloc.stop()
    keep("costs", "edge", held / matrix.nnz)


def save(agent, world):
    agent.money += 1


def pay(agent, world):
    agent.money -= 1
    world.pot += 1


def empty(world):
    world.pot = 0.0


HANDFUL = {
    "Rule": ww.Rule(save),
    "TurnRule": ww.TurnRule(pay),
    "WorldRule": ww.WorldRule(empty),
    "Total": ww.Total("pot", "money"),
    "Total by group": ww.Total("owed", "money", by="creditor", into="population"),
    "Conserved": ww.Conserved("all", ["money", "world.pot"]),
}


def test_an_operation_on_a_handful(race, keep):
    start = agents({"money": [1.0] * 5, "owed": 0.0, "creditor": 0})
    entries = {name: running(start, one, world={"pot": 0.0}) for name, one in HANDFUL.items()}
    keep("costs", "handful", max(one["seconds"] for one in race(entries).values()))
