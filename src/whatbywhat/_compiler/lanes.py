"""The loop across a block's lanes: fill the frames, call the function, check, and store.

Nothing leaves the loop early, so LLVM can vectorise it. A lane that fails keeps its numbers, and
notes that in a row. Each column is an argument of its own, so that LLVM knows that none overlap,
and reports which are read and which are written.
"""

import math
import re
from collections.abc import Iterable
from enum import Enum
from typing import Any, NamedTuple, TypeVar

from llvmlite import ir

from .._core import engine
from . import draws, trades
from .front_end import Translation
from .interface import ANY_LENGTH, HOLDINGS, LEAST, MOST, NETWORK_FIELDS, PRICES, Field, Interface
from .methods import RESULT
from .numba_internals import RETURNED, RETURNED_NONE, STATUS, release
from .numba_types import POSITION, Owner
from .values import (
    ADDRESS,
    AGENT,
    MOST_UNROLLED,
    REAL,
    STORED,
    WHOLE,
    Value,
    each,
    on_stack,
    select,
)

Item = TypeVar("Item")
NAME = "across_lanes"
# Its pointers before those of the columns.
SHARED: tuple[Any, ...] = (
    "numbers",
    "ids",
    "other_ids",
    "faults",
    "values",
    "trade_counts",
    "results",
)
SHARED += ("long_vectors", "first_trades", "later_trades", *draws.AHEAD)
_MOST_ON_STACK = 256  # numbers in a vector; a thread's stack may be as small as 128 KiB
_MOST_ALWAYS_COPIED = 8  # numbers in an agent's vector
_EXACT_FUNCTIONS = {"fabs", "floor", "ceil", "trunc", "sqrt", "fma", "copysign"}  # as instructions
Fault, World = engine.Fault, engine.World


class Notes(Enum):
    """What a loop notes of a lane that fails. Noting why slows a light rule."""

    THAT = "only that it failed, as calling it again will tell why"
    WHY = "why, in two rows"
    WHY_AGAIN = "why, for the lanes that are called again"


class Column(NamedTuple):
    side: int  # which of the function's arguments has it
    owner: Owner
    field: Field
    is_lent: bool = False  # an agent's long vector that the function only reads, where it lies

    @property
    def is_in_block(self) -> bool:
        """It lies in the block's rows. Any other has each lane's numbers side by side."""
        return self.owner.title == "agent" and not self.field.is_array

    @property
    def is_by_lane(self) -> bool:
        return self.owner.title != "world"

    @property
    def is_copied(self) -> bool:
        """Say whether the function works on a copy, which is checked before it is stored."""
        is_changed_aside = self.field.is_writeable and not self.field.is_in_place
        return not self.is_lent and (self.is_by_lane or is_changed_aside or not self.field.shape)

    @property
    def pointer_count(self) -> int:
        """Each row gets a pointer, as LLVM interleaves no loop whose rows lie at a known
        distance."""
        return self.field.size if self.is_in_block and self.field.size <= MOST_UNROLLED else 1


def columns_of(translation: Translation) -> list[Column]:
    usage = translation.usage

    def is_lent(owner: Owner, field: Field) -> bool:
        is_long = owner.title != "world" and field.is_array and field.size > _MOST_ALWAYS_COPIED
        return is_long and field.name not in usage.changes

    return [
        Column(side, owner, field, is_lent(owner, field))
        for side, owner in enumerate(translation.owners)
        for field in owner.fields.values()
        if field.name in usage.used[owner.title]
        and (field.is_array or field.name in (HOLDINGS, PRICES))
    ]


def long_vector_room(columns: Iterable[Column], result_count: int) -> int:
    """Return how many numbers a lane keeps in the rows of work, as they would not fit the stack."""
    sizes = [result_count, *(2 * [column.field.size for column in columns if column.is_copied])]
    return sum(size for size in sizes if size > _MOST_ON_STACK)


def loop_type(columns: list[Column]) -> Any:
    """It takes the number of lanes too, and returns 0 unless one has failed."""
    pointers = len(SHARED) + sum(column.pointer_count for column in columns)
    return ir.FunctionType(WHOLE, [WHOLE, *[ADDRESS] * pointers])


def by_column(columns: list[Column], by_argument: list[Item]) -> dict[Column, list[Item]]:
    """Group a list with an item for each of the loop's pointers by column."""
    rest = iter(by_argument[len(SHARED) :])
    return {column: [next(rest) for _ in range(column.pointer_count)] for column in columns}


def write_loop(
    module: Any,
    interface: Interface,
    translation: Translation,
    lengths: dict[str, int],
    notes: Notes,
) -> None:
    """`lengths` are those of the parameters' axes that are to be constants."""
    columns = columns_of(translation)
    draws.define_for_loop(module, notes is not Notes.WHY_AGAIN, interface.role == "turn")
    function = ir.Function(module, loop_type(columns), NAME)
    for argument in function.args[1:]:
        argument.add_attribute("noalias")
    # The world's numbers may then be read before the loop, although only a branch needs them.
    for column, (first, *_) in by_column(columns, function.args[1:]).items():
        if not (
            column.is_by_lane or ANY_LENGTH in column.field.shape or column.field in NETWORK_FIELDS
        ):
            size = 1 if column.field.kind == "b" else 8
            first.attributes.align, first.attributes.dereferenceable = (
                size,
                size * column.field.size,
            )
    function.args[1].attributes.align = 8
    function.args[1].attributes.dereferenceable = 8 * int(World.WORLD_ROWS)
    builder = ir.IRBuilder(function.append_basic_block())
    count, *pointers = (Value(builder, argument) for argument in function.args)
    failed = on_stack(builder, WHOLE)
    failed[0] = 0
    for lane in each(builder, count):
        fault = _Lane(interface, translation, columns, pointers, lane, notes).run(lengths)
        failed[0] |= fault
        if interface.role == "turn":  # nobody has a turn after one that fails
            with builder.if_then((~failed[0].equals(0)).llvm, likely=False):
                builder.ret(failed[0].llvm)
        last = builder.block
    # Unrolling it before it is vectorised would spoil that. Two vectors at a time hide latency.
    wishes = [["llvm.loop.unroll.runtime.disable"], ["llvm.loop.interleave.count", AGENT(2)]]
    wishes = wishes if notes is Notes.THAT else wishes[:1]
    hints = module.add_metadata(list(map(module.add_metadata, wishes)))
    hints.operands = (hints, *hints.operands)
    last.terminator.set_metadata("llvm.loop", hints)
    builder.ret(failed[0].llvm)


def _body_in(code: str) -> str:
    found = re.search(rf"^define [^\n]*@{NAME}\([^\n]*\n(.*?)^}}", code, re.M | re.S)
    return found[1] if found else code


def _pattern_of(pointer: str) -> str:
    """LLVM's text numbers the loop's arguments from 1, which is the count of the lanes."""
    return rf"%\.{2 + SHARED.index(pointer)}\b"


def reads_ids(code: str) -> bool:
    """Once LLVM has marked an argument as read, it leaves that mark although the reading goes."""
    return bool(re.search(_pattern_of("ids"), _body_in(code)))


def can_run_again(code: str) -> bool:
    """Say whether the loop calls nothing, so that it has no effects but on its columns."""
    calls = re.findall(r"^[^;\n]*\bcall\b.*", _body_in(code), re.M)
    return all("@llvm." in call for call in calls)


def why_not_vectorised(code: str) -> str:
    """Return "" for a vectorised loop, which stores its lanes' flags or results as vectors."""
    body = _body_in(code)
    cannot_fail = re.search(f"memset.*{_pattern_of('values')}", body)
    flags = re.findall(f"(%[\\w.]+) = getelementptr.*{_pattern_of('values')}", body)
    stored = re.findall(r"store <\d+ x .* (%[\w.]+), align", body)
    if can_run_again(code) and (stored if cannot_fail else set(stored) & set(flags)):
        return ""
    calls = re.findall(r'call [^@\n]*@"?(?:llvm\.|numba_)?([\w$]+)', body)
    if any(name.startswith("NRT_") for name in calls):
        return "makes a new array or list"
    if any(name.startswith("Py") for name in calls):
        return "prints, or puts a real number into a text"
    if of_system := sorted(set(calls) & (set(dir(math)) - _EXACT_FUNCTIONS)):
        return f"calls {of_system[0]} from the system's library"
    return "has a loop whose length varies, a long vector, or an index that differs by agent"


class _Lane:
    def __init__(
        self,
        interface: Interface,
        translation: Translation,
        columns: list[Column],
        pointers: list[Value],
        lane: Value,
        notes: Notes,
    ) -> None:
        self.notes = notes
        self.interface, self.translation, self.lane = interface, translation, lane
        self.builder, self.owners = lane.builder, translation.owners
        shared = dict(zip(SHARED, pointers, strict=False))
        self.trade_counts = shared["trade_counts"].pointing_to(WHOLE)
        self.trade_notes = [shared["first_trades"], shared["later_trades"]]
        self.drawn = [shared[one] for one in draws.AHEAD]
        self.numbers = shared["numbers"].pointing_to(REAL)
        self.results = shared["results"].pointing_to(REAL)
        self.faults = shared["faults"].pointing_to(WHOLE)
        self.values = shared["values"].pointing_to(WHOLE)
        self.ids = [shared[name].pointing_to(AGENT) for name in ("ids", "other_ids")]
        self.free_room = shared["long_vectors"].pointing_to(REAL)
        self.pointers = by_column(columns, pointers)
        self.frames = [on_stack(self.builder, one.frame_type()) for one in self.owners]
        self.fault, self.value = on_stack(self.builder, WHOLE), on_stack(self.builder, WHOLE)
        self.is_swapped = lane.new(ir.IntType(1)(0))
        self.before: dict[Column, Value] = {}  # each column's numbers as the function got them
        self.result_count = 0 if interface.returns is None else math.prod(interface.returns)

    def run(self, lengths: dict[str, int]) -> Value:
        """Return its fault."""
        self.fault[0] = self.value[0] = 0
        results = self._fill_world()
        for side, owner in enumerate(self.owners[:-1]):
            index = self._of_side(side, lambda physical: self.ids[physical][self.lane])
            owner.slot(self.frames[side], POSITION.name)[0] = index.widened()
        for column in self.pointers:
            self._fill(column)
        for name, length in lengths.items():
            self.owners[-1].slot(self.frames[-1], name)[0] = length
        status, exception = self._call()

        changing = [column for column in self.pointers if self._may_change(column)]
        for column in changing:
            for k in self._items(column):
                self._check(column, k)
        for k in each(self.builder, self.result_count):
            self._note(~results[k].is_finite, Fault.BAD_RESULT, 0, k, results[k])
        has_raised = ~(status.equals(RETURNED) | status.equals(RETURNED_NONE))
        self._note(has_raised, Fault.RAISED, 0, 0, exception)
        is_sound = self.fault[0].equals(0)
        if self.interface.role == "peer" or self.notes is Notes.WHY_AGAIN:
            takes_part = self.faults[self.lane].equals(0)
            self.fault[0], is_sound = select(takes_part, self.fault[0], 0), is_sound & takes_part
        for column in changing:
            for k in self._items(column):
                self._store(column, k, is_sound)
        for column in (column for column in changing if column.field.shape):
            release(self.builder, self._slots(column)[1].llvm)
        for k in each(self.builder, self.result_count):
            self.results[self.lane * self.result_count + k] = select(is_sound, results[k], 0.0)
        if self.translation.usage.trades and self.interface.role == "pair":
            self.trade_counts[self.lane] = self.owners[-1].slot(self.frames[-1], ".trades")[0]
        is_noted = ~is_sound if self.interface.role == "turn" else is_sound | True
        with self.builder.if_then(is_noted.llvm):
            if self.notes is Notes.THAT:
                # All ones, as a comparison of vectors gives them.
                self.values[self.lane] = self.fault[0] = 0 - self.fault[0]
            else:
                self.faults[self.lane], self.values[self.lane] = self.fault[0], self.value[0]
        return self.fault[0]

    def _items(self, column: Column) -> Iterable[Value]:
        """Return the places in a column that the function can reach."""
        named = self.translation.usage.holdings
        if column.field.name == HOLDINGS and not column.field.is_array and named is not None:
            return [Value(self.builder, WHOLE(k)) for k in named]
        return each(self.builder, column.field.size)

    def _factors(self, name: str) -> Value:
        row = engine.WorldRow[name] * len(self.interface.products)
        return self.numbers.at(World.WORLD_ROWS + row)

    def _fill_world(self) -> Value:
        """Return where the function's results will be."""
        world, frame, words = self.owners[-1], self.frames[-1], self.numbers.pointing_to(WHOLE)
        drawers = self.ids[self.interface.role == "turn"]
        draws.start(frame, self.numbers, drawers, self.drawn, self.lane)
        world.slot(frame, POSITION.name)[0] = self.ids[0][self.lane].widened()
        world.slot(frame, trades.WALKER.name)[0] = words[World.WORLD_WALKER]
        trades.start(world, frame, self.trade_notes[0], self.trade_notes[1], self.lane)
        for field in (field for field in self.interface.world if not field.is_array):
            if field.shape:
                self._point(world.slot(frame, field.name, ADDRESS), self._factors("MEAN_HOLDING"))
            else:
                world.slot(frame, field.name, WHOLE)[0] = words[
                    World[f"WORLD_{field.name.upper()}"]
                ]
        self.builder.assume((words[World.WORLD_AGENTS] > 0).llvm)  # so no division checks it
        if self.interface.role == "pair":
            # A small population's pairing puts the lower number first, which a rule might feel.
            self.is_swapped = draws.toss(frame)
        results = self._room_for(REAL, self.result_count)
        for k in each(self.builder, self.result_count):
            results[k] = 0.0
        self._point(world.slot(frame, RESULT, ADDRESS), results)
        return results

    def _room_for(self, kind: Any, count: int) -> Value:
        if count <= _MOST_ON_STACK:
            return on_stack(self.builder, kind, count)
        room, self.free_room = self.free_room, self.free_room.at(count)
        return room.pointing_to(kind)

    @staticmethod
    def _point(slots: Value, numbers: Value) -> None:
        slots[0], slots[1] = numbers.viewed_as(ADDRESS), None

    def _slots(self, column: Column) -> Value:
        return column.owner.slot(self.frames[column.side], column.field.name, ADDRESS)

    def _of_side(self, side: int, get: Any) -> Any:
        """Get a value from the partner who stands on this side once the two are swapped."""
        if self.interface.role != "pair" or side == 2:
            return get(side)
        return select(self.is_swapped, get(1 - side), get(side))

    def _place(self, column: Column, k: Value) -> Value:
        if column.pointer_count > 1:
            return self.pointers[column][k.llvm.constant].pointing_to(REAL).at(self.lane)
        start = self.pointers[column][0].pointing_to(STORED[column.field.kind])
        if column.is_in_block:
            return start.at(self.lane).at(k * int(engine.PITCH))
        return start.at(self.lane * column.field.size + k if column.is_by_lane else k)

    def _given(self, column: Column, k: Value) -> Any:
        """Return what the function finds there, in the user's units."""
        stored = self._of_side(column.side, lambda at: self._place(column._replace(side=at), k)[0])
        if column.field.is_array:
            return stored
        if column.field.name == HOLDINGS:
            return stored * self._factors("TO_USER_HOLDING")[k]
        return select(k.equals(0), 1.0, stored * self._factors("TO_USER_PRICE")[k])

    def _numbers(self, column: Column) -> Value:
        """Return the column's numbers in its owner's frame."""
        slots, stored = self._slots(column), STORED[column.field.kind]
        return (slots[0] if column.field.shape else slots).pointing_to(stored)

    def _fill(self, column: Column) -> None:
        field = column.field
        if column.is_lent:
            first = self.lane.like(0)
            own = self._of_side(
                column.side, lambda at: self._place(column._replace(side=at), first)
            )
            self._point(self._slots(column), own)
            return
        if not column.is_copied:
            self._point(self._slots(column), self.pointers[column][0])
            return
        if field.shape:
            self._point(self._slots(column), self._room_for(STORED[field.kind], field.size))
        numbers = self._numbers(column)
        before = self.before[column] = self._room_for(STORED[field.kind], field.size)
        for k in self._items(column):
            numbers[k] = before[k] = self._given(column, k)

    def _call(self) -> tuple[Value, Value]:
        """Return the function's status, and the address of its exception if it has raised one."""
        result, exception = on_stack(self.builder, ADDRESS), on_stack(self.builder, ADDRESS)
        exception[0] = None
        arguments = [one.viewed_as(ADDRESS).llvm for one in (result, exception, *self.frames)]
        kind = ir.FunctionType(STATUS, [ADDRESS] * len(arguments))
        entry = ir.Function(self.builder.module, kind, self.translation.code.entry)
        status = result.new(self.builder.call(entry, arguments))
        return status, result.new(self.builder.ptrtoint(exception[0].llvm, WHOLE))

    def _may_change(self, column: Column) -> bool:
        field, assigned = column.field, self.translation.usage.assigned[column.owner.title]
        return (
            column.is_copied
            and field.is_writeable
            and (bool(field.shape) or field.name in assigned)
        )

    def _has_changed(self, column: Column, k: Value) -> Any:
        """LLVM sees which numbers a function never assigns, and drops all work on them."""
        now = self._numbers(column)
        has_changed = ~now[k].bits.equals(self.before[column][k].bits)
        is_price = column.is_in_block and column.field.name == PRICES
        return has_changed | ~now[0].equals(1.0) if is_price else has_changed

    def _to_store(self, column: Column, k: Value) -> Any:
        now = self._numbers(column)
        if not column.is_in_block:
            return now[k]
        if column.field.name == HOLDINGS:
            return now[k] * self._factors("TO_STORED_HOLDING")[k]
        return now[k] / now[0] * self._factors("TO_STORED_PRICE")[k]

    def _check(self, column: Column, k: Value) -> None:
        if column.field.kind != "f":
            return
        now, stored = self._numbers(column)[k], self._to_store(column, k)
        is_sound = (stored > LEAST) & (stored < MOST)
        which: Value | int = k
        if not column.is_in_block:
            fault, is_sound = Fault.BAD_ATTRIBUTE, now.is_finite
            which = list(self.pointers).index(column)
        elif column.field.name == HOLDINGS:
            fault = Fault.BAD_HOLDING
        else:
            fault, is_sound = Fault.BAD_PRICE, is_sound & (now > 0.0)
        self._note(~is_sound & self._has_changed(column, k), fault, column.side, which, now)

    def _note(self, has_failed: Value, fault: int, side: int, column: Any, value: Value) -> None:
        """The fault's code is as `Compiled` reads it."""
        if self.notes is Notes.THAT:
            self.fault[0] |= has_failed.widened()
            return
        is_second = self.is_swapped.widened() ^ side if self.interface.role == "pair" else 0
        code = self.lane.like(column) * 512 + self.lane.like(is_second) * 256 + int(fault)
        self.fault[0] = select(has_failed, code, self.fault[0])
        self.value[0] = select(has_failed, value.bits, self.value[0])

    def _store(self, column: Column, k: Value, is_sound: Value) -> None:
        def of_partner(get: Any) -> Any:
            return self._of_side(column.side, lambda at: get(column._replace(side=at), k))

        is_stored, place = is_sound, self._place(column, k)
        if column.is_in_block:
            is_stored &= of_partner(self._has_changed)
        if column.is_in_block and column.field.name == PRICES:
            is_stored &= k > 0  # that place holds nu
        place[0] = select(is_stored, of_partner(self._to_store), place[0])
