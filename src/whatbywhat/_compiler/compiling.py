"""Compiles the user's function into a loop over a block's lanes: see _core/rules/compiled.pxi."""

import linecache
import math
import re
import threading
import types as python_types
from collections.abc import Callable
from typing import Any

import numba
from numba import types

from .._core import engine
from .._support.fingerprint import fingerprint
from .functions import Shape, helpers_of
from .numba_types import SLOTS, Field, Fields, bits_of, slots_at, stack_room, viewer

_LOOP = types.int64(
    *(SLOTS, SLOTS, types.CPointer(types.uint32), types.int64, types.int64),
    *(SLOTS, types.CPointer(types.uintp), SLOTS, SLOTS),
)
# Stored numbers beyond these could overflow before the engine next changes its units.
_LEAST, _MOST = 2.0**-700, 2.0**400
_MOST_KEPT = 256  # loops

_loops: dict[str, Any] = {}
_compiling = threading.RLock()


def compiled_loop(function: Any, shape: Shape, title: str, fields: Callable[[], str]) -> Any:
    """Once in each process, for a function's code and the variables that it reads."""
    key = fingerprint(function, tuple(shape))
    with _compiling:
        if key not in _loops:
            if numba.config.DISABLE_JIT:
                raise RuntimeError(f"{title} must be compiled; unset NUMBA_DISABLE_JIT")
            if len(_loops) == _MOST_KEPT:
                del _loops[next(iter(_loops))]
            _loops[key] = _loop_over_lanes(_compiled(function, shape, title, fields), shape)
        return _loops[key]


def _jitted(function: Any, done: dict[Any, Any]) -> Any:
    """A compiled copy, which calls compiled copies of its helpers."""
    if function not in done:
        scope = dict(function.__globals__)
        names = function.__code__.co_freevars
        cells = [python_types.CellType(cell.cell_contents) for cell in function.__closure__ or ()]
        copy = python_types.FunctionType(
            function.__code__, scope, function.__name__, function.__defaults__, tuple(cells)
        )
        done[function] = numba.njit(copy, boundscheck=True, forceinline=True)
        for name, helper in helpers_of(function):
            if name in names:
                cells[names.index(name)].cell_contents = _jitted(helper, done)
            else:
                scope[name] = _jitted(helper, done)
    return done[function]


def _compiled(function: Any, shape: Shape, title: str, fields: Callable[[], str]) -> Any:
    jitted = _jitted(function, {})
    given = (*[_agent_type(shape)] * shape.agents, _world_type(shape))
    defaults = function.__defaults__ or ()
    omitted = map(
        types.Omitted, defaults[len(defaults) - function.__code__.co_argcount + len(given) :]
    )
    try:
        jitted.compile((*given, *omitted))
    except Exception as error:  # Numba raises many kinds, not all of them its own
        raise TypeError(_explanation(error, function, title, fields)) from None
    returned = jitted.nopython_signatures[0].return_type
    if shape.returns and not isinstance(returned, types.Number | types.Boolean):
        raise TypeError(f"{title} must return a number for every agent, not {returned}")
    return jitted


def _explanation(error: Exception, function: Any, title: str, fields: Callable[[], str]) -> str:
    """The user's line and one reason, out of Numba's page."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    text = re.sub(r"(agent|world)<\w+>", r"\1", text)
    places = re.findall(r'File "(.+?)", line (\d+)', text) + re.findall(r"at (\S+) \((\d+)\)", text)
    file = function.__code__.co_filename
    own = (int(line) for path, line in places if file.endswith(path.lstrip("./")))
    line = next(own, function.__code__.co_firstlineno)
    lines = [part.strip() for part in text.splitlines() if part.strip()]
    reason = next(
        (part for part in lines if not part.startswith("Failed in")), type(error).__name__
    )
    call = next((part.removeprefix(">>> ") for part in lines if part.startswith(">>> ")), None)
    if reason.startswith("No implementation") and call:
        reason = f"Numba cannot do {call}"
    if re.search(r"attribute.*\b(agent|world)\b|\b(agent|world)\b.*attribute", reason):
        reason += f"; {fields()}"
    source = linecache.getline(file, line, function.__globals__).strip()
    return f"{title} does not compile: {reason[:400]}\n  {file}, line {line}: {source}"


def _agent_type(shape: Shape) -> Fields:
    """Its slots are the holdings, the prices, the index, and then the attributes."""
    count, changes = shape.products, not shape.returns
    fields = [
        Field("inventory", 0, (count,), is_writeable=changes),
        Field("prices", count, (count,), is_writeable=changes),
        Field("index", 2 * count, gives=types.int64),
    ]
    for k, (name, is_whole, is_assigned) in enumerate(shape.attributes, 2 * count + 1):
        holds = types.int64 if is_whole else types.float64
        fields.append(Field(name, k, holds=holds, is_writeable=is_assigned))
    return Fields("agent", tuple(fields))


def _row_start(row: int, products: int) -> int:
    return int(engine.World.WORLD_ROWS + row * products)


def _world_type(shape: Shape) -> Fields:
    count, rows = shape.products, engine.WorldRow
    fields = [
        Field("step", int(engine.World.WORLD_STEP), holds=types.int64),
        Field("mean", _row_start(rows.MEAN_HOLDING, count), (count,)),
    ]
    start = _row_start(rows.WORLD_ROW_COUNT, count)
    for name, is_whole, sizes in shape.parameters:
        fields.append(Field(name, start, sizes, gives=types.int64 if is_whole else None))
        start += math.prod(sizes)
    return Fields("world", tuple(fields))


def _loop_over_lanes(function: Any, shape: Shape) -> Any:
    """All that this closes over is a constant to Numba, so small loops unroll and the agent's
    slots become registers."""
    count, pitch, is_pair = shape.products, int(engine.PITCH), shape.agents == 2
    returns, uses_prices, columns = shape.returns, shape.uses_prices, len(shape.attributes)
    assigned = (*(is_assigned for *_, is_assigned in shape.attributes), False)
    to_user, to_user_price, to_stored, to_stored_price = (
        _row_start(engine.WorldRow[f"TO_{name}"], count)
        for name in ("USER_HOLDING", "USER_PRICE", "STORED_HOLDING", "STORED_PRICE")
    )
    key_offset, key_twist = int(engine.World.WORLD_KEY_OFFSET), int(engine.World.WORLD_KEY_TWIST)
    fault_at, column_at, value_at = (
        int(engine.Report[f"REPORT_{name}"]) for name in ("FAULT", "COLUMN", "VALUE")
    )
    raised, bad_holding, bad_price, bad_attribute, bad_result = (
        int(engine.Fault[name])
        for name in ("RAISED", "BAD_HOLDING", "BAD_PRICE", "BAD_ATTRIBUTE", "BAD_RESULT")
    )
    first_attribute = 2 * count + 1
    loaded = first_attribute + columns  # the slots that keep the holdings as they came
    slots, draws_room = stack_room(types.float64, loaded + count), stack_room(types.uint64, 3)
    as_agent, as_world = viewer(_agent_type(shape)), viewer(_world_type(shape))
    inlined = numba.njit(forceinline=True, error_model="numpy")

    @inlined
    def load(own: Any, n: Any, p: Any, agent: Any, lane: Any, world: Any, attributes: Any) -> None:
        for k in range(count):
            own[k] = own[loaded + k] = n[k * pitch + lane] * world[to_user + k]
            if uses_prices:
                own[count + k] = p[k * pitch + lane] * world[to_user_price + k] if k else 1.0
        own[2 * count] = agent
        for k in range(columns):
            own[first_attribute + k] = slots_at(attributes[k])[agent]

    @inlined
    def fail(report: Any, fault: Any, column: Any, value: Any) -> bool:
        report[fault_at], report[column_at], report[value_at] = fault, column, value
        return False

    @inlined
    def store(
        own: Any, n: Any, p: Any, agent: Any, lane: Any, world: Any, attributes: Any, report: Any
    ) -> bool:
        for k in range(count):
            # The compiler sees which holdings a function never assigns, and drops all their work.
            if bits_of(own[k]) != bits_of(own[loaded + k]):
                holding = own[k] * world[to_stored + k]
                if not _LEAST < holding < _MOST:
                    return fail(report, bad_holding, k, own[k])
                n[k * pitch + lane] = holding
            if uses_prices:
                price = own[count + k] / own[count] * world[to_stored_price + k]
                if not (own[count + k] > 0 and _LEAST < price < _MOST):
                    return fail(report, bad_price, k, own[count + k])
                if k:
                    p[k * pitch + lane] = price
        for k in range(columns):
            if assigned[k]:
                old, new = slots_at(attributes[k])[agent], own[first_attribute + k]
                if not math.isfinite(new) and bits_of(new) != bits_of(old):
                    return fail(report, bad_attribute, k, new)
                slots_at(attributes[k])[agent] = new
        return True

    if is_pair:
        call = inlined(lambda one, other, world: function(one, other, world))
    else:
        call = inlined(lambda one, _, world: function(one, world))
    if returns:
        result_of = inlined(lambda one, other, world: 1.0 * call(one, other, world))
    else:
        result_of = inlined(lambda one, other, world: (call(one, other, world), 0.0)[1])

    def loop(
        n: Any,
        p: Any,
        ids: Any,
        lanes: Any,
        half: Any,
        world: Any,
        attributes: Any,
        results: Any,
        report: Any,
    ) -> Any:
        one, other, draws = slots(), slots(), draws_room()
        draws[0], draws[1] = bits_of(world[key_offset]), bits_of(world[key_twist])
        for lane in range(lanes):
            draws[2] = types.uint64(ids[lane]) << types.uint64(32)
            first, second = lane, half + lane
            # A small population's pairing puts the lower number first, which a rule might feel.
            if is_pair:
                swap = half * (as_world(world, draws).uniform() < 0.5)
                first, second = first + swap, second - swap
            load(one, n, p, ids[first], first, world, attributes)
            if is_pair:
                load(other, n, p, ids[second], second, world, attributes)
            try:
                result = result_of(
                    as_agent(one, draws), as_agent(other, draws), as_world(world, draws)
                )
            except Exception:
                fail(report, raised, 0, 0)
                return first
            if returns:
                results[lane] = result
                if not math.isfinite(result):
                    fail(report, bad_result, 0, result)
                    return first
            elif not store(one, n, p, ids[first], first, world, attributes, report):
                return first
            if is_pair and not store(other, n, p, ids[second], second, world, attributes, report):
                return second
        return -1

    return numba.cfunc(_LOOP, error_model="numpy")(loop)
