"""`agent` and `world` as Numba types. Each is a pointer to a frame, with two slots for each field:
its value, or else the address of its numbers and Numba's record of who owns that memory."""

import itertools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from . import in_place
from .builtins import NOTHING, TYPES, Call, Plan, builtin, kind_of, refusal
from .interface import HOLDINGS, INDEX, PRICES, Field, Interface, Usage, why_read_only
from .numba_internals import (
    AttributeTemplate,
    array_over,
    infer_getattr,
    lower_cast,
    lower_getattr_generic,
    release,
    signature,
)
from .values import ADDRESS, STORED, WHOLE, Value

VIEW = "view, the field"  # stands for the name `view`, which Numba allows only on arrays
POSITION = Field(".position", "i")  # of an agent, or in the world of the one whose turn it is
_serial = itertools.count()


class Owner(types.Type):
    """No two compilations share one, so Numba reuses no code whose usage was noted elsewhere."""

    def __init__(
        self, title: str, fields: tuple[Field, ...], interface: Interface, usage: Usage
    ) -> None:
        self.title, self.interface, self.usage = title, interface, usage
        self.fields = {field.name: field for field in fields}
        self.methods: dict[str, Any] = {}
        self.kinds: dict[str, Any] = {}  # the types of `world.<kind>`
        self.other_attributes = interface.other_attributes
        super().__init__(f"{title}<{next(_serial)}>")

    def frame_type(self) -> Any:
        firsts = (ADDRESS if field.shape else STORED[field.kind] for field in self.fields.values())
        return ir.LiteralStructType([kind for first in firsts for kind in (first, ADDRESS)])

    def slot(self, frame: Value, name: str, kind: Any = None) -> Value:
        stored = kind or STORED[self.fields[name].kind]
        return frame.pointing_to(WHOLE).at(2 * list(self.fields).index(name)).pointing_to(stored)

    def place(self, value: Value, field: Field) -> Value:
        """Return where a field's numbers are, and note that it is used."""
        self.usage.used[self.title].add(field.name)
        self.usage.other_uses_of_holdings += field.name == HOLDINGS
        if not field.shape:
            return self.slot(value, field.name)
        return self.slot(value, field.name, ADDRESS)[0].pointing_to(STORED[field.kind])

    def meminfo(self, value: Value, field: Field) -> Value:
        return self.slot(value, field.name, ADDRESS)[1]

    def position(self, value: Value) -> Value:
        """Return an agent's position in its population."""
        return self.slot(value, POSITION.name)[0]

    def field(self, name: str) -> Field:
        if name in self.fields:
            return self.fields[name]
        known = ", ".join(
            one for one in (*self.fields, *self.kinds, *self.methods) if "." not in one
        )
        if name in (HOLDINGS, PRICES, "mean") and (name == "mean") == (self.title == "world"):
            raise refusal(f"{self.title}.{name} needs products, and these agents have none")
        if self.title == "world":
            remedy = "give it in the rule's parameters or the economy's world"
            raise refusal(f"there is no {name!r}; {remedy}; the world has {known}")
        if name in self.other_attributes:
            raise refusal(f"{name!r} holds text or dates, and a rule can read only numbers")
        remedy = "give the population such an attribute, of numbers"
        raise refusal(f"there is no {name!r}; {remedy}; an agent has {known}")

    def require_writeable(self, field: Field) -> None:
        if field.is_writeable:
            return
        why = why_read_only(self.title, field, self.interface)
        raise refusal(f"{self.title}.{field.name} cannot be assigned: {why}")

    def type_of(self, field: Field) -> Any:
        return Vector(self, field) if field.shape else TYPES[field.kind]


class Vector(types.Array):
    """An array that knows which field it is."""

    def __init__(self, owner: Owner, field: Field) -> None:
        self.owner, self.field = owner, field
        name, is_fixed = f"{owner.name}.{field.name}", not field.is_writeable
        super().__init__(TYPES[field.kind], len(field.shape), "C", is_fixed, name)

    @property
    def key(self) -> str:
        return str(self.name)

    @property
    def is_by_product(self) -> bool:
        return not self.field.is_array


register_model(Owner)(models.OpaqueModel)
register_model(Vector)(models.ArrayModel)


@lower_cast(Vector, types.Array)
@lower_cast(Vector, Vector)
@lower_cast(types.Array, Vector)
def _same_array(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return value


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Owner

    def generic_resolve(self, owner: Owner, name: str) -> Any:
        name = "view" if name == VIEW else name
        if name in owner.methods and name not in owner.fields:
            return types.BoundFunction(owner.methods[name], owner)
        if name in owner.kinds and name not in owner.fields:
            return owner.kinds[name]
        return None if name.startswith("__") else owner.type_of(owner.field(name))


@lower_getattr_generic(Owner)
def _get(context: Any, builder: Any, owner: Owner, frame: Any, name: str) -> Any:
    name = "view" if name == VIEW else name
    value = Value(builder, frame)
    if name not in owner.fields:
        return owner.kinds[name].everybody(value)
    field, kind = owner.fields[name], owner.type_of(owner.fields[name])
    if name == INDEX and not field.is_array:
        return owner.position(value).llvm
    numbers = owner.place(value, field)
    if not field.shape:
        return context.data_model_manager[kind].from_data(builder, numbers[0].llvm)
    shape = [WHOLE(length) for length in field.shape]
    for axis, length in enumerate(field.lengths):
        shape[axis] = owner.place(value, length)[0].llvm
    return array_over(context, builder, kind, numbers.llvm, shape, owner.meminfo(value, field).llvm)


@builtin
def assign(owner: Any, name: Any, value: Any) -> Plan:
    """`owner.name = value`. Numba's own would round a real number to fit a whole one."""
    name = name.literal_value
    owner = owner.type if isinstance(owner, types.Optional) else owner
    if not isinstance(owner, Owner):
        return types.none, lambda call: _assign_as_numba_does(call, name)
    field = owner.field(name)
    owner.require_writeable(field)
    if not field.shape and isinstance(value, types.Array | types.BaseTuple):
        raise refusal(f"{owner.title}.{name} is one number, and cannot hold several")
    if not owner.usage.note_kind(owner.title, field, kind_of(value)):
        return NOTHING  # the function is compiled again, with a wider field

    def generate(call: Call) -> None:
        target = call.argument(0, owner)
        place = owner.place(target, field)
        owner.usage.assigned[owner.title].add(name)
        owner.usage.note_change(name)
        if field.shape and field.is_in_place:
            in_place.overwrite(call, field, place)
        elif field.shape:
            _rebind(call, owner, target, field)
        else:
            number = call.argument(2, TYPES[field.kind])
            if field.is_in_place and field.kind == "f":
                in_place.require_finite_or_missing(call, field.name, number, place)
            model = call.context.data_model_manager[TYPES[field.kind]]
            place[0] = number.new(model.as_data(call.builder, number.llvm))

    return types.none, generate


def _assign_as_numba_does(call: Call, name: str) -> None:
    called = call.context.typing_context.resolve_setattr(call.types[0], name, call.types[2])
    if called is None:
        raise refusal(f"{name} cannot be assigned")
    values = call.values[0], call.argument(2, called.args[1]).llvm
    call.context.get_setattr(name, called)(call.builder, values)


def _rebind(call: Call, owner: Owner, frame: Value, field: Field) -> None:
    """As in Python, the field becomes the very array that is assigned, so two can be swapped.
    Anything else is copied into a new array."""
    context, builder, given, value = call.context, call.builder, call.types[2], call.values[2]
    kind, size = types.Array(TYPES[field.kind], 1, "C"), field.size
    if isinstance(given, types.Array) and given.copy() == kind:
        length = Value(builder, context.make_array(given)(context, builder, value).nitems)
        call.raise_if(~length.equals(size), ValueError, f"{field.name} must have {size} numbers")
        context.nrt.incref(builder, given, value)
    else:
        dtype = np.dtype(str(kind.dtype)).type
        if isinstance(given, types.BaseTuple | types.List) or getattr(given, "ndim", 0) == 1:
            count = context.get_function(len, types.intp(given))(builder, [value])
            fits = Value(builder, count).equals(size) | Value(builder, count).equals(1)
            call.raise_if(~fits, ValueError, f"{field.name} must have {size} numbers")

        def copied(numbers: Any) -> Any:
            fresh = np.empty(size, dtype)
            fresh[:] = numbers
            return fresh

        value = context.compile_internal(builder, copied, signature(kind, given), [value])
    array, slots = (
        context.make_array(kind)(context, builder, value),
        owner.slot(frame, field.name, ADDRESS),
    )
    release(builder, slots[1].llvm)
    slots[0], slots[1] = (
        Value(builder, array.data).viewed_as(ADDRESS),
        Value(builder, array.meminfo),
    )
