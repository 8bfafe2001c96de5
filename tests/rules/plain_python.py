"""Runs a rule as plain Python, with the draws that it gets when it is compiled."""

import math
from types import SimpleNamespace

import numpy as np
import reference
from support import random_matching

import whatbywhat as ww

SEED, RULE, LABELS = 1, 7, ("wheat", "iron", "gold")  # 7 is the purpose of rules' draws


class ByProduct(np.ndarray):
    """It takes labels, and gives Python's own floats."""

    def __getitem__(self, index):
        found = super().__getitem__(self.position(index))
        return found if isinstance(found, np.ndarray) else found.item()

    def __setitem__(self, index, value):
        super().__setitem__(self.position(index), value)

    @staticmethod
    def position(index):
        return (
            LABELS.index(index)
            if isinstance(index, str)
            else index + 0
            if isinstance(index, bool)
            else index
        )


class World(SimpleNamespace):
    def uniform(self, low=0.0, high=1.0):
        self.counter += 1
        return low + (high - low) * reference.uniform(self.key, self.counter - 1)

    def normal(self, mean=0.0, deviation=1.0):
        radius = math.sqrt(-2 * math.log(self.uniform()))
        return mean + deviation * radius * math.cos(2 * math.pi * self.uniform())

    def integer(self, count):
        return int(self.uniform() * count)


def people(agents=11, **attributes):
    rng = np.random.default_rng(0)
    own = {
        "x": rng.normal(0, 2, agents),
        "y": rng.uniform(0.5, 3, agents),
        "k": rng.integers(-3, 4, agents),
        "flag": rng.random(agents) < 0.5,
    }
    held, prices = rng.uniform(1, 2, (2, agents, 3)) * [1, 1e6, 1e-3]
    return ww.Population(
        held, prices, utility=ww.CES(0.5), products=LABELS, attributes=own | attributes
    )


def in_python(function, start, parameters, is_pair):
    """The agents' numbers after one step."""
    agents = [
        SimpleNamespace(
            index=k,
            inventory=start.inventories[k].copy().view(ByProduct),
            prices=start.prices[k].copy().view(ByProduct),
            **{name: values[k].item() for name, values in start.attributes.items()},
        )
        for k in range(len(start))
    ]
    given = {n: np.array(v).view(ByProduct) if np.ndim(v) else v for n, v in parameters.items()}
    mean = np.array([math.fsum(column) / len(start) for column in start.inventories.T])
    world = World(step=1, agents=len(start), mean=mean.view(ByProduct), **given)
    world.key = reference.key_of(SEED, RULE, 0, 1)
    meetings = random_matching(len(start), SEED, 1)[0] if is_pair else np.c_[: len(start)]
    for meeting in meetings.tolist():
        world.counter = meeting[0] << 32
        order = -1 if is_pair and world.uniform() < 0.5 else 1
        function(*(agents[k] for k in meeting[::order]), world)
    found = {name: [getattr(agent, name) for agent in agents] for name in start.attributes}
    prices = np.array([agent.prices for agent in agents], float)
    return found | {"held": [agent.inventory for agent in agents], "prices": prices / prices[:, :1]}


def compiled(function, start, parameters, is_pair):
    rule = (ww.PairRule if is_pair else ww.Rule)(function, parameters=parameters)
    economy = ww.Economy(start, [rule], seed=SEED)
    economy.step()
    end = economy.population
    return {**end.attributes, "held": end.inventories, "prices": end.prices}


def assert_as_in_python(function, start=None, **parameters):
    """The same numbers, or the same kind of error. Return whether it ran."""
    arguments = function, start or people(), parameters, function.__code__.co_varnames[1] == "other"
    try:
        expected = in_python(*arguments)
    except (ArithmeticError, ValueError, LookupError, UnboundLocalError) as error:
        expected = error
    try:
        found = compiled(*arguments)
    except RuntimeError as error:
        found = error.__cause__
    if isinstance(expected, Exception) or isinstance(found, Exception):
        assert isinstance(found, Exception), expected
        assert isinstance(expected, Exception), found
        return False
    for name, values in expected.items():
        tolerance = 1e-11 * (np.asarray(found[name]).dtype.kind == "f")
        if tolerance:
            np.testing.assert_allclose(
                found[name], np.array(values, float), tolerance, 1e-13, err_msg=name
            )
        else:
            assert found[name].tolist() == values, name
    return True
