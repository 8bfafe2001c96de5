"""From Python 3.14, a function's annotations may name what does not exist."""

import sys

import pytest

import whatbywhat as ww
from whatbywhat.explorer.model import Model

pytestmark = pytest.mark.skipif(sys.version_info < (3, 14), reason="earlier ones refuse them")

SOURCE = """
def grow(agent: Agent, world: World, by: Amount = 1.0) -> None:
    agent.x += by

def model(seed: Seed, nu: Share = 0.2, agents: int = 10) -> Economy:
    return ww.paper.relaxation(nu=nu, agents=agents, seed=seed)
"""


@pytest.fixture
def annotated():
    exec(SOURCE, names := {"ww": ww, "__name__": "annotated"})
    return names


def test_a_rule(annotated):
    economy = ww.Economy(ww.Population.from_attributes({"x": [1.0]}), [ww.Rule(annotated["grow"])])
    economy.step()
    assert economy.population.attributes["x"] == [2]


def test_a_factory(annotated):
    assert not ww.sweep(annotated["model"], {"nu": [0.1]}, steps=1, seed=1).failed.any()
    bounds, options = {"agents": (10, 20)}, {"steps": 1, "seed": 1, "samples": 4}
    found = ww.studies.sensitivity(annotated["model"], bounds, outcomes=["price_gap"], **options)
    assert found.total_order.size == 1
    assert list(Model(annotated["model"], None, 1, None, {}).controls) == ["nu", "agents"]
