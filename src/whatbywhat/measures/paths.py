"""The holdings and prices of the agents that a run follows."""

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._core import engine
from ..history.schema import Section, Variable
from .base import Measure

_VARIABLES = (
    Variable("log_inventory", "log holding", ("agent", "product")),
    Variable("log_price", "log price", ("agent", "product")),
)


class Paths(Measure):
    def __init__(self, agents: tuple[int | str, ...]) -> None:
        self.agents = agents

    def _build(self, context: BuildContext) -> Recording:
        positions = np.array(context.records.axes.agent.positions("follow", self.agents), np.intp)
        section = Section.of(*_VARIABLES, agent=self.agents, product=context.products.labels)
        return Recording(section, engine.Paths(positions))
