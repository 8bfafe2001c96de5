"""Assignments to a column itself. Nothing checks those after the call, so each checks itself."""

from typing import Any

import numpy as np
from numba import types

from .builtins import NUMBERS, TYPES, Call
from .interface import NOT_FINITE, Field
from .numba_internals import array_over, cgutils
from .values import ADDRESS, WHOLE, Value


def require_finite_or_missing(call: Call, name: str, number: Value, place: Value) -> None:
    """A number that was missing may stay so."""
    with cgutils.if_unlikely(call.builder, (~number.is_finite).llvm):
        was_missing = ~place[0].equals(place[0])
        call.raise_if(number.equals(number) | ~was_missing, ValueError, NOT_FINITE.format(name))


def _is_finite(numbers: Any) -> bool:
    for number in numbers:  # noqa: SIM110, as Numba has no generators
        if not abs(number) < np.inf:
            return False
    return True


def require_finite(call: Call, name: str, kind: Any, value: Any, applies: Any = True) -> None:
    """`value` is a number, or a vector, a tuple or a list of them."""
    if isinstance(kind, NUMBERS):
        is_finite = Value(call.builder, call.context.cast(call.builder, value, kind, TYPES["f"]))
        is_finite = is_finite.is_finite
    else:
        kind, value = _alike(call, kind, value, TYPES["f"])
        is_finite = Value(call.builder, call.run(_is_finite, types.boolean, (kind, value)))
    call.raise_if(~is_finite & applies, ValueError, NOT_FINITE.format(name))


def _alike(call: Call, kind: Any, value: Any, item: Any) -> tuple[Any, Any]:
    """Give a tuple's numbers one type, and make a field's vector a plain array."""
    if isinstance(kind, types.Array):
        return kind.copy(), value
    if not isinstance(kind, types.BaseTuple):
        return kind, value
    alike = types.UniTuple(item, len(kind))
    return alike, call.context.cast(call.builder, value, kind, alike)


def _fill(target: Any, number: Any) -> None:
    for k in range(len(target)):
        target[k] = number


def _copy(target: Any, numbers: Any) -> None:
    """They may be a view of the target."""
    if len(numbers) != len(target) and len(numbers) != 1:
        raise ValueError("a vector cannot be given another length")
    fresh = np.empty_like(target)
    for k in range(len(target)):
        fresh[k] = numbers[k % len(numbers)]
    for k in range(len(target)):
        target[k] = fresh[k]


def overwrite(call: Call, field: Field, place: Value) -> None:
    """Carry out `owner.<field> = ...` for a vector."""
    context, builder, item = call.context, call.builder, TYPES[field.kind]
    if field.kind == "f":
        require_finite(call, field.name, call.types[2], call.values[2])
    kind = types.Array(item, 1, "C")
    target = (
        kind,
        array_over(context, builder, kind, place.llvm, [WHOLE(field.size)], ADDRESS(None)),
    )
    if isinstance(call.types[2], NUMBERS):
        call.run(_fill, types.none, target, (item, call.argument(2, item).llvm))
        return
    source = _alike(call, call.types[2], call.values[2], item)
    is_itself = place.new(cgutils.false_bit)  # as after `+=`
    if source[0] == kind:
        array = context.make_array(kind)(context, builder, source[1])
        is_itself = place.new(array.data).equals(place) & place.new(array.nitems).equals(field.size)
    with builder.if_then((~is_itself).llvm):
        call.run(_copy, types.none, target, source)
