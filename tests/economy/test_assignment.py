"""Assigning to attributes and to the world, between runs and in a Custom operation."""

import copy

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import whatbywhat as ww


def people(**more):
    own = {"share": [0.1, 0.2, 0.3, 0.4], "camp": [0, 0, 1, 1], "coins": [1, 2, 3, 4]} | more
    held = [[1, 9], [9, 1], [2, 5], [7, 3]]
    return ww.Population(held, [1, 1], utility=ww.CES("share"), attributes=own, names=list("abcd"))


def earn(agent, world):
    agent.coins += world.wage


# Each uses the values of an attribute in a way of its own.
USERS = {
    "utility": (lambda: ww.Barter(), "share", [0.6, 0.5, 0.4, 0.2]),
    "argument": (lambda: ww.Tax("share"), "share", [0.6, 0.5, 0.4, 0.2]),
    "factor": (lambda: ww.Decay({0: "share"}), "share", [0.6, 0.5, 0.4, 0.2]),
    "group": (lambda: ww.Scheduled(ww.Tax(0.5), agents="camp"), "camp", [1, 1, 1, 0]),
    "within": (lambda: ww.Barter(within="camp"), "camp", [0, 1, 0, 1]),
    "total": (lambda: ww.Total("all", "coins"), "coins", [5, 6, 7, 8]),
    "rule": (lambda: ww.Rule(earn), "coins", [5, 6, 7, 8]),
}


@pytest.mark.parametrize("user", USERS)
@pytest.mark.parametrize("how", ["between runs", "in a Custom"])
def test_everything_takes_up_the_new_values(user, how):
    make, name, values = USERS[user]

    def assign(economy):
        economy.population.attributes[name] = values

    options = {"seed": 1, "world": {"all": 0.0, "wage": 1}}
    expected = ww.Economy(people(**{name: values}), [make()], **options)
    if how == "between runs":
        economy = ww.Economy(people(), [make()], **options)
        economy.run(0)
        assign(economy)
    else:
        economy = ww.Economy(people(), [ww.Scheduled(ww.Custom(assign), stop=2), make()], **options)
    xr.testing.assert_equal(economy.run(3).isel(step=[1, 3]), expected.run(3).isel(step=[1, 3]))
    xr.testing.assert_identical(economy.population.to_dataset(), expected.population.to_dataset())


def test_an_economy_goes_on_across_an_assignment_that_builds_it_anew():
    maker = ww.MarketMaker(1, 0, price=2, beliefs=ww.RandomWalk(0.1))
    economies = [
        ww.Economy(people(), [maker, ww.Credit(0, "share"), ww.Barter()], seed=1) for _ in "12"
    ]
    for economy in economies:
        economy.run(4, every=3, record=["trade_log"], by="camp")
    attributes = economies[0].population.attributes
    attributes["share"], attributes["new"] = attributes["share"], 7
    xr.testing.assert_identical(*(economy.run(5, every=3) for economy in economies))
    assert economies[0].trade_log.equals(economies[1].trade_log)


def test_a_snapshot_stays_as_it_was_and_values_go_by_name():
    economy = ww.Economy(people(), [ww.Rule(earn)], world={"wage": 1})
    before = economy.population.attributes
    economy.population.attributes["coins"] = pd.Series([40, 30, 20, 10], list("dcba"))
    economy.world["wage"] += 1
    economy.step()
    assert before["coins"].tolist() == [1, 2, 3, 4]
    assert economy.population.attributes["coins"].tolist() == [12, 22, 32, 42]


def test_between_runs_a_column_is_widened_with_all_that_depends_on_it():
    economy = ww.Economy(people(), [ww.Rule(earn)], world={"wage": 1})
    economy.step()
    economy.world["wage"] = 0.5
    assert economy.run(1).wage.values.tolist() == [1, 1, 0.5]
    assert economy.population.attributes["coins"].tolist() == [2.5, 3.5, 4.5, 5.5]


def set_attribute(name, values):
    return lambda economy: economy.population.attributes.update({name: values})


def set_variable(name, value):
    return lambda economy: economy.world.update({name: value})


ALWAYS_REFUSED = [
    (set_attribute("share", [0.5, 0.5, 0.5, 2]), "nu .* must be between 0 and 1.* agent 'd'"),
    (set_attribute("rate", -1.0), "rate .* must be from 0 to 1"),
    (set_attribute("coins", [1, 2, np.nan, 4]), "must be finite, but is nan for agent 'c'"),
    (set_attribute("coins", [1, 2]), "one value for each of 4 agents"),
    (set_attribute("coins", "many"), "must hold numbers"),
    (set_variable("wage", [1, 2]), "must hold numbers of the shape"),
    (set_variable("wage", np.inf), "must be finite"),
    (set_variable("wgae", 1), "there is no world"),
]
REFUSED_IN_A_STEP = [
    (set_attribute("coins", 0.5), "type cannot change within a step"),
    (set_attribute("new", 1), "there is no attributes"),
    (set_attribute("camp", 1), "the run's by is made from it"),
]


@pytest.mark.parametrize(
    ("assign", "message", "is_in_step"),
    [(*case, False) for case in ALWAYS_REFUSED]
    + [(*case, True) for case in ALWAYS_REFUSED + REFUSED_IN_A_STEP],
)
def test_a_refused_assignment_changes_nothing(assign, message, is_in_step):
    custom = [ww.Scheduled(ww.Custom(assign), start=2, stop=3)] * is_in_step
    operations = [ww.Rule(earn), ww.Tax("rate"), ww.Barter()]
    economy = ww.Economy(people(rate=0.1), operations + custom, world={"wage": 1}, seed=1)
    economy.run(1, record=["inequality"], by="camp")
    twin = copy.copy(economy)
    with pytest.raises((KeyError, TypeError, ValueError), match=message):
        economy.step() if is_in_step else assign(economy)
    ends = [one.branch(operations=operations) if is_in_step else one for one in (economy, twin)]
    xr.testing.assert_identical(*(one.run(2) for one in ends))
    xr.testing.assert_identical(*(one.population.to_dataset() for one in ends))


def test_a_failed_step_undoes_what_was_assigned_in_it():
    def meddle(economy):
        economy.population.attributes.update(coins=0, share=0.9, town="Elm")
        economy.world["wage"] = 7
        raise KeyError("mine")

    economy = ww.Economy(people(town="Oak"), [ww.Rule(earn), ww.Custom(meddle)], world={"wage": 1})
    with pytest.raises(KeyError, match="mine"):
        economy.step()
    xr.testing.assert_identical(economy.population.to_dataset(), people(town="Oak").to_dataset())
    assert_array_equal(economy.population.satisfaction(), people().satisfaction())
    assert economy.world == {"wage": 1}


def test_a_population_outside_an_economy_takes_any_column():
    agents = people()
    agents.attributes.update(share=0.5, coins=[0.5, 1, 2, np.nan], town=list("xxyy"))
    assert_array_equal(agents.satisfaction(), people(share=0.5).satisfaction())
    assert_array_equal(agents.attributes["coins"], [0.5, 1, 2, np.nan])
    with pytest.raises(TypeError, match="not taken away"):
        del agents.attributes["town"]


def test_a_probe_cannot_assign():
    probe = ww.Probe("x", lambda agents: agents.attributes.update(coins=0))
    with pytest.raises(RuntimeError, match="a Probe cannot change"):
        ww.Economy(people(), []).run(1, record=[probe])
