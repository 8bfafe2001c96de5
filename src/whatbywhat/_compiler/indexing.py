"""What a function's indices mean: products by label, and the products that it names."""

from typing import Any

from numba import types

from .._support import checks
from .builtins import NOTHING, Call, Plan, builtin, refusal, unchanged
from .numba_types import Owner, Vector
from .values import WHOLE, Value, select

_SEQUENCES = types.Array, types.BaseTuple, types.List


@builtin
def position(world: Any, sequence: Any, index: Any) -> Plan:
    """Return what stands in for the index of `sequence[index]`. `world` is a reference to its
    type."""
    owner: Owner = world.instance_type
    if isinstance(sequence, types.Array) and isinstance(sequence.dtype, types.Record):
        return index, _unchanged
    if isinstance(sequence, _SEQUENCES):
        if isinstance(index, types.StringLiteral | types.UnicodeType):
            if isinstance(sequence, Vector) and sequence.field.labels:
                noun = f"label of {sequence.field.name}"
                return types.intp, _by_label(sequence.field.labels, index, 2, noun)
            return types.intp, _in_sequence(_by_label(owner.interface.products, index, 2), owner)
        if isinstance(index, types.Float):
            raise refusal("an index must be a whole number, and this one is real; write int(...)")
    if isinstance(sequence, types.NumpyFlatType):  # the one index that Numba does not check
        return index, _checked_flat_index

    def generate(call: Call) -> Any:
        if isinstance(sequence, Vector) and sequence.is_by_product:
            _note_position(owner, index, sequence.field.size)
        return call.argument(2, types.intp) if is_flag else _unchanged(call)

    is_flag = isinstance(sequence, _SEQUENCES) and isinstance(index, types.Boolean)
    return types.intp if is_flag else index, generate


def _unchanged(call: Call) -> Any:
    return unchanged(call, 2)


def _length(call: Call) -> Value:
    called = types.intp(call.types[1])
    return Value(
        call.builder, call.context.get_function(len, called)(call.builder, [call.values[1]])
    )


def _checked_flat_index(call: Call) -> Any:
    index = call.argument(2, types.intp)
    call.raise_if((index < 0) | (index >= _length(call)), IndexError, "index is out of bounds")
    return _unchanged(call)


def _in_sequence(look_up: Any, owner: Owner) -> Any:
    def generate(call: Call) -> Any:
        fits = _length(call).equals(len(owner.interface.products))
        call.raise_if(~fits, IndexError, "a product's label needs a number for each product")
        return look_up(call)

    return generate


def position_of_product(call: Call, argument: int) -> Value:
    """Return the position of a product that is given to one of the world's methods."""
    world, given = call.types[0], call.types[argument]
    if isinstance(given, types.StringLiteral | types.UnicodeType):
        return Value(call.builder, _by_label(world.interface.products, given, argument)(call))
    if not isinstance(given, types.Integer | types.Boolean):
        raise refusal("a product must be a label or a whole number")
    count, index = len(world.interface.products), call.argument(argument, types.intp)
    _note_position(world, given, count)
    call.raise_if((index < -count) | (index >= count), IndexError, "there is no such product")
    return select(index < 0, index + count, index)


def _note_position(owner: Owner, index: Any, count: int) -> None:
    if isinstance(index, types.IntegerLiteral):
        owner.usage.positions.add(index.literal_value % count)
    else:
        owner.usage.computes_positions = True


def _by_label(labels: tuple[Any, ...], index: Any, argument: int, noun: str = "product") -> Any:
    if not labels or not isinstance(labels[0], str):
        raise refusal("these agents have no products with labels; use a position")
    if isinstance(index, types.StringLiteral) and index.literal_value not in labels:
        hint = checks.nearest(index.literal_value, labels)
        raise refusal(f"it names the unknown {noun} {index.literal_value!r}; {hint}")

    def look_up(label: str) -> int:
        for k in range(len(labels)):
            if labels[k] == label:
                return k
        raise KeyError("no product has this label")

    def generate(call: Call) -> Any:
        if isinstance(index, types.StringLiteral):
            return WHOLE(labels.index(index.literal_value))
        called = types.intp(index)
        return call.context.compile_internal(call.builder, look_up, called, [call.values[argument]])

    return generate


@builtin
def note_named_holding(owner: Any, index: Any) -> Plan:
    """Beside an `owner.inventory` that serves only for this constant index. It takes back the use
    that fetching the array counts, so any way to the array that is not understood stays counted."""

    def generate(call: Call) -> None:
        labels, product = owner.interface.products, index.literal_value
        if labels and (isinstance(product, int) or product in labels):
            k = product % len(labels) if isinstance(product, int) else labels.index(product)
            owner.usage.named_holdings.add(k)
            owner.usage.other_uses_of_holdings -= 1

    is_constant = isinstance(index, types.IntegerLiteral | types.StringLiteral)
    return (types.none, generate) if type(owner) is Owner and is_constant else NOTHING


@builtin
def note_unpacking(sequence: Any) -> Plan:
    """`wheat, iron = agent.inventory` names all products by position."""
    if isinstance(sequence, Vector) and sequence.is_by_product:
        sequence.owner.usage.positions.update(range(sequence.field.size))
    return NOTHING
