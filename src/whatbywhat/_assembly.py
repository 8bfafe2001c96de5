"""What operations and beliefs draw on, and leave behind, as they build their kernels."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from ._checks import Floats, for_agents
from ._core import engine
from ._products import Product
from .population import Population

# Pairings that between them hold the meetings which an operation allows.
Meetings = Callable[[], Iterator[engine.Pairing]]


class Assembly:
    def __init__(self, population: Population, seed: int, economy: Callable[[], Any]) -> None:
        self.economy = economy
        self.agents = len(population)
        self.names = population.names
        self.products = population._records.products
        self.utility = population.utility._kernel(population._records)
        self.custom_utility = isinstance(self.utility, engine.Tabulated)
        self.seed = seed
        self.state: list[Floats] = []
        self.choices: list[tuple[engine.Choice, Meetings]] = []
        # Kernels with columns of their own in the history.
        self.barters: list[engine.Move] = []
        self.producers: list[tuple[engine.Move, list[str]]] = []
        self.markets: list[tuple[engine.Operation, Product, Product, bool]] = []
        self.calls_python = self.custom_utility
        self._uses: Counter[str] = Counter()

    def stream(self, purpose: str) -> tuple[int, int]:
        """The seed, and which use of this purpose this is. Counting by purpose lets a user add
        an operation, such as a probe, without changing what the others draw."""
        self._uses[purpose] += 1
        return self.seed, self._uses[purpose] - 1

    def per_agent(self, name: str, values: float | Floats) -> Floats:
        return for_agents(name, values, self.agents)

    def keep(self, array: Floats) -> Floats:
        """Mark an array that a kernel changes, so that it goes into checkpoints."""
        self.state.append(array)
        return array
