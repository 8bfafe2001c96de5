"""The same bits for any threads, instruction set, recording or split of a run."""

import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from support import busy_economy, fingerprint, python_output, python_process

import whatbywhat as ww
from whatbywhat._core import KERNELS

CASES = [
    {"agents": 101},
    {"agents": 30001},
    {"agents": 9001, "products": 5, "kind": "mixed"},
    {"agents": 9001, "products": 4, "kind": "cobb_douglas"},
    {"agents": 3001, "products": 70},
    {"agents": 6001, "kind": "mixed", "exact": True},
]
EVERYTHING = {"record": ["spreads", "pair_trades", "recipe_shares"], "follow": [0, 100]}


def result(case, threads=None):
    economy = busy_economy(threads=threads, **case)
    economy.run(12, **EVERYTHING)
    return fingerprint(economy)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_threads(case):
    assert result(case, 1) == result(case, 2) == result(case, 7)


@pytest.mark.parametrize("kernel", KERNELS)
def test_instruction_sets(kernel):
    code = """from engine.test_determinism import *
print(busy_economy(9).history.kernel, *map(result, CASES))"""
    found = python_output(code, WHATBYWHAT_KERNEL=kernel)
    assert found.split() == [kernel, *map(result, CASES)]


def test_unknown_instruction_set_is_refused():
    process = python_process("-c", "import whatbywhat", WHATBYWHAT_KERNEL="mmx")
    assert "WHATBYWHAT_KERNEL is 'mmx', but this machine runs baseline" in process.communicate()[1]


@pytest.mark.parametrize("every", [2, 7, 1000])
@pytest.mark.parametrize("agents", [101, 9001])
def test_every(every, agents):
    dense, sparse = busy_economy(agents), busy_economy(agents)
    expected = dense.run(75, **EVERYTHING).sel(step=[*range(0, 75, every), 75])
    found = sparse.run(75, every=every)
    xr.testing.assert_identical(found, expected[list(found)])
    assert_array_equal(sparse.population.inventories, dense.population.inventories)
    assert_array_equal(sparse.population.prices, dense.population.prices)


def test_recording_does_not_change_an_unlimited_market():
    dense, sparse = (ww.paper.bubble(agents=9001, seed=1) for _ in range(2))
    xr.testing.assert_identical(dense.run(70).sel(step=[0, 70]), sparse.run(70, every=100))


@pytest.mark.parametrize("every", [1, 10])
@pytest.mark.parametrize("first", [0, 1, 33, 40, 64])
def test_split_runs(first, every):
    whole, split = busy_economy(301), busy_economy(301)
    whole.run(90, every=every)
    split.run(first, every=every)
    split.run(90 - first, every=every)
    assert fingerprint(split) == fingerprint(whole)


def test_stepping_and_probing_change_nothing():
    whole, start = busy_economy(301), busy_economy(301)
    probe = ww.Custom(lambda economy: (economy.population.prices, economy.history))
    probed = ww.Economy(start.population, [probe, *start.operations], seed=start.seed)
    whole.run(5)
    for _ in range(5):
        probed.step()
    assert fingerprint(probed) == fingerprint(whole)


def test_a_drawn_seed_is_recorded_and_repeats_the_run():
    start = ww.paper.relaxation(seed=1).population
    first, second = (ww.Economy(start, [ww.Barter()]).run(5) for _ in range(2))
    assert first.seed != second.seed
    xr.testing.assert_identical(ww.Economy(start, [ww.Barter()], seed=first.seed).run(5), first)
