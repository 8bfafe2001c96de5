"""What the parts of a model draw on, and declare, as they build their engine objects."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._core import engine
from .._support.checks import Floats, for_agents
from ..history.schema import Section
from .records import Records

# The most that anybody could gain in the meetings of a pairing.
GainIn = Callable[[engine.Pairing], float]
# Whether anybody could gain more than a tolerance, in any meeting that an operation allows.
Survey = Callable[[GainIn, float], bool]


class Recording(NamedTuple):
    """Some variables, and the engine object that writes them, in the same order."""

    section: Section
    measure: engine.Measure


class BuildContext:
    utility: engine.Utility  # the first thing that is built

    def __init__(self, records: Records, seed: int, economy: Callable[[], Any]) -> None:
        self.records, self.seed, self.economy = records, seed, economy
        self.agents, self.products = len(records), records.products
        self.calls_python = False  # a step may fail halfway, and must then be undone
        self.state: dict[str, Floats] = {}
        self.recordings: list[Recording] = []
        self.recipes: list[str] = []  # the titles of all, in order
        self.surveys: list[tuple[engine.Chooser, Survey]] = []
        self.equilibrium_conditions: list[Callable[[], bool]] = []
        self._uses: dict[engine.Purpose, int] = {}
        self._titles: dict[tuple[str, str], int] = {}
        self._prefix = ""

    def stream(self, purpose: engine.Purpose) -> tuple[int, int]:
        """The seed, and which use of this purpose this is. Counting by purpose lets a user add
        an operation, such as a probe, without changing what the others draw."""
        self._uses[purpose] = self._uses.get(purpose, -1) + 1
        return self.seed, self._uses[purpose]

    def per_agent(self, name: str, values: float | Floats) -> Floats:
        return for_agents(name, values, self.agents)

    @contextmanager
    def part(self, name: str) -> Iterator[None]:
        """State that is declared inside is stored under this name, as in a folder."""
        outer, self._prefix = self._prefix, f"{self._prefix}{name}/"
        try:
            yield
        finally:
            self._prefix = outer

    def keep(self, name: str, array: Floats) -> Floats:
        """Declare an array that the engine changes, so that checkpoints hold it."""
        self.state[self._prefix + name] = array
        return array

    def keep_numbers(self, **numbers: float) -> Floats:
        """The same for single numbers, which the engine reads as a struct in this order."""
        array = np.array(list(numbers.values()), dtype=np.float64)
        for k, name in enumerate(numbers):
            self.keep(name, array[k : k + 1])
        return array

    def record(self, section: Section, measure: engine.Measure) -> None:
        """Declare variables that every history of this economy has."""
        self.recordings.append(Recording(section, measure))

    def distinct_title(self, dim: str, title: str) -> str:
        """The second of one title along a dimension of the history becomes "title #2"."""
        count = self._titles[dim, title] = self._titles.get((dim, title), 0) + 1
        return title if count == 1 else f"{title} #{count}"
