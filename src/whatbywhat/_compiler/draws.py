"""Random draws. An agent's nth draw is a hash of the step's key, the agent and n.

Where LLVM finds n to be a constant, the draw comes from a row that is filled for the whole block
beforehand. Short loops do that at twice the speed, as the CPU overlaps their iterations.
"""

from typing import Any

from llvmlite import ir

from .._core import engine
from . import maths
from .interface import Field
from .numba_internals import cgutils
from .values import ADDRESS, AGENT, REAL, WHOLE, Value, define, each, on_stack

# The first fields of the world's frame, which no function can name.
FIELDS = (
    Field(".counter", "i"),
    Field(".twist", "i"),
    Field(".drawn", "i"),
    Field(".rows", shape=(1,)),
)
_COUNTER, _TWIST, _DRAWN, _ROWS = range(0, 8, 2)  # their slots
_USES = {"uniform": 1, "normal": 2}  # how many hashes
_MOST_AHEAD = 8
AHEAD = [(name, n) for name in _USES for n in range(_MOST_AHEAD)]  # the draws that may have rows
_GOLDEN = 0x9E3779B97F4A7C15  # from one draw's counter to the next
_TYPE = ir.FunctionType(REAL, [ADDRESS])


def _first_counter(numbers: Value, agent: Value) -> tuple[Value, Value]:
    """And the key's second word."""
    words = numbers.pointing_to(WHOLE)
    first = words[engine.World.WORLD_KEY_OFFSET] + (agent.widened() << 32) * _GOLDEN
    return first, words[engine.World.WORLD_KEY_TWIST]


def _uniform(first: Value, twist: Value, n: Any) -> Any:
    return maths.uniform(maths.mixed(first + first.like(n) * _GOLDEN, twist))


def start(frame: Value, numbers: Value, ids: Value, rows: list[Value], lane: Value) -> None:
    """Fill in a lane's frame. `rows` has one for each of AHEAD."""
    slots, places = frame.pointing_to(WHOLE), on_stack(frame.builder, REAL.as_pointer(), len(rows))
    slots[_COUNTER], slots[_TWIST] = _first_counter(numbers, ids[lane])
    for k, row in enumerate(rows):
        places[k] = row.pointing_to(REAL).at(lane)
    slots[_DRAWN], frame.pointing_to(ADDRESS)[_ROWS] = 0, places.viewed_as(ADDRESS)


def draw(name: str, frame: Value) -> Value:
    """In Numba's code this calls a function that `define_with_rows` later replaces."""
    module = frame.builder.module
    if (function := module.globals.get(f"whatbywhat.{name}")) is None:
        function = define(module, f"whatbywhat.{name}", _TYPE, lambda own: _next(name, own, False))
        function.linkage = "linkonce"
        function.attributes.add("noinline")
    return frame.new(frame.builder.call(function, [frame.viewed_as(ADDRESS).llvm]))


def define_with_rows(module: Any) -> None:
    for name in _USES:
        function = define(
            module, f"whatbywhat.{name}", _TYPE, lambda own, n=name: _next(n, own, True)
        )
        function.attributes.add("alwaysinline")


def _next(name: str, frame: Value, has_rows: bool) -> Value:
    builder, slots = frame.builder, frame.pointing_to(WHOLE)
    n = slots[_DRAWN]
    slots[_DRAWN] = n + _USES[name]
    if has_rows:
        kind = ir.FunctionType(ir.IntType(1), [WHOLE])
        test = cgutils.get_or_insert_function(builder.module, kind, "llvm.is.constant.i64")
        with builder.if_then((n.new(builder.call(test, [n.llvm])) & (n < _MOST_AHEAD)).llvm):
            places = frame.pointing_to(ADDRESS)[_ROWS].pointing_to(REAL.as_pointer())
            builder.ret(places[n + AHEAD.index((name, 0))][0].llvm)
    drawn = [_uniform(slots[_COUNTER], slots[_TWIST], n + k) for k in range(_USES[name])]
    if name == "uniform":
        return drawn[0]
    return maths.normal(maths.squared_radius(drawn[0]), drawn[1])


def fill_row(
    wanted: tuple[str, int], row: Value, spare: Value, numbers: Value, ids: Value, count: Value
) -> None:
    """Rows and ids have room for whole tiles."""
    (name, n), builder, lanes = wanted, row.builder, (count + 7) & -8
    for k, out in enumerate((row, spare)[: _USES[name]]):
        for lane in each(builder, lanes):
            out[lane] = _uniform(*_first_counter(numbers, ids.pointing_to(AGENT)[lane]), n + k)
    if name == "normal":
        for lane in each(builder, lanes):
            row[lane] = maths.squared_radius(row[lane])
        for lane in each(builder, lanes):
            row[lane] = maths.normal(row[lane], spare[lane])
