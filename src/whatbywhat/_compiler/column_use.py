"""What a program's machine code does with an economy's columns, in the planner's terms.

None of it depends on the numbers, so it is worked out once for all who share the program.
"""

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from .._bridge import stages
from .._bridge.stages import Key
from .interface import HOLDINGS, IN_TURN, PRICES, Interface

if TYPE_CHECKING:
    from .compiling import Program
    from .lanes import Column


class Slot(NamedTuple):
    """One entry in the table of addresses that the machine code is given."""

    column: "Column"
    key: Key | None  # or None for a parameter, a count or a network, which is no column
    access: str  # "", "read" or "write"
    is_whole: bool  # the function reaches any agent through it


class ColumnUse:
    def __init__(self, program: "Program", interface: Interface, variables: frozenset[str]) -> None:
        """`variables` are the names of the world's, which an interface does not tell from those of
        parameters."""
        self._interface, self._variables = interface, variables
        self.slots = [self._slot(*one) for one in program.access.items()]
        used = [slot for slot in self.slots if slot.access]
        self.written = {slot.key for slot in used if slot.key and slot.access == "write"}
        self.written_attributes = {key for key in self.written if key.table == stages.ATTRIBUTES}
        self.unpacked_goods = {
            slot.column.field.name.partition(".")[2]
            for slot in self.slots
            if slot.is_whole and slot.key in stages.GOODS
        }
        in_block = [slot for slot in used if slot.column.is_in_block]
        self.reads_records = bool(in_block)
        self.writes_records = any(slot.access == "write" for slot in in_block)
        held = program.usage.holdings or [0, len(interface.products) - 1]
        # The part of the records that must be loaded. An end of 0 stands for all.
        has_prices = any(slot.column.field.name == PRICES for slot in in_block)
        self.span = (
            {"first": 0, "end": 0} if has_prices else {"first": held[0], "end": held[-1] + 1}
        )
        self.prefetched = [k for k, slot in enumerate(self.slots) if self._is_prefetched(slot)]
        self._sort_for_planner()

    def _tag(self, kind: str) -> str:
        return "" if kind == self._interface.kinds[0].name else kind

    def _slot(self, column: "Column", access: str) -> Slot:
        interface, name = self._interface, column.field.name
        kind, dot, own_name = name.partition(".")
        is_whole = bool(kind and dot) and not column.is_by_lane
        if not (is_whole or column.is_by_lane):
            key = Key(stages.WORLD, name) if name in self._variables else None
            return Slot(column, key, access, False)
        kind, name = (kind, own_name) if is_whole else (interface.own_kind, name)
        fields = next(one.fields for one in interface.kinds if one.name == kind)
        key = Key(stages.ATTRIBUTES, name, self._tag(kind))
        if not any(field.name == name and field.is_array for field in fields):
            key = Key(stages.RECORDS, "holdings" if name == HOLDINGS else "prices")
        # LLVM may fail to prove that a whole column is only read, but nothing else can be.
        may_write = interface.role in IN_TURN and interface.returns is None
        return Slot(
            column, key, "read" if access and is_whole and not may_write else access, is_whole
        )

    def _is_prefetched(self, slot: Slot) -> bool:
        """Those are the attributes of the agents whom the function is called for."""
        column, key = slot.column, slot.key
        if not (slot.access and key and key.table == stages.ATTRIBUTES):
            return False
        if self._interface.role == "turn":
            return key.kind == self._tag(self._interface.own_kind)
        return column.is_by_lane and column.side == 0

    def _sort_for_planner(self) -> None:
        """Find the fields of the stage's `Access`, and the slots that may point into a snapshot."""
        fields: dict[str, set[Key]] = defaultdict(set)
        self.slots_by_key: dict[Key, list[int]] = {}
        for number, (column, key, access, is_whole) in enumerate(self.slots):
            if not (access and key):
                continue
            is_of_peers = column.owner.title == "peer" or is_whole
            fields["reads_of_peers" if is_of_peers else "reads"].add(key)
            if access == "write":
                fields["writes_first" if self._interface.role in IN_TURN else "writes"].add(key)
            is_unpacked = key in stages.GOODS and not column.is_by_lane  # so it is a copy
            if (is_of_peers or not column.is_by_lane) and not is_unpacked:
                self.slots_by_key.setdefault(key, []).append(number)
        self.for_planner = {name: frozenset(keys) for name, keys in fields.items()}
