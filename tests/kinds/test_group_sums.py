"""Totals by group."""

import numpy as np
import pytest
from kinds.shops import agents, both_ways, columns
from numpy.testing import assert_allclose, assert_array_equal

import whatbywhat as ww


def double(agent, world):
    return 2 * agent.wage


@pytest.mark.parametrize(("of", "factor"), [("wage", 1), (double, 2)])
@pytest.mark.parametrize(("count", "groups"), [(7, 3), (50_001, 10), (50_001, 20_000)])
def test_sums_are_those_of_bincount_on_any_threads(count, groups, of, factor):
    rng = np.random.default_rng(1)
    wage, employer = rng.normal(size=count), rng.integers(-1, groups, count)
    kinds = {"people": agents(wage=wage, employer=employer), "firms": agents(bill=[9.0] * groups)}
    found = []
    for threads in (1, 3):
        total = ww.Total("bill", of, by="employer", into="firms")
        economy = ww.Economy(kinds, [total], threads=threads)
        economy.run(2)
        found.append(economy.populations["firms"].attributes["bill"])
    assert_array_equal(*found)
    assert_allclose(found[0], factor * np.bincount(employer + 1, wage, groups + 1)[1:], atol=1e-11)


@both_ways
def test_sums_may_be_vectors_and_go_to_the_world_or_to_the_own_kind(compiled):
    def both(agent, world):
        return 1, agent.wage

    people = agents(wage=[1, 2, 4], boss=[2, np.nan, 2], team=np.zeros((3, 2), int))
    steps = [
        ww.Total("team", both, by="boss", into="population"),
        ww.Total("bills", "wage", by="boss"),
    ]
    economy = ww.Economy(people, steps, world={"bills": [7.0] * 4}, compiled=compiled)
    economy.step()
    assert columns(economy)["team"] == [[0, 0], [0, 0], [2, 5]]
    assert economy.world["bills"].tolist() == [0, 0, 5, 0]


def test_a_sum_may_replace_what_it_sums():
    start = agents(size=[1, 2, 4], parent=[1, 2, 2])
    economy = ww.Economy(start, [ww.Total("size", "size", by="parent", into="population")])
    economy.step()
    assert columns(economy)["size"] == [0, 1, 6]


def hiring(employer=(0, 1), wage=(1, 2), name="bill", **options):
    kinds = {"people": agents(wage=wage, employer=employer), "firms": agents(bill=[0, 0])}
    total = ww.Total(name, "wage", **{"by": "employer", "into": "firms"} | options)
    return ww.Economy(kinds, [total], world={"all": 0})


def test_fractions_widen_the_sums():
    economy = hiring(wage=[0.5, 2.0])
    economy.step()
    assert columns(economy, "firms")["bill"] == [0.5, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"employer": [0, 2]}, "finds employer = 2 for agent 1 of the people, but"),
        ({"employer": [0, -2]}, "finds employer = -2 for agent 1"),
        ({"employer": [0] * 700 + [2, 3], "wage": [0.5] * 702}, "finds employer = 2 for agent 700"),
        ({"employer": [0.5, 1]}, "finds employer = 0.5 for agent 0"),
        ({"wage": [1, np.nan]}, "is nan for position 1 at step 1"),
        ({"wage": [2**53, 1], "employer": [0, 0]}, "too large to be exact"),
        ({"name": "staff"}, "no such attribute"),
        ({"by": None}, "into needs by"),
        ({"name": "all", "into": None}, "must be a vector"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        hiring(**options).step()
