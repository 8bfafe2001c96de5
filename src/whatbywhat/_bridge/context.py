"""What the parts of a model draw on, and declare, as they build their engine objects."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .._support.checks import Floats, for_agents
from ..history.schema import Section
from .loans import LoanBook
from .records import Records
from .streams import stream_of

NEVER = 2**62  # the stop of a schedule that has none

# The most that anybody could gain in the meetings of a pairing.
GainIn = Callable[[engine.Pairing], float]
# Whether anybody could gain more than a tolerance, in any meeting that an operation allows.
Survey = Callable[[GainIn, float], bool]


class Columns(NamedTuple):
    """Some variables, and the engine object that writes them, in the same order."""

    section: Section
    measure: engine.Measure


class Grouping(NamedTuple):
    labels: tuple[Any, ...]
    order: engine.Groups


class Scope(NamedTuple):
    """When and on whom the operation that is being built acts."""

    schedules: tuple[range, ...] = ()  # it runs at the steps that are in all of them
    members: NDArray[np.uint32] | None = None  # in rising order; None for all agents

    @property
    def end(self) -> float:
        return min((steps.stop for steps in self.schedules if steps.stop < NEVER), default=math.inf)

    def is_due(self, step: int) -> bool:
        return all(step in steps for steps in self.schedules)

    def acts_after(self, time: int) -> bool:
        return self.next_step(time) < math.inf

    def next_step(self, time: int) -> float:
        """No earlier step after `time` is due."""
        step: float = time + 1
        for steps in self.schedules:
            later = steps[max(0, -((steps.start - time - 1) // steps.step)) :]
            step = max(step, later.start if later else math.inf)
        return step


class BuildContext:
    utility: engine.Utility  # the first thing that is built

    def __init__(self, records: Records, seed: int, economy: Callable[[], Any]) -> None:
        self.records, self.seed, self.economy = records, seed, economy
        self.agents, self.products = len(records), records.products
        self.scope = Scope()
        self.python_calls: list[Scope] = []  # where a step may fail halfway, and must be undone
        self.state: dict[str, Floats] = {}
        self.streams: dict[str, int] = {}  # by name, as state is, which use of its purpose
        self.recordings: list[Columns] = []
        self.loan_books: dict[str, LoanBook] = {}  # by the prefix of their state's names
        self.recipes: list[str] = []  # the titles of all, in order
        self.barters = 0  # how many operations barter
        self.surveys: list[tuple[engine.Chooser, Survey, Scope]] = []
        self.equilibrium_conditions: list[Callable[[int], bool]] = []  # of the time
        self.disturbances: list[tuple[str, Scope]] = []  # what changes agents without a gain
        self.markets: list[Scope] = []  # whose gain shows only at the steps at which they open
        self.failures: dict[object, Callable[[], Exception | None]] = {}  # by who may fail
        self.groups: Grouping | None = None  # that measures record by
        self._titles: dict[tuple[str, str], int] = {}
        self._prefix = ""

    def stream(self, purpose: str) -> engine.Stream:
        """The first use of this purpose that is free. Counting by purpose lets a
        user add an operation without changing what the others draw. A branch or a checkpoint
        fills `streams` beforehand, so that its operations keep theirs."""
        name = self._prefix + purpose
        if name not in self.streams:
            ending = f"/{purpose}"
            taken = {use for other, use in self.streams.items() if other.endswith(ending)}
            self.streams[name] = next(use for use in itertools.count() if use not in taken)
        return stream_of(self.seed, purpose, self.streams[name])

    @contextmanager
    def within(self, scope: Scope) -> Iterator[None]:
        outer, self.scope = self.scope, scope
        try:
            yield
        finally:
            self.scope = outer

    @property
    def acting(self) -> int:
        """How many agents the operation acts on."""
        return self.agents if self.scope.members is None else len(self.scope.members)

    def among_members(self, pairing: engine.Pairing) -> engine.Pairing:
        """For a pairing of `acting` agents."""
        members = self.scope.members
        return pairing if members is None else engine.GroupPairing(pairing, members)

    def may_disturb(self, name: str) -> None:
        """There is no equilibrium while this operation is still to act."""
        self.disturbances.append((name, self.scope))

    def note_python_call(self) -> None:
        self.python_calls.append(self.scope)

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

    def keep_loans(self, book: LoanBook) -> None:
        """The same for open loans, which wealth counts too."""
        self.loan_books[self._prefix] = book
        for name, array in book.arrays.items():
            self.keep(name, array)

    def record(self, section: Section, measure: engine.Measure) -> None:
        """Declare variables that every history of this economy has."""
        self.recordings.append(Columns(section, measure))

    def distinct_title(self, dim: str, title: str) -> str:
        """The second of one title along a dimension of the history becomes "title #2"."""
        count = self._titles[dim, title] = self._titles.get((dim, title), 0) + 1
        return title if count == 1 else f"{title} #{count}"
