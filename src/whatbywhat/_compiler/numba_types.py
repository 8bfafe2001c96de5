"""`agent` and `world` as Numba types: a pointer to 8-byte slots, with a name for each stretch."""

import math
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing import signature
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, overload_method, register_model
from numba.np.arrayobj import populate_array

SLOTS = types.CPointer(types.float64)


class Field(NamedTuple):
    name: str
    start: int
    shape: tuple[int, ...] = ()
    holds: Any = types.float64  # what a single number is stored as
    gives: Any = None  # and what it is read as, if that differs
    is_writeable: bool = False

    @property
    def type(self) -> Any:
        if self.shape:
            return types.Array(types.float64, len(self.shape), "C", readonly=not self.is_writeable)
        return self.gives or self.holds


class Fields(types.Type):
    def __init__(self, name: str, fields: tuple[Field, ...]) -> None:
        self.title, self.fields = name, {field.name: field for field in fields}
        super().__init__(f"{name}<{hash(fields) % 2**64:x}>")


@register_model(Fields)
class _Model(models.StructModel):
    """`draws` has a stream's two keys and the next draw's counter."""

    def __init__(self, manager: Any, kind: Fields) -> None:
        super().__init__(manager, kind, [("slots", SLOTS), ("draws", types.CPointer(types.uint64))])


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Fields

    def generic_resolve(self, kind: Fields, name: str) -> Any:
        return kind.fields[name].type if name in kind.fields else None


def _address(context: Any, builder: Any, kind: Fields, value: Any, field: Field) -> Any:
    slots = cgutils.create_struct_proxy(kind)(context, builder, value=value).slots
    slot = builder.gep(slots, [context.get_constant(types.intp, field.start)])
    return builder.bitcast(slot, context.get_value_type(field.holds).as_pointer())


@lower_getattr_generic(Fields)
def _get(context: Any, builder: Any, kind: Fields, value: Any, name: str) -> Any:
    field = kind.fields[name]
    address = _address(context, builder, kind, value, field)
    if not field.shape:
        return context.cast(builder, builder.load(address), field.holds, field.type)
    array = context.make_array(field.type)(context, builder)
    strides = [8 * math.prod(field.shape[axis + 1 :]) for axis in range(len(field.shape))]
    shape, strides = (
        [context.get_constant(types.intp, n) for n in ns] for ns in (field.shape, strides)
    )
    populate_array(array, data=address, shape=shape, strides=strides, itemsize=8, meminfo=None)
    return array._getvalue()  # noqa: SLF001


def _copy_into(target: Any, source: Any) -> None:
    target[:] = source


@lower_setattr_generic(Fields)
def _set(context: Any, builder: Any, call: Any, values: Any, name: str) -> None:
    (kind, given), (owner, value) = call.args, values
    field = kind.fields[name]
    if not field.is_writeable:
        raise TypeError(f"{kind.title}.{name} cannot be assigned")
    if field.shape:
        target = _get(context, builder, kind, owner, name)
        copying = signature(types.void, field.type, given)
        context.compile_internal(builder, _copy_into, copying, (target, value))
    else:
        address = _address(context, builder, kind, owner, field)
        builder.store(context.cast(builder, value, given, field.holds), address)


def viewer(kind: Fields) -> Any:
    """A function for compiled code that gives these fields over some slots."""

    @intrinsic
    def view(_: Any, slots: Any, draws: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            made = cgutils.create_struct_proxy(kind)(context, builder)
            made.slots, made.draws = values
            return made._getvalue()  # noqa: SLF001

        return kind(slots, draws), generate

    return view


def stack_room(number: Any, count: int) -> Any:
    """A function for compiled code that gives a pointer to this many numbers on the stack."""

    @intrinsic
    def room(_: Any) -> Any:
        def generate(context: Any, builder: Any, *_: Any) -> Any:
            return cgutils.alloca_once(builder, context.get_data_type(number), size=count)

        return types.CPointer(number)(), generate

    return room


@intrinsic
def bits_of(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(types.uint64))

    return types.uint64(types.float64), generate


@intrinsic
def slots_at(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(SLOTS))

    return SLOTS(address), generate


@intrinsic
def _draws_of(_: Any, world: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return cgutils.create_struct_proxy(world)(context, builder, value=values[0]).draws

    return types.CPointer(types.uint64)(world), generate


@overload_method(Fields, "uniform")
def _uniform(world: Any) -> Any:
    """The engine's hash, from _core/base/random.pxi."""
    word = types.uint64

    def uniform(world: Any) -> Any:
        draws = _draws_of(world)
        z = draws[0] + draws[2] * word(0x9E3779B97F4A7C15)
        draws[2] += word(1)
        z = (z ^ (z >> word(30))) * word(0xBF58476D1CE4E5B9) ^ draws[1]
        z = (z ^ (z >> word(27))) * word(0x94D049BB133111EB)
        return (types.int64((z ^ (z >> word(31))) >> word(12)) + 0.5) * 2.0**-52

    return uniform if world.title == "world" else None


@overload_method(Fields, "normal")
def _normal(world: Any) -> Any:
    def normal(world: Any) -> Any:
        return math.sqrt(-2 * math.log(world.uniform())) * math.cos(2 * math.pi * world.uniform())

    return normal if world.title == "world" else None
