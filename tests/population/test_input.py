"""Good input in any form works; bad input is refused with its cause."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww

HOLDINGS = np.array([[1.0, 2, 3], [4, 5, 6]])
GOOD = {
    "inventories": HOLDINGS,
    "prices": [1, 2, 4],
    "utility": ww.CES(0.5),
    "products": list("abc"),
}


def population(**changes):
    return ww.Population(**GOOD | changes)


def economy(*operations, **options):
    return ww.Economy(population(), operations, **options)


def holdings_with(value):
    return np.where(HOLDINGS == 6, value, HOLDINGS)


@pytest.mark.parametrize(
    "form",
    [
        HOLDINGS.tolist(),
        HOLDINGS.astype(np.int8),
        HOLDINGS.astype(np.float32),
        HOLDINGS.astype(">f8"),
        np.asfortranarray(HOLDINGS),
        np.repeat(HOLDINGS, 2, axis=1)[:, ::2],
    ],
)
def test_any_array_works(form):
    made = population(inventories=form, prices=form)
    assert_array_equal(made.inventories, HOLDINGS)
    assert_array_equal(made.prices, HOLDINGS / HOLDINGS[:, :1])


MISTAKES = {
    "agent 1 has 0.0 for product 'c'.*floor=": lambda: population(inventories=holdings_with(0)),
    "agent 1 has -1.0 for product 'c'": lambda: population(inventories=holdings_with(-1)),
    "agent 1 has -2.0": lambda: population(inventories=holdings_with(-2), floor=1e-9),
    "agent 1 has nan": lambda: population(inventories=holdings_with(np.nan)),
    "agent 1 has inf": lambda: population(inventories=holdings_with(np.inf)),
    "beyond what float64": lambda: population(inventories=holdings_with(1e-200)),
    "prices must be positive": lambda: population(prices=[1, 0, 1]),
    "prices must have shape": lambda: population(prices=[1, 1]),
    r"must be \(agents, products\)": lambda: population(inventories=[1, 2, 3]),
    "rows differ in length": lambda: population(inventories=[[1, 2, 3], [1]]),
    "real numbers": lambda: population(inventories=HOLDINGS.astype(str)),
    "masked": lambda: population(inventories=np.ma.masked_equal(HOLDINGS, 6)),
    "agents must be at least 2": lambda: population(inventories=HOLDINGS[:1]),
    "products must be at least 2": lambda: population(inventories=HOLDINGS[:, :1]),
    "label 'a' twice": lambda: population(products=list("aba")),
    r"write CES\(\.\.\.\)": lambda: population(utility=ww.CES),
    "nu must be between 0 and 1, both excluded, but is 0": lambda: ww.CES(0),
    "nu must be between 0 and 1, both excluded, but is 1": lambda: ww.CES(1),
    "is nan for agent 1": lambda: ww.CES([0.5, np.nan]),
    "3 values for 2 agents": lambda: population(utility=ww.CES([0.5] * 3)),
    "weights must be positive": lambda: ww.CobbDouglas([1, 0, 1]),
    "unknown product 'aa'; did you mean 'a'": lambda: economy(ww.Shock("aa", 0.1)),
    "unknown product 3": lambda: economy(ww.Produce([ww.Recipe({0: 1}, 3)])),
    "names product 'a' twice": lambda: economy(ww.TradeAtRate("a", 0, 1)),
    "also an input": lambda: ww.Recipe({"a": 1}, "a"),
    "skills must be": lambda: economy(ww.Produce([ww.Recipe({0: 1}, 1)], skills=[[True]])),
    "amplitude must be": lambda: ww.Shock("a", 1),
    "rates must be": lambda: ww.Decay(1),
    "cap must be": lambda: ww.Barter(cap=1),
    "one Barter at most": lambda: ww.BestOf(ww.Barter(), ww.Barter()),
    r"write Barter\(\.\.\.\)": lambda: economy(ww.Barter),
    "seed must be at least 0": lambda: economy(seed=-1),
    "threads must be at least 1": lambda: economy(threads=0),
    "steps must be a whole number": lambda: economy().run(1.5),
    "every must be at least 1": lambda: economy().run(1, every=0),
    "did you mean 'spreads'": lambda: economy().run(1, record=["spread"]),
    "follow names agent 2": lambda: economy().run(1, follow=[2]),
    "need checkpoint": lambda: economy().run(1, checkpoint_steps=1),
    "GB of memory": lambda: ww.Population.random(
        2e9, [(1, 2)] * 1000, [(1, 2)] * 1000, utility=ww.CES(0.5), seed=1
    ),
    "low <= high": lambda: ww.Population.random(
        2, [(2, 1)] * 2, [(1, 2)] * 2, utility=ww.CES(0.5), seed=1
    ),
    "must be consistent": lambda: ww.Population.from_matrices(
        HOLDINGS, [[1, 2, 4], [0.5, 1, 3], [0.25, 0.5, 1]], utility=ww.CES(0.5)
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(message):
    with pytest.raises((ValueError, TypeError), match=message):
        MISTAKES[message]()


def test_a_floor_raises_zeros():
    assert_array_equal(
        population(inventories=holdings_with(0), floor=1e-9).inventories, holdings_with(1e-9)
    )


def test_matrices_go_in_and_come_out():
    matrices = population(prices=HOLDINGS).matrices()
    assert matrices[1, 0, 2] == 6 / 4
    again = ww.Population.from_matrices(HOLDINGS, matrices, utility=ww.CES(0.5))
    assert_allclose(again.matrices([1]), matrices[[1]], rtol=1e-15)


def test_partial_matrices():
    utility = ww.Mixed(0.5, [[True, True, False], [False, True, True]])
    matrices = population(utility=utility).matrices()
    assert np.isnan(matrices[0, 2]).all()
    assert matrices[1, 1, 2] == 2
    again = ww.Population.from_matrices(HOLDINGS, matrices, utility=utility)
    assert_allclose(again.matrices(), matrices, rtol=1e-15)


def test_snapshots_are_read_only_and_arguments_untouched():
    given = HOLDINGS.copy()
    start = population(inventories=given)
    running = ww.Economy(start, [ww.Barter()])
    before = running.population.inventories
    running.run(3)
    for unchanged in (given, start.inventories, before):
        assert_array_equal(unchanged, HOLDINGS)
    with pytest.raises(ValueError, match="read-only"):
        before[0, 0] = 1


def test_a_refused_assignment_changes_nothing():
    made = population()
    for bad in (holdings_with(np.nan), holdings_with(1e-200), HOLDINGS[:1]):
        with pytest.raises(ValueError):
            made.inventories = bad
    assert_array_equal(made.inventories, HOLDINGS)
    made.inventories = HOLDINGS * [1e30, 1e30, 1]
    assert_array_equal(made.inventories, HOLDINGS * [1e30, 1e30, 1])
    assert_array_equal(made.prices, [[1, 2, 4]] * 2)


def test_reprs_are_short():
    large = ww.paper.steady_state(agents=10_000, seed=1)
    assert (
        repr(large) == "<Economy at step 0: 10,000 agents, 2 products, [Produce, Barter], seed 1>"
    )
    assert "skills=<array (10000, 2)>" in repr(large.operations[0])
    assert repr(ww.Barter(network=[(0, 1), (1, 2)])) == "Barter(network=<2 edges>)"
