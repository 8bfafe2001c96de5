"""What a function may see and change, and what it turned out to use."""

import linecache
from collections import defaultdict
from typing import Literal, NamedTuple

from .._support.products import Product
from .._support.tables import widest

HOLDINGS, PRICES, INDEX = "inventory", "prices", "index"
TRADE_NOTE_SIZE = 5  # the numbers of a `Trade` in _core/rules/rules.pxi
# Stored numbers beyond these could overflow before the engine next changes its units.
LEAST, MOST = 2.0**-700, 2.0**400
ANY_LENGTH = -1  # of an axis, which the code then learns only as it runs
NOT_FINITE = "{} cannot be given a number that is not finite"
Role = Literal["agent", "pair", "peer", "turn", "world"]
IN_TURN = "turn", "world"  # the roles that work on the columns where they lie


class Field(NamedTuple):
    """`agent.<name>` or `world.<name>`. The engine provides it unless it is an array of its own."""

    name: str
    kind: str = "f"
    shape: tuple[int, ...] = ()
    is_writeable: bool = False
    is_array: bool = False
    labels: tuple[str, ...] = ()  # of a vector's numbers, if they are its own and not the products
    is_in_place: bool = False  # the function changes the column itself, and not a copy

    @property
    def size(self) -> int:
        return self.shape[0] if self.shape else 1

    @property
    def lengths(self) -> list["Field"]:
        """Return the hidden fields that hold its shape, unless that is compiled in."""
        axes = range(len(self.shape) if ANY_LENGTH in self.shape else 0)
        return [Field(length_name(self.name, axis), "i", is_array=True) for axis in axes]


def length_name(parameter: str, axis: int) -> str:
    return f".{parameter}.{axis}"


class Line(NamedTuple):
    """A line of the user's code."""

    file: str
    number: int

    def __str__(self) -> str:
        source = linecache.getline(self.file, self.number).strip()
        return f"{self.file}, line {self.number}" + (f": {source}" if source else "")


# As in operations/adjacency.py. The positions of the neighbours have 32 bits.
STARTS, NEIGHBOURS, WEIGHTS = NETWORK_FIELDS = (
    Field(".starts", "i", (1,), is_array=True),
    Field(".neighbours", "i", (1,), is_array=True),
    Field(".weights", "f", (1,), is_array=True),
)


class KindFields(NamedTuple):
    """A kind of agent, as `world.<name>` gives it."""

    name: str
    fields: tuple[Field, ...]
    other_attributes: tuple[str, ...]  # those that hold no numbers

    def column(self, attribute: str) -> str:
        """Return the name of the world's hidden field that points to a whole column."""
        return f"{self.name}.{attribute}"

    @property
    def count_field(self) -> str:
        return f".count of {self.name}"


class Interface(NamedTuple):
    """All that the machine code depends on, beside the function itself."""

    role: Role  # whom the function is called for
    products: tuple[Product, ...]
    agent: tuple[Field, ...]
    world: tuple[Field, ...]
    returns: tuple[int, ...] | None  # the shape of its result, if that is wanted
    other_attributes: tuple[str, ...]  # those that hold no numbers
    kinds: tuple[KindFields, ...] = ()
    own_kind: str = ""
    has_network: bool = False


def why_read_only(title: str, field: Field, interface: Interface) -> str:
    """`title` is "agent", "peer", "world" or the name of a kind."""
    if interface.returns is not None:
        return "it only measures"
    if title == "world":
        return "only a WorldRule or a TurnRule can assign, and only to the economy's variables"
    if field.name == INDEX and not field.is_array:
        return "it is fixed"
    if title == "peer":
        return "a peer is read-only; use a PairRule to change both"
    return "this rule acts on all agents at once, so it can only read others; use a TurnRule"


class Usage:
    """Numba reports this as it types and lowers the function, in whatever helper."""

    def __init__(self) -> None:
        self.used: dict[str, set[str]] = defaultdict(set)  # by the title of their owner
        self.assigned: dict[str, set[str]] = defaultdict(set)
        self.widened: dict[tuple[str, str], str] = {}  # the kind that a field would need
        self.positions: set[int] = set()  # of products that it does not name by label
        self.computes_positions = self.trades = False
        self.named_holdings: set[int] = set()  # by a constant, as in agent.inventory["wheat"]
        self.other_uses_of_holdings = 0
        self.lines: dict[Line, int] = {}  # each with the number that marks its errors, from 1 on
        self.line = Line("", 0)  # the one that is being lowered
        self.changes: dict[str, set[Line]] = defaultdict(set)  # by field
        self.references: set[tuple[str, str]] = set()  # attributes, and the kinds they index
        self.result_kind = "b"  # of the numbers that it returns
        self.unlisted: dict[str, Line] = {}  # what it uses beyond language.py

    def note_change(self, name: str) -> None:
        self.changes[name].add(self.line)

    @property
    def holdings(self) -> list[int] | None:
        """The only products whose holdings it can reach, if that is known."""
        is_known = not (self.other_uses_of_holdings or self.trades)
        return sorted(self.named_holdings) if is_known else None

    def note_kind(self, owner: str, field: Field, kind: str) -> bool:
        """Return whether the field can hold numbers of this kind."""
        if widest(kind, field.kind) == field.kind:
            return True
        key = owner, field.name
        self.widened[key] = widest(kind, self.widened.get(key, kind))
        return False
