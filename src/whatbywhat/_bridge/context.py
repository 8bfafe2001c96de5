"""What the parts of a model draw on, and declare, as they build their engine objects."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .._support.checks import Floats, for_agents
from .._support.references import AttributeName
from ..history.schema import Section
from .declarations import Columns, Disturbance, FailureNote
from .named_arguments import NamedArgument
from .parts import Part, SavedPart, State, Title
from .records import Records
from .scope import Scope
from .stages import ARGUMENTS, ATTRIBUTES, NOTHING, OWN, Key, Keys, Stage, Walk
from .streams import stream_of

Item = TypeVar("Item")


class Grouping(NamedTuple):
    labels: tuple[Any, ...]
    order: engine.Groups


class BuildContext:
    utility: engine.Utility  # the first thing that is built

    def __init__(
        self, records: Records, seed: int, economy: Callable[[], Any], parts: Sequence[Part]
    ) -> None:
        self.world: dict[str, NDArray[Any]] = {}  # its variables
        self.assigned: set[str] = set()  # the attributes that rules change
        self.records, self.seed, self.economy, self.agents = records, seed, economy, len(records)
        self.scope = Scope()
        self.groups: Grouping | None = None  # that measures record by
        self._parts, self._prefix = parts, ""
        self.stage = Stage("")  # that is being built
        self.read_by_utility = NOTHING
        self.enter(Part(SavedPart()))

    def enter(self, part: Part) -> None:
        """It owns all that is declared from now on."""
        self._part, self.products = part, self.records.products.noting_positions(part.positions)

    def declare(self, item: Item) -> Item:
        """A `State`, or anything from declarations.py."""
        self._part.declared.append(item)
        return item

    def acts(self, walk: Walk, **columns: Keys) -> None:
        """Declare how the stage goes over the agents, and the fields of its `Access`. Call this
        last: the columns that this context has handed out are added."""
        self.stage.declare(self.scope, walk, columns)

    def attribute(self, name: str, field: str = "reads") -> None:
        """Note that the stage reads an attribute."""
        self.stage.note(field, [Key(ATTRIBUTES, name)])

    def argument(self, name: str, values: NDArray[Any]) -> None:
        """Note that the stage reads an argument, if that has a row for each agent."""
        if len(values) > 1:
            self.stage.note("reads", [Key(ARGUMENTS, name)])

    def declared(self, kind: type[Item]) -> list[Item]:
        return [item for part in self._parts for item in part.declared if isinstance(item, kind)]

    def keep(self, name: str, array: Floats) -> Floats:
        """Declare an array that the engine changes."""
        self.declare(State({self._prefix + name: array}))
        self.uses_own(name)
        return array

    def uses_own(self, name: str) -> None:
        for field in ("reads", "writes"):
            self.stage.note(field, [Key(OWN, name)])

    def keep_numbers(self, **numbers: float) -> Floats:
        """The same for single numbers, which the engine reads as a struct in this order."""
        array = np.array(list(numbers.values()), dtype=np.float64)
        self.declare(State({self._prefix + n: array[k : k + 1] for k, n in enumerate(numbers)}))
        return array

    def record(self, section: Section, measure: engine.Measure) -> None:
        """Declare variables that every history of this economy has."""
        self.declare(Columns(section, measure))

    def may_disturb(self, name: str) -> None:
        self.declare(Disturbance(name, self.scope))

    def stream(self, purpose: str) -> engine.Stream:
        """The one that the operation had, or else the first use of this purpose that is free.
        Counting by purpose lets a user add an operation without changing what the others draw."""
        name, own = self._prefix + purpose, self._part.streams
        if name not in own:
            every = (item for part in self._parts for item in part.streams.items())
            taken = {use for other, use in every if other.rpartition("/")[2] == purpose}
            own[name] = next(use for use in itertools.count() if use not in taken)
        return stream_of(self.seed, purpose, own[name])

    def title(self, dim: str, wanted: str) -> str:
        """The one that the operation had, or else the first of "wanted", "wanted #2" and so on."""
        taken = {title for part in self._parts for title in (*part.titles, *part.inherited_titles)}
        own = [title for title in self._part.inherited_titles if title[:2] == (dim, wanted)]
        numbered = (f"{wanted} #{k}" if k > 1 else wanted for k in itertools.count(1))
        free = (title for shown in numbered if (title := Title(dim, wanted, shown)) not in taken)
        found = next(t for t in itertools.chain(own, free) if t not in self._part.titles)
        self._part.titles.append(found)
        return found.shown

    def titles(self, dim: str) -> tuple[str, ...]:
        """So far, in the order of the operations."""
        return tuple(t.shown for part in self._parts for t in part.titles if t.dim == dim)

    @contextmanager
    def folder(self, name: str) -> Iterator[None]:
        """State and streams that are declared inside are stored under this name."""
        outer, self._prefix = self._prefix, f"{self._prefix}{name}/"
        try:
            yield
        finally:
            self._prefix = outer

    @contextmanager
    def within(self, scope: Scope) -> Iterator[None]:
        outer, self.scope = self.scope, scope
        try:
            yield
        finally:
            self.scope = outer

    @property
    def acting(self) -> int:
        """How many agents the operation may act on."""
        return self.agents if self.scope.group is None else len(self.scope.group.candidates)

    def among_members(self, pairing: engine.Pairing) -> engine.Pairing:
        """For a pairing of `acting` agents."""
        group = self.scope.group
        return pairing if group is None else engine.GroupPairing(pairing, group.members)

    def may_change(self, values: Any) -> bool:
        """Whether an argument names an attribute that a rule changes."""
        source = getattr(values, "source", None)
        return isinstance(source, AttributeName) and source in self.assigned

    def keep_in_step(self, name: str, values: Any, target: Floats, **how: float) -> Floats:
        """Have `target`, which holds an argument's numbers, renewed if their attribute changes."""
        if self.may_change(values):
            named = self.declare(NamedArgument(self.records, name, values.source, target, how))
            self.declare(FailureNote(named.error))
        return target

    def per_agent(self, name: str, values: float | Floats, **how: float) -> Floats:
        """Return an argument as the engine takes it: one number for all agents, or one each."""
        array = for_agents(name, values, self.agents)
        self.argument(name, array)
        target = np.array(array) if self.may_change(values) else array
        return self.keep_in_step(name, values, target, **how)
