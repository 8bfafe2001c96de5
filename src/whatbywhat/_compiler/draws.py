"""Random draws. An agent's nth draw is a hash of the step's key, the agent and n.

Where LLVM finds n to be a constant, the draw comes from a row that is filled for the whole block
beforehand. Short loops do that at twice the speed, as the CPU overlaps their iterations.
"""

from typing import Any

from llvmlite import ir

from .._core import engine
from . import hashing, maths
from .interface import Field
from .numba_internals import cgutils
from .values import ADDRESS, REAL, WHOLE, Value, define, each, on_stack

# The first fields of the world's frame, which no function can name.
FIELDS = (
    Field(".counter", "i"),
    Field(".twist", "i"),
    Field(".drawn", "i"),
    Field(".rows", shape=(1,)),
)
_COUNTER, _TWIST, _DRAWN, _ROWS = range(0, 8, 2)  # their slots
_USES = {"uniform": 1, "normal": 2, "position": 1, "coin": 1}  # how many hashes
_MOST_AHEAD = {"uniform": 8, "normal": 8, "position": 3, "coin": 1}  # of a lane's hashes
# The draws that may have rows. A position is that of one of the rule's own agents.
AHEAD = [(name, n) for name in _USES for n in range(_MOST_AHEAD[name])]


def _key_in(numbers: Value) -> tuple[Value, Value]:
    words = numbers.pointing_to(WHOLE)
    return words[engine.World.WORLD_KEY_OFFSET], words[engine.World.WORLD_KEY_TWIST]


def _finished(name: str, mixed: Value) -> Any:
    """A coin is a real number only in name, of which the sign counts."""
    return mixed.viewed_as(REAL) if name == "coin" else hashing.uniform(mixed)


def start(frame: Value, numbers: Value, ids: Value, rows: list[Value], lane: Value) -> None:
    """Fill in a lane's frame. `rows` has one for each of AHEAD."""
    slots, places = frame.pointing_to(WHOLE), on_stack(frame.builder, REAL.as_pointer(), len(rows))
    offset, twist = _key_in(numbers)
    slots[_COUNTER], slots[_TWIST] = hashing.spread_of(ids[lane]) + offset, twist
    for k, row in enumerate(rows):
        places[k] = row.pointing_to(REAL).at(lane)
    slots[_DRAWN], frame.pointing_to(ADDRESS)[_ROWS] = 0, places.viewed_as(ADDRESS)


def draw(name: str, frame: Value, *arguments: Value) -> Value:
    """In Numba's code this calls a function that `define_for_loop` later replaces."""
    module = frame.builder.module
    if (function := module.globals.get(f"whatbywhat.{name}")) is None:
        function = _define(module, name, has_rows=False, is_in_turn=False)
        function.linkage = "linkonce"
        function.attributes.add("noinline")
    given = [one.llvm for one in (frame.viewed_as(ADDRESS), *arguments)]
    return frame.new(frame.builder.call(function, given))


def toss(frame: Value) -> Any:
    """Say whether the next uniform draw is below 1/2, for which its hash need not be finished."""
    return draw("coin", frame).bits >= 0


def define_for_loop(module: Any, has_rows: bool, is_in_turn: bool) -> None:
    for name in _USES:
        _define(module, name, has_rows, is_in_turn).attributes.add("alwaysinline")


def _define(module: Any, name: str, has_rows: bool, is_in_turn: bool) -> Any:
    def next_real(frame: Value) -> Value:
        n = _count_draw(name, frame)
        if has_rows:
            _return_from_row(name, frame, n, _is_constant(n) & (n < _MOST_AHEAD[name]))
        if is_in_turn:  # its loop is not vectorised, so it can ask as it runs
            _return_from_row(name, frame, n.like(0), n.equals(0))
        drawn = [_finished(name, _hash_in(frame, n + k)) for k in range(_USES[name])]
        if name != "normal":
            return drawn[0]
        return maths.normal(maths.squared_radius(drawn[0]), drawn[1])

    def next_position(frame: Value, count: Value, is_of_agents: Value) -> Value:
        """A turn that must work out whom it reaches holds up the next turn's reading."""
        n = frame.pointing_to(WHOLE)[_DRAWN]
        is_known = _is_constant(n) & _is_constant(is_of_agents) & (is_of_agents > 0)
        with frame.builder.if_then((is_known & (n < _MOST_AHEAD[name]) & has_rows).llvm):
            frame.builder.ret(_row_of(name, frame, _count_draw(name, frame))[0].bits.llvm)
        scaled = draw("uniform", frame) * count.new(frame.builder.sitofp(count.llvm, REAL))
        return scaled.new(frame.builder.fptosi(scaled.llvm, WHOLE))

    if name == "position":
        kind = ir.FunctionType(WHOLE, [ADDRESS, WHOLE, WHOLE])
        return define(module, f"whatbywhat.{name}", kind, next_position)
    return define(module, f"whatbywhat.{name}", ir.FunctionType(REAL, [ADDRESS]), next_real)


def _count_draw(name: str, frame: Value) -> Value:
    """Return how many hashes the lane has used before this draw."""
    slots = frame.pointing_to(WHOLE)
    n = slots[_DRAWN]
    slots[_DRAWN] = n + _USES[name]
    return n


def _hash_in(frame: Value, n: Value) -> Any:
    slots = frame.pointing_to(WHOLE)
    return hashing.mixed(slots[_COUNTER], n * hashing.GOLDEN, slots[_TWIST])


def _is_constant(whole: Value) -> Value:
    kind = ir.FunctionType(ir.IntType(1), [WHOLE])
    test = cgutils.get_or_insert_function(whole.builder.module, kind, "llvm.is.constant.i64")
    return whole.new(whole.builder.call(test, [whole.llvm]))


def _row_of(name: str, frame: Value, n: Value) -> Value:
    places = frame.pointing_to(ADDRESS)[_ROWS].pointing_to(REAL.as_pointer())
    return places[n + AHEAD.index((name, 0))]


def _return_from_row(name: str, frame: Value, n: Value, condition: Value) -> None:
    with frame.builder.if_then(condition.llvm):
        frame.builder.ret(_row_of(name, frame, n)[0].llvm)


def whole_below(count: Value, drawn: Value) -> Any:
    """A draw is at most 1 - 2^-53, so its product stays below the count even when it is rounded.
    Adding 2^52 leaves a whole number in the low bits, where AVX2's vectors have no conversion."""
    scaled = drawn * count.new(count.builder.sitofp(count.llvm, REAL))
    return (scaled.call("floor") + 2.0**52).bits & (2**52 - 1)


class Rows:
    """The draws that are made ahead for a block. An unfinished normal draw has two rows."""

    def __init__(self, wanted: list[tuple[str, int]], numbers: Value, row_at: Any) -> None:
        self._numbers, self.count, self.by_draw = numbers, 0, {}
        for name, n in wanted:
            self.by_draw[name, n] = [row_at(self.count + k) for k in range(_USES[name])]
            self.count += _USES[name]

    def fill(self, spreads: Value, lane: Value) -> None:
        """Fill some lanes from this one on, for the agents that have these spreads."""
        population = self._numbers.pointing_to(WHOLE)[engine.World.WORLD_AGENTS]
        (offset, twist), entries = _key_in(self._numbers), []
        for (name, n), rows in self.by_draw.items():
            for k, row in enumerate(rows):
                first = offset + (n + k) * hashing.GOLDEN % 2**64
                drawn = _finished(name, hashing.mixed(spreads, first, twist))
                is_position = name == "position"
                entries.append((row, whole_below(population, drawn) if is_position else drawn))
        for row, entry in entries:
            row.at(lane).store_vector(entry)

    def finish(self, lanes: Value) -> None:
        """Turn each pair of uniform rows into normal draws."""
        for row, turns in (rows for (name, _), rows in self.by_draw.items() if name == "normal"):
            for lane in each(lanes.builder, lanes):
                row[lane] = maths.squared_radius(row[lane])
            for lane in each(lanes.builder, lanes):
                row[lane] = maths.normal(row[lane], turns[lane])
