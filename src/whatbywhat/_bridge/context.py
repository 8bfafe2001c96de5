"""What the parts of a model draw on, and declare, as they build their engine objects."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .._support.checks import Floats, for_agents
from .._support.labels import known_kind
from .._support.references import AttributeName
from .._support.tables import Column, Table
from ..history.schema import Section
from .column_types import ColumnTypes
from .declarations import Disturbance, FailureNote, Recording, ValueCheck
from .kinds import Kind
from .named_arguments import NamedArgument
from .parts import Part, Title, last_part, namesake
from .records import Records
from .scope import Scope
from .stages import ARGUMENTS, NOTHING, OWN, Key, Keys, Stage, Walk
from .streams import Streams

Item = TypeVar("Item")


class Execution(Enum):
    """How an economy runs the user's rules and the functions of its measures."""

    COMPILED = "compiled"
    PLAIN = "as plain Python"
    BOTH = "both ways, which must agree"


class Grouping(NamedTuple):
    """The groups that a run's measures are recorded by."""

    labels: tuple[Any, ...]
    order: engine.Groups


class BuildContext:
    """An operation's one link to its economy, while it builds its engine object.

    It hands out columns, streams of draws and titles, and notes who took what. So an operation
    that goes through it is planned, saved, undone and branched with no code of its own for that.
    """

    utility: engine.Utility  # the first thing that is built

    def __init__(
        self,
        kinds: dict[str, Kind],
        world: Table,
        seed: int,
        economy: Callable[[], Any],
        parts: Sequence[Part],
        execution: Execution,
    ) -> None:
        self.kinds, self.world = kinds, world
        self.first = self.kind = next(iter(kinds.values()))  # the latter is what is being built for
        self.streams, self.economy, self.execution = Streams(seed), economy, execution
        self.is_measuring = False  # all operations are built, and what follows are measures
        self.types = ColumnTypes({one.tag: one.attributes for one in kinds.values()}, world)
        self.functions: dict[int, Any] = {}  # by the id of its rule, each that has been compiled
        self.read_by_utility = NOTHING
        self.groups: Grouping | None = None
        self.scope, self.stage = Scope(), Stage("")  # of what is being built
        self.measures: Sequence[object] = ()  # that are to be recorded
        self.stages: list[Stage] = []  # of the operations that have been built
        self._parts, self._prefix = parts, ""
        self._declared_kinds: set[type] = set()
        self.enter(parts[0])

    @property
    def records(self) -> Records:
        return self.kind.records

    @property
    def agents(self) -> int:
        return len(self.kind.records)

    def kind_named(self, name: str | None, argument: str = "kind") -> Kind:
        return self.kinds[known_kind(argument, name, self.kinds)]

    def kind_of(self, key: Key) -> Kind:
        return self.kinds[key.kind] if key.kind else self.first

    @contextmanager
    def of_kind(self, name: str | None) -> Iterator[None]:
        """Inside, the agents and their attributes are those of this kind."""
        outer, self.kind = self.kind, self.kind_named(name)
        self.stage.kind = self.kind.tag
        try:
            yield
        finally:
            self.kind = outer

    def enter(self, part: Part) -> None:
        """Let this part own all that is declared from now on."""
        self._part = part
        self.products = self.first.records.products.noting_positions(part.positions)

    def declare(self, item: Item) -> Item:
        """Declare anything from declarations.py."""
        self._part.declared.append(item)
        self._declared_kinds.add(type(item))
        return item

    def declared(self, kind: type[Item]) -> list[Item]:
        if kind not in self._declared_kinds:  # as most are not, and sweeps build many economies
            return []
        return [item for part in self._parts for item in part.declared if isinstance(item, kind)]

    def acts(self, walk: Walk, **columns: Keys) -> None:
        """Declare how the stage goes over the agents, and the fields of its `Access`. Call this
        last, as it adds the columns that the context has handed out."""
        self.stage.declare(self.scope, walk, columns)

    def attribute(self, name: str, field: str = "reads") -> None:
        """Note that the stage reads an attribute."""
        self.stage.note(field, [self.kind.key(name)])

    def argument(self, name: str, values: NDArray[Any]) -> None:
        """Note that the stage reads an argument, if that has a row for each agent."""
        if len(values) > 1:
            self.stage.note("reads", [Key(ARGUMENTS, name)])

    def rely_on(self, name: str, user: str) -> None:
        """Note that something is built from an attribute's present values, and never looks again.
        Assigning to the attribute then builds the economy anew."""
        self.kind.relied_on[name] = user

    def check_values(self, check: Callable[[], None]) -> None:
        """Check the columns' present values, and again if the model is restarted with others."""
        check()
        self.declare(ValueCheck(check))

    def uses_own(self, name: str) -> None:
        """Note that the stage reads and writes a column of its own."""
        for field in ("reads", "writes"):
            self.stage.note(field, [Key(OWN, name)])

    def keep(self, name: str, array: NDArray[Any]) -> NDArray[Any]:
        """Make an array that the engine changes a column of the operation's state."""
        self._part.state[self._prefix + name] = Column(array)
        self.uses_own(name)
        return array

    def keep_numbers(self, title: str, **numbers: float) -> Floats:
        """Do the same for single numbers, which the engine reads as a struct in this order."""
        array = np.array(list(numbers.values()), dtype=np.float64)
        for k, name in enumerate(numbers):
            self._part.state[self._prefix + name] = Column(array[k : k + 1])
        self.uses_own(title)
        return array

    def record(self, section: Section, measure: engine.Measure) -> None:
        """Declare variables that every history of this economy has."""
        self.declare(Recording(section, measure))

    def may_disturb(self, name: str) -> None:
        self.declare(Disturbance(name, self.scope))

    def stream(self, purpose: str) -> engine.Stream:
        """Return the one that the operation had, or else the first use of this purpose that is
        free. So a user can add an operation without changing what the others draw."""
        name = self._prefix + purpose
        own, inherited = self._part.streams, self._part.inherited.streams
        if name not in own:
            in_use = {(last_part(other), use) for other, use in own.items()}
            unused = {n: use for n, use in inherited.items() if (last_part(n), use) not in in_use}
            source = name if name in unused else namesake(name, unused)
            own[name] = self._first_free_use(purpose) if source is None else unused[source]
        return self.streams.of(purpose, own[name])

    def _first_free_use(self, purpose: str) -> int:
        taken = {
            use
            for part in self._parts
            for name, use in (*part.streams.items(), *part.inherited.streams.items())
            if name.endswith(purpose) and last_part(name) == purpose
        }
        return next(use for use in itertools.count() if use not in taken)

    def title(self, dim: str, wanted: str) -> str:
        """Return the one that the operation had, or else the first of "wanted", "wanted #2" and so
        on that is free."""
        taken = {title for part in self._parts for title in (*part.titles, *part.inherited.titles)}
        candidates = [title for title in self._part.inherited.titles if title[:2] == (dim, wanted)]
        for number in range(1, len(taken) + 2):
            title = Title(dim, wanted, f"{wanted} #{number}" if number > 1 else wanted)
            if title not in taken:
                candidates.append(title)
                break
        found = next(title for title in candidates if title not in self._part.titles)
        self._part.titles.append(found)
        return found.shown

    def titles(self, dim: str) -> tuple[str, ...]:
        """Return those that have been handed out so far, in the order of the operations."""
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
        """Return how many agents the operation may act on."""
        return self.agents if self.scope.group is None else len(self.scope.group.candidates)

    @property
    def members(self) -> engine.Members | None:
        """Return the agents that the stage is limited to, or None for all."""
        return None if self.scope.group is None else self.scope.group.members

    def among_members(self, pairing: engine.Pairing) -> engine.Pairing:
        """Turn a pairing of `acting` agents into one of their positions in the population."""
        return pairing if self.members is None else engine.GroupPairing(pairing, self.members)

    def may_change(self, values: Any) -> bool:
        """Say whether an argument names an attribute that may change during a run."""
        source = getattr(values, "source", None)
        return isinstance(source, AttributeName) and source in self.kind.changeable

    def keep_in_step(self, name: str, values: Any, target: Floats, **how: float) -> Floats:
        """Have `target`, which holds an argument's numbers, renewed if their attribute changes."""
        if self.may_change(values):
            named = self.declare(NamedArgument(self.records, name, values.source, target, how))
            self.declare(FailureNote(named.error))
        elif isinstance(source := getattr(values, "source", None), AttributeName):
            self.rely_on(source, f"the argument {name}")
        return target

    def per_agent(self, name: str, values: float | Floats, **how: float) -> Floats:
        """Return an argument as the engine takes it: one number for all agents, or one each."""
        array = for_agents(name, values, self.agents)
        self.argument(name, array)
        target = np.array(array) if self.may_change(values) else array
        return self.keep_in_step(name, values, target, **how)
