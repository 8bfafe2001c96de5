"""The function that the engine calls for a block: see _core/rules/compiled.pxi.

Consecutive agents' attributes are used where they lie. Those of others are copied into rows for the
loop across the lanes, and copied back if that writes them.
"""

import math
from typing import Any, NamedTuple

from llvmlite import ir

from .._core import engine
from . import draws, lanes
from .interface import HOLDINGS, TRADE_NOTE_SIZE, Interface
from .lanes import Column
from .values import ADDRESS, AGENT, BYTE, REAL, STORED, WHOLE, Value, each, on_stack, select

NAME = "for_block"
_LINE = 64  # bytes
_TYPE = ir.FunctionType(WHOLE, [*[ADDRESS] * 7, *[WHOLE] * 4])


class Needs(NamedTuple):
    """These are as in the engine's struct of that name."""

    work_rows: int = 0
    long_rows: int = 0
    reads_ids: bool = False


def write_function(
    module: Any,
    interface: Interface,
    access: dict[Column, str],
    shared: list[Any],
    notes: lanes.Notes,
) -> Needs:
    """`access` is "", "read" or "write", and `shared` are those of lanes.SHARED that are used."""
    function = ir.Function(module, _TYPE, NAME)
    builder = ir.IRBuilder(function.append_basic_block())
    table, numbers, n, p, *ids, work, pitch, count, half, is_consecutive = (
        Value(builder, argument) for argument in function.args
    )
    stride = engine.record_layout(len(interface.products))["padding"].stop
    results = 0 if interface.returns is None else math.prod(interface.returns)
    trades = ("first_trades" in shared) + ("later_trades" in shared) * engine.MOST_TRADES
    note_rows = math.ceil(trades * engine.MOST_PAIRS * TRADE_NOTE_SIZE / engine.PITCH)
    drawn = [one for one in draws.AHEAD if one in shared]
    first_drawn = engine.RuleRow.RULE_ROWS + results + note_rows
    pointers, copies, row = [], [], first_drawn + len(drawn)
    for argument in (function.args[k] for k in (0, 1, 4, 6)):
        argument.add_attribute("noalias")

    def row_at(number: int) -> Value:
        return work.pointing_to(REAL).at(pitch * int(number))

    for k, column in enumerate(access):
        if column.is_in_block:
            rows = (n if column.field.name == HOLDINGS else p).pointing_to(REAL)
            starts = range(0, column.pointer_count * engine.PITCH, engine.PITCH)
            pointers += [rows.at(half * column.side + start) for start in starts]
        elif not (column.is_by_lane and access[column]):
            pointers.append(table.pointing_to(ADDRESS)[k])
        else:
            kind, size = STORED[column.field.kind], column.field.size
            whole = table.pointing_to(ADDRESS)[k].pointing_to(kind)
            rows = row_at(row).pointing_to(kind)
            agents, row = ids[column.side].pointing_to(AGENT), row + size
            lies_ready = (is_consecutive > 0) & int(column.side == 0)
            pointers.append(select(lies_ready, whole.at(agents[0].widened() * size), rows))
            copies.append((column, whole, rows, agents, size if column.field.is_array else stride))

    def copy(inward: bool) -> None:
        for is_first in (True, False):
            due = [
                one
                for one in copies
                if (inward or access[one[0]] == "write")
                and (one[0].side == 0 or interface.role == "pair") == is_first
            ]
            lanes_copied = select(is_consecutive > 0, 0, count) if is_first else count
            for lane in each(builder, lanes_copied) if due else ():
                for column, whole, rows, agents, distance in due:
                    start = whole.at(agents[lane].widened() * distance)
                    for k in each(builder, column.field.size):
                        if inward:
                            rows[lane * column.field.size + k] = start[k]
                        else:
                            start[k] = rows[lane * column.field.size + k]

    copy(inward=True)
    rows_of = {wanted: row_at(first_drawn + k) for k, wanted in enumerate(drawn)}
    for wanted, out in rows_of.items():
        consecutive = is_consecutive if interface.role == "agent" else None
        drawers = draws.Drawers(ids[interface.role == "turn"], count, consecutive)
        draws.fill_row(wanted, out, row_at(engine.RuleRow.VALUE_ROW), numbers, drawers)
    first_trades = row_at(engine.RuleRow.RULE_ROWS)
    own_rows = [*map(row_at, engine.RuleRow), row_at(row), first_trades]
    own_rows.append(first_trades.at(engine.MOST_PAIRS * TRADE_NOTE_SIZE))
    own_rows += [rows_of.get(one, work) for one in draws.AHEAD]
    given = [one.viewed_as(ADDRESS).llvm for one in (numbers, *ids, *own_rows, *pointers)]
    loop = ir.Function(module, lanes.loop_type(list(access)), lanes.NAME)
    failed = count.new(builder.call(loop, [count.llvm, *given]))
    copy(inward=False)
    if notes is lanes.Notes.THAT:
        failed = _any_of(row_at(engine.RuleRow.VALUE_ROW).pointing_to(BYTE), count)
    builder.ret(failed.llvm)
    room = lanes.long_vector_room(access, results)
    takes_long_blocks = interface.role == "agent" and not room
    long_rows = (first_drawn + len(drawn)) * takes_long_blocks
    return Needs(row + math.ceil(room / engine.PITCH), long_rows, "ids" in shared)


def _any_of(flags: Value, count: Value) -> Value:
    """They are read a cache line at a time, and the row has room for zeros after the last."""
    line, builder = ir.VectorType(BYTE, _LINE), flags.builder
    zeros, found = ir.Constant(line, None), on_stack(builder, line)
    builder.store(zeros, flags.at(count).pointing_to(line).llvm, align=1)
    found[0] = flags.new(zeros)
    for k in each(builder, (count + (_LINE - 1)) >> 6):
        found[0] |= flags.new(builder.load(flags.at(k * _LINE).pointing_to(line).llvm, align=1))
    return (~found[0].viewed_as(ir.IntType(8 * _LINE)).equals(0)).widened()
