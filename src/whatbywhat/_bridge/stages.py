"""A stage is an operation or a measure as the planner sees it: how it goes over the agents, and
which columns it reads and writes."""

from collections.abc import Callable, Iterable
from enum import Enum
from typing import Any, NamedTuple

from .scope import Scope

# The tables that a column may belong to.
RECORDS = "records"  # holdings and prices, which lie packed by agent
ATTRIBUTES = "attributes"
WORLD = "world"
OWN = "own"  # the state of the stage's operation
ARGUMENTS = "arguments"  # those with a number for each agent


class Key(NamedTuple):
    """The name of a column."""

    table: str
    name: str
    kind: str = ""  # of agent, unless it is the first


Keys = frozenset[Key]
NOTHING: Keys = frozenset()
HOLDINGS: Keys = frozenset({Key(RECORDS, "holdings")})
PRICES: Keys = frozenset({Key(RECORDS, "prices")})
GOODS = HOLDINGS | PRICES
EVERYTHING: Keys = frozenset({Key("", "everything")})  # what plain Python may touch


class Walk(Enum):
    """How a stage goes over the agents."""

    NONE = "no walk"
    TURNS = "one agent at a time, on the columns where they lie, so it makes no walk either"
    EACH = "each agent by itself, so it can wait for another stage's walk"
    ALL = "all agents in order and at once, as for a sum"
    ALL_THEN_EACH = "the same, and then a last visit to each agent, which can wait"
    PAIRS = "pairs, in the order of a matching"
    PAIRS_IN_PLACE = "pairs, which stay in their records and are not loaded into a block"


class Access(NamedTuple):
    """All that the planner knows of a stage. By default it assumes the worst."""

    walk: Walk = Walk.NONE
    reads: Keys = NOTHING  # for the agents at hand, during its walk
    writes: Keys = NOTHING  # likewise, or as the walk's result
    reads_first: Keys = EVERYTHING  # for all agents, before any walk of its own
    writes_first: Keys = EVERYTHING  # likewise
    reads_of_peers: Keys = NOTHING  # for other agents than those at hand, during its walk
    sums_first: Keys = NOTHING  # the holdings, and any weights, if it needs their means
    is_for_some: bool = False  # it is scheduled for a group, or acts on another kind


_UNKNOWN, _ALWAYS = Access(), Scope()


class Stage:
    """It collects what an operation or a measure declares while it is being built."""

    def __init__(self, owner: object, access: Access = _UNKNOWN, built: Any = None) -> None:
        self.owner = owner  # whose text is its title
        self.built = built  # the engine's object
        self.scope, self.access = _ALWAYS, access
        self.noted = dict.fromkeys(("reads", "writes", "reads_first"), NOTHING)
        self.kind = ""  # as in a Key
        self.slow_loop = ""  # why its compiled function is not vectorised
        self.take_snapshots: Callable[[Keys], None] | None = None

    def note(self, field: str, keys: Iterable[Key]) -> None:
        """Add to a field of its access. The context does that for each column it hands out."""
        self.noted[field] = self.noted[field].union(keys)

    def declare(self, scope: Scope, walk: Walk, columns: dict[str, Keys]) -> None:
        fields = {"writes_first": NOTHING} | self.noted
        for field, keys in columns.items():
            fields[field] = fields[field] | keys if fields.get(field) else keys
        self.scope = scope
        is_for_some = scope.group is not None or bool(self.kind)
        self.access = Access(walk, **fields, is_for_some=is_for_some)
