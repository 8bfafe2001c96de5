"""The function that the engine calls for a block: see _core/rules/compiled.pxi.

Consecutive agents' attributes are used where they lie. Those of others are copied into rows for the
loop across the lanes, and copied back if that writes them. One loop brings the attributes in and
makes the draws, so that the CPU hashes while it waits for memory.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from llvmlite import ir

from .._core import engine
from . import draws, hashing, lanes
from .interface import HOLDINGS, TRADE_NOTE_SIZE, Interface
from .lanes import Column
from .values import ADDRESS, AGENT, BYTE, REAL, WHOLE, Value, each, on_stack, select

NAME = "for_block"
_TILE = 8  # the rows and the ids are filled up to a multiple of so many lanes
_TYPE = ir.FunctionType(WHOLE, [*[ADDRESS] * 7, *[WHOLE] * 5])


class Needs(NamedTuple):
    """These are as in the engine's struct of that name."""

    work_rows: int = 0
    long_rows: int = 0
    reads_ids: bool = False


class _Copy(NamedTuple):
    """An attribute or a peer's goods, and the rows that they are copied to."""

    whole: Value
    rows: Value
    ids: Value
    size: int  # of an agent's numbers
    distance: int  # from one agent's to the next
    is_own: bool  # it belongs to the agent or the pair, and not to a peer
    is_written: bool

    def agent_in(self, lane: Value) -> Value:
        return self.ids[lane].widened()

    def two_agents_from(self, lane: Value) -> tuple[Value, Value]:
        """One load for both leaves the CPU room for more stores that miss the cache."""
        both = lane.new(lane.builder.load(self.ids.at(lane).pointing_to(WHOLE).llvm, align=4))
        return both & 0xFFFFFFFF, both >> 32

    def move(self, lane: Value, agent: Value, inward: bool) -> None:
        lying = self.whole.at(agent * self.distance)
        in_rows = self.rows.at(lane * self.size)
        source, target = (lying, in_rows) if inward else (in_rows, lying)
        for k in each(lane.builder, self.size):
            target[k] = source[k]


def write_function(
    module: Any,
    interface: Interface,
    access: dict[Column, str],
    shared: list[Any],
) -> Needs:
    """`access` is "", "read" or "write", and `shared` are those of lanes.SHARED that are used."""
    function = ir.Function(module, _TYPE, NAME)
    builder = ir.IRBuilder(function.append_basic_block())
    table, numbers, n, p, *both_ids, work, pitch, count, half, consecutive, foreseen = (
        Value(builder, argument) for argument in function.args
    )
    for argument in (function.args[k] for k in (0, 1, 4, 6)):
        argument.add_attribute("noalias")
    ids, role = [one.pointing_to(AGENT) for one in both_ids], interface.role
    is_consecutive = (consecutive > 0) & int(role not in ("pair", "turn"))

    def row_at(number: int) -> Value:
        return work.pointing_to(REAL).at(pitch * int(number))

    stride = engine.record_layout(len(interface.products))["padding"].stop
    results = 0 if interface.returns is None else math.prod(interface.returns)
    trades = ("first_trades" in shared) + ("later_trades" in shared) * engine.MOST_TRADES
    note_rows = math.ceil(trades * engine.MOST_PAIRS * TRADE_NOTE_SIZE / engine.PITCH)
    first_drawn = engine.RuleRow.RULE_ROWS + results + note_rows
    wanted = [one for one in draws.AHEAD if one in shared]
    drawn = draws.Rows(wanted, numbers, lambda k: row_at(first_drawn + k))
    pointers, copies, row = [], [], first_drawn + drawn.count
    for k, column in enumerate(access):
        if column.is_in_block:
            rows = (n if column.field.name == HOLDINGS else p).pointing_to(REAL)
            starts = range(0, column.pointer_count * engine.PITCH, engine.PITCH)
            pointers += [rows.at(half * column.side + start) for start in starts]
        elif not (column.is_by_lane and access[column]):
            pointers.append(table.pointing_to(ADDRESS)[k])
        else:
            # Copied as whole numbers, for which a CPU has more ports than for reals.
            kind, size = BYTE if column.field.kind == "b" else WHOLE, column.field.size
            whole = table.pointing_to(ADDRESS)[k].pointing_to(kind)
            rows, row = row_at(row).pointing_to(kind), row + size
            lies_ready = is_consecutive & int(column.side == 0)
            pointers.append(select(lies_ready, whole.at(ids[0][0].widened() * size), rows))
            distance = size if column.field.is_array else stride
            is_own, is_written = column.side == 0 or role == "pair", access[column] == "write"
            copies.append(_Copy(whole, rows, ids[column.side], size, distance, is_own, is_written))

    padded, drawers = (count + (_TILE - 1)) & -_TILE, ids[role == "turn"]
    with builder.if_else(is_consecutive.llvm) as (consecutively, by_ids):
        with consecutively:
            _draw_and_prefetch(drawn, copies, drawers[0], padded)
        with by_ids:
            _draw_and_copy(drawn, copies, drawers, padded)
    drawn.finish(padded)

    first_trades = row_at(engine.RuleRow.RULE_ROWS)
    own_rows = [*map(row_at, engine.RuleRow), row_at(row), first_trades]
    own_rows.append(first_trades.at(engine.MOST_PAIRS * TRADE_NOTE_SIZE))
    own_rows += [drawn.by_draw.get(one, [work])[0] for one in draws.AHEAD]
    given = [one.viewed_as(ADDRESS).llvm for one in (numbers, *ids, *own_rows, *pointers)]
    loop = ir.Function(module, lanes.loop_type(list(access)), lanes.NAME)
    failed = count.new(builder.call(loop, [count.llvm, *given]))

    written = [one for one in copies if one.is_written]
    if role == "pair":
        with builder.if_else((foreseen > 0).llvm) as (with_next, alone):
            with with_next:
                _copy_out(written, count, prefetched=copies)
            with alone:
                _copy_out(written, count, prefetched=[])
    else:
        _copy_out(written, select(is_consecutive, 0, count), prefetched=[])
    builder.ret(failed.llvm)
    room = lanes.long_vector_room(access, results)
    # A long block of pairs is visited in parts that fit the usual rows, so 1 only says that it may.
    long_rows = {"agent": first_drawn + drawn.count, "pair": 1}.get(role, 0)
    is_short = bool(room or trades)
    return Needs(row + math.ceil(room / engine.PITCH), long_rows * (not is_short), "ids" in shared)


def _starts(count: Value) -> Iterator[Value]:
    """Generate a loop over the first lanes of the vectors."""
    for number in each(count.builder, count >> hashing.LANES.bit_length() - 1):
        yield number * hashing.LANES


def _copy_in(copies: list[_Copy], first: Value) -> None:
    for k in each(first.builder, first.like(hashing.LANES)) if copies else ():
        for copy in copies:
            copy.move(first + k, copy.agent_in(first + k), inward=True)


def _copy_out(copies: list[_Copy], count: Value, prefetched: list[_Copy]) -> None:
    """Those that are prefetched are asked for in the lanes that follow the block's own."""
    for number in each(count.builder, count >> 1):
        for copy, agents in [(one, one.two_agents_from(number * 2)) for one in copies]:
            for k, agent in enumerate(agents):
                copy.move(number * 2 + k, agent, inward=False)
        for copy in prefetched:
            for agent in copy.two_agents_from(number * 2 + count):
                copy.whole.at(agent * copy.distance).prefetch(to_write=copy.is_written)
    with count.builder.if_then(((count & 1) > 0).llvm):
        for copy in copies:
            copy.move(count - 1, copy.agent_in(count - 1), inward=False)


def _draw_and_copy(drawn: draws.Rows, copies: list[_Copy], drawers: Value, count: Value) -> None:
    for first in _starts(count):
        drawn.fill(hashing.spreads_of(drawers.at(first).load_vector(hashing.LANES)), first)
        _copy_in(copies, first)


def _draw_and_prefetch(drawn: draws.Rows, copies: list[_Copy], agent: Value, count: Value) -> None:
    """The block's agents follow this one. Without draws, prefetching would only wait longer."""
    initial = hashing.spreads_from(agent.widened())
    spreads = on_stack(agent.builder, initial.llvm.type)
    spreads[0] = initial
    for first in _starts(count):
        drawn.fill(spreads[0], first)
        spreads[0] = hashing.spreads_after(spreads[0])
        _copy_in([one for one in copies if not one.is_own], first)
        for copy in (one for one in copies if one.is_own and one.size == 1 and drawn.count):
            copy.whole.at(agent.widened() + first).prefetch()
