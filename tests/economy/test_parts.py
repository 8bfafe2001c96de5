"""An operation that declares its state, draws and variable needs nothing else from the package."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import whatbywhat as ww
from whatbywhat._bridge.declarations import PythonCall
from whatbywhat._core import engine
from whatbywhat.economy.economy import runner_of
from whatbywhat.history.schema import Section, Variable
from whatbywhat.operations import Operation


class Harvest(Operation):
    def __init__(self, field):
        self.field = field

    def _build(self, context):
        soil, rain = context.keep("soil", np.ones(1)), np.empty((1, 1))
        engine.fill_uniform(rain, np.zeros(1), np.ones(1), context.stream("harvest"))
        section = Section.of(
            Variable("soil", "soil", ("farm",)), farm=(context.title("farm", "f"),)
        )
        context.record(section, engine.Probe(lambda: soil, 1))
        context.declare(PythonCall(context.scope))
        return engine.Callback(lambda: np.add(soil, rain[0], out=soil))


def started(*operations):
    people = ww.Population(np.ones((2, 2)), [1, 1], utility=ww.CES(0.5))
    economy = ww.Economy(people, operations, seed=1)
    economy.run(2)
    return economy


def test_it_keeps_state_draws_and_column_in_a_branch_and_a_copy():
    economy = started(Harvest("east"), Harvest("west"))
    branch = pickle.loads(pickle.dumps(economy.branch(operations=[Harvest("west")])))
    soil = economy.run(3).soil
    assert soil[-1, 0] != soil[-1, 1]
    assert_array_equal(branch.run(3).soil.sel(farm="f #2"), soil.sel(farm="f #2"))


def test_its_state_is_undone_and_fingerprinted():
    economy = started(Harvest("east"), ww.Custom(lambda economy: 1 / (2 - economy.time)))
    before = runner_of(economy).fingerprint()
    with pytest.raises(ZeroDivisionError):
        economy.step()
    assert runner_of(economy).fingerprint() == before
    runner_of(economy).model.parts[0].state["soil"].values[0] += 1
    assert runner_of(economy).fingerprint() != before
