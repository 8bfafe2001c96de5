"""Changes to arrays and lists, where Numba's would silently differ from Python's."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from .._core import engine
from . import in_place
from .builtins import NOTHING, Call, Plan, as_numba_does, builtin, kind_of, refusal, unchanged
from .numba_types import Vector
from .values import WHOLE, Value

_OF_LIST = "a list of whole numbers cannot hold a fraction here; start it with reals, as in [0.0]"
_OF_PART = "this vector holds whole numbers; give it real ones from the start, as in 0.0"


def _is_whole(kind: Any) -> bool:
    return isinstance(getattr(kind, "dtype", None), types.Integer | types.Boolean)


def _is_real(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return any(map(_is_real, kind))
    return isinstance(getattr(kind, "dtype", kind), types.Float)


def _any_fraction(numbers: Any) -> bool:
    for number in numbers:  # noqa: SIM110, as Numba has no generators
        if number % 1 != 0:
            return True
    return False


def _has_fraction(call: Call, argument: int) -> Value:
    kind = call.types[argument]
    if isinstance(kind, types.Float):
        number = call.argument(argument, types.float64)
        return ~number.call("floor").equals(number)
    if getattr(kind, "ndim", 1) != 1 or isinstance(kind, types.Tuple):
        return Value(call.builder, WHOLE(0)).equals(0)  # it cannot be looked through, so it may
    found = call.context.compile_internal(
        call.builder, _any_fraction, types.boolean(kind), [call.values[argument]]
    )
    return Value(call.builder, found)


def _note_kind(target: Any, value: Any) -> Plan:
    if isinstance(target, Vector):
        target.owner.require_writeable(target.field)
        target.owner.usage.note_kind(target.owner.title, target.field, kind_of(value))
        return types.none, lambda call: target.owner.usage.note_change(target.field.name)
    return NOTHING


note_in_place = builtin(_note_kind)  # before `target += value` and the like


@builtin
def note_change(target: Any, value: Any) -> Plan:
    """This runs before `target[...] = value`.

    A field's own vector is widened if need be. A part or an alias of one no longer says which field
    it is, so a fraction that it would lose is an error. NumPy's own arrays do drop fractions.
    """
    if isinstance(target, Vector):
        return _note_kind(target, value)
    is_container = isinstance(target, types.List | types.Array)
    if not (is_container and _is_whole(target) and _is_real(value)):
        return NOTHING

    def generate(call: Call) -> None:
        if isinstance(target, types.List):
            call.raise_if(_has_fraction(call, 1), ValueError, _OF_LIST)
            return
        array = call.context.make_array(target)(call.context, call.builder, call.values[0])
        is_of_field = Value(call.builder, call.builder.ptrtoint(array.meminfo, WHOLE)).equals(0)
        call.raise_if(is_of_field & _has_fraction(call, 1), ValueError, _OF_PART)

    return types.none, generate


def _is_column_in_place(call: Call, world: Any, target: Any) -> Any:
    """Say whether an array is a column that the function changes itself, or a part of one."""
    if isinstance(target, Vector):
        return target.field.is_in_place
    used, kinds = world.usage.used, world.interface.kinds
    fields = [(one.name, own) for one in kinds for own in one.fields]
    fields += [("world", own) for own in world.interface.world]
    if not any(own.is_in_place and own.shape and own.name in used[title] for title, own in fields):
        return False
    array = call.context.make_array(target)(call.context, call.builder, call.values[1])
    return Value(call.builder, call.builder.ptrtoint(array.meminfo, WHOLE)).equals(0)


@builtin
def require_finite_in_column(world: Any, target: Any, value: Any) -> Plan:
    """This runs before `target[...] = value`, and after `target += ...` for the target itself."""

    def generate(call: Call) -> None:
        applies = _is_column_in_place(call, world.instance_type, target)
        if applies is not False:
            name = target.field.name if isinstance(target, Vector) else "a vector"
            in_place.require_finite(call, name, value, call.values[2], applies)

    is_real = isinstance(target, types.Array) and _is_real(target) and _is_real(value)
    return (types.none, generate) if is_real and getattr(value, "ndim", 1) == 1 else NOTHING


def _copy_of(numbers: Any) -> Any:
    return numbers.copy()


@builtin
def detached(value: Any) -> Plan:
    """Copy a vector that lies in its column and is about to be overwritten, as in a swap."""
    if not (isinstance(value, Vector) and value.field.is_in_place):
        return value, lambda call: unchanged(call, 0)
    kind = types.Array(value.dtype, 1, "C")
    return kind, lambda call: call.run(_copy_of, kind, (value.copy(), call.values[0]))


def _copy_if_overlapping(target: Any, source: Any) -> Any:
    """For constant slices of one vector, LLVM works this out while it compiles."""
    gap = np.intp(source.ctypes.data - target.ctypes.data)
    lowest = highest = 0  # the bounds of the gaps, in bytes, at which the two share a number
    for axis in range(target.ndim):
        reach = (target.shape[axis] - 1) * target.strides[axis]
        lowest, highest = lowest + min(reach, 0), highest + max(reach, 0)
    for axis in range(source.ndim):
        reach = (source.shape[axis] - 1) * source.strides[axis]
        lowest, highest = lowest - max(reach, 0), highest - min(reach, 0)
    return source.copy() if lowest <= gap <= highest else source


@builtin
def operand_in_place(target: Any, source: Any) -> Plan:
    """Return the right side of `target += source` as NumPy reads it: before anything is written."""
    is_array = isinstance(target, types.Array)
    if is_array and not isinstance(target, Vector) and _is_whole(target) and _is_real(source):
        raise refusal(_OF_PART)
    may_overlap = (
        is_array
        and isinstance(source, types.Array)
        and source.mutable
        and source.dtype == target.dtype
        and min(source.ndim, target.ndim) > 0
        and not (isinstance(source, Vector) and isinstance(target, Vector))
    )
    if not may_overlap:
        return source, lambda call: unchanged(call, 1)
    kinds = [types.Array(one.dtype, one.ndim, one.layout) for one in (target, source)]
    result = kinds[1].copy(layout="C" if source.layout == "C" else "A")

    def generate(call: Call) -> Any:
        called = result(*kinds)
        return call.context.compile_internal(
            call.builder, _copy_if_overlapping, called, call.values
        )

    return result, generate


def _fill(target: Any, values: Any) -> None:
    target[...] = values


def _fill_with_whole(target: Any, values: Any) -> None:
    for value in values.flat:
        if value % 1 != 0 or abs(value) > 2.0**53:
            raise ValueError("this power is not a whole number that the array can hold exactly")
    target[...] = values


@builtin
def result_in_place(target: Any, result: Any) -> Plan:
    """Finish `target **= ...`, which changes an array, and makes a new number."""
    if not (isinstance(target, types.Array) and target.mutable):
        return result, lambda call: unchanged(call, 1)

    def generate(call: Call) -> Any:
        fill = _fill_with_whole if _is_whole(target) else _fill
        called = types.none(types.Array(target.dtype, target.ndim, target.layout), result)
        call.context.compile_internal(call.builder, fill, called, call.values)
        return unchanged(call, 0)

    return target, generate


def sorted_copy(numbers: Any, *options: Any) -> Plan:
    """Plan `np.sort`, which the engine does for a vector of reals."""
    if options or getattr(numbers, "ndim", 0) != 1 or numbers.dtype != types.float64:
        return as_numba_does(np.sort, numbers, *options)
    kind = types.Array(types.float64, 1, "C")

    def generate(call: Call) -> Any:
        copy = call.run(_copy_of, kind, (numbers.copy(), call.values[0]))
        array = call.context.make_array(kind)(call.context, call.builder, copy)
        sort = ir.FunctionType(WHOLE, [array.data.type, WHOLE]).as_pointer()
        address = call.builder.inttoptr(WHOLE(engine.SORT_REALS), sort)
        status = Value(call.builder, call.builder.call(address, [array.data, array.nitems]))
        call.raise_if(status > 0, MemoryError, "there is no memory for sorting")
        return copy

    return kind, generate
