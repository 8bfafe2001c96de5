"""`agent` and `world` as Numba types. Each is a pointer to a frame, with two slots for each field:
its value, or else the address of its numbers and Numba's record of who owns that memory."""

import itertools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from .builtins import NOTHING, Call, Plan, builtin, kind_of, refusal
from .interface import HOLDINGS, PRICES, Field, Interface, Usage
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

TYPES = {"f": types.float64, "i": types.int64, "b": types.boolean}
VIEW = "view, the field"  # stands for the name `view`, which Numba allows only on arrays
_serial = itertools.count()


class Owner(types.Type):
    """No two compilations share one, so Numba reuses no code whose usage was noted elsewhere."""

    def __init__(
        self, title: str, fields: tuple[Field, ...], interface: Interface, usage: Usage
    ) -> None:
        self.title, self.interface, self.usage = title, interface, usage
        self.fields = {field.name: field for field in fields}
        self.methods: dict[str, Any] = {}
        super().__init__(f"{title}<{next(_serial)}>")

    def frame_type(self) -> Any:
        firsts = (ADDRESS if field.shape else STORED[field.kind] for field in self.fields.values())
        return ir.LiteralStructType([kind for first in firsts for kind in (first, ADDRESS)])

    def slot(self, frame: Value, name: str, kind: Any = None) -> Value:
        stored = kind or STORED[self.fields[name].kind]
        return frame.pointing_to(WHOLE).at(2 * list(self.fields).index(name)).pointing_to(stored)

    def field(self, name: str) -> Field:
        if name in self.fields:
            return self.fields[name]
        known = ", ".join(one for one in (*self.fields, *self.methods) if not one.startswith("."))
        if name in (HOLDINGS, PRICES, "mean") and not self.interface.products:
            raise refusal(f"{self.title}.{name} needs products, and these agents have none")
        if self.title == "world":
            remedy = "give it in the rule's parameters or the economy's world"
            raise refusal(f"there is no {name!r}; {remedy}; the world has {known}")
        if name in self.interface.other_attributes:
            raise refusal(f"{name!r} holds text or dates, and a rule can read only numbers")
        remedy = "give the population such an attribute, of numbers"
        raise refusal(f"there is no {name!r}; {remedy}; an agent has {known}")

    def require_writeable(self, field: Field) -> None:
        if field.is_writeable:
            return
        if self.title == "world":
            why = "only a WorldRule can assign, and only to the variables in the economy's world"
        elif self.title == "peer":
            why = "a peer is read-only; use a PairRule to change both"
        else:
            why = "it only measures" if self.interface.returns is not None else "it is fixed"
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
        return None if name.startswith("__") else owner.type_of(owner.field(name))


@lower_getattr_generic(Owner)
def _get(context: Any, builder: Any, owner: Owner, frame: Any, name: str) -> Any:
    name = "view" if name == VIEW else name
    field, kind = owner.fields[name], owner.type_of(owner.fields[name])
    owner.usage.used[owner.title].add(name)
    owner.usage.other_uses_of_holdings += name == HOLDINGS
    if not field.shape:
        stored = owner.slot(Value(builder, frame), name)[0].llvm
        return context.data_model_manager[kind].from_data(builder, stored)
    slots = owner.slot(Value(builder, frame), name, ADDRESS)
    shape = [WHOLE(length) for length in field.shape]
    for axis, length in enumerate(field.lengths):
        owner.usage.used[owner.title].add(length.name)
        shape[axis] = owner.slot(Value(builder, frame), length.name)[0].llvm
    numbers = slots[0].pointing_to(STORED[field.kind])
    return array_over(context, builder, kind, numbers.llvm, shape, slots[1].llvm)


@builtin
def assign(owner: Any, name: Any, value: Any) -> Plan:
    """`owner.name = value`. Numba's own would round a real number to fit a whole one."""
    name = name.literal_value
    if not isinstance(owner, Owner):
        return types.none, lambda call: _assign_as_numba_does(call, name)
    field = owner.field(name)
    owner.require_writeable(field)
    if not field.shape and isinstance(value, types.Array | types.BaseTuple):
        raise refusal(f"{owner.title}.{name} is one number, and cannot hold several")
    if not owner.usage.note_kind(owner.title, field, kind_of(value)):
        return NOTHING  # the function is compiled again, with a wider field

    def generate(call: Call) -> None:
        owner.usage.used[owner.title].add(name)
        owner.usage.assigned[owner.title].add(name)
        owner.usage.note_change(name)
        owner.usage.other_uses_of_holdings += name == HOLDINGS
        if field.shape:
            _rebind(call, owner, field)
        else:
            number = call.argument(2, TYPES[field.kind])
            model = call.context.data_model_manager[TYPES[field.kind]]
            stored = number.new(model.as_data(call.builder, number.llvm))
            owner.slot(call.argument(0), name)[0] = stored

    return types.none, generate


def _assign_as_numba_does(call: Call, name: str) -> None:
    called = call.context.typing_context.resolve_setattr(call.types[0], name, call.types[2])
    if called is None:
        raise refusal(f"{name} cannot be assigned")
    values = call.values[0], call.argument(2, called.args[1]).llvm
    call.context.get_setattr(name, called)(call.builder, values)


def _rebind(call: Call, owner: Owner, field: Field) -> None:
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
        owner.slot(call.argument(0), field.name, ADDRESS),
    )
    release(builder, slots[1].llvm)
    slots[0], slots[1] = (
        Value(builder, array.data).viewed_as(ADDRESS),
        Value(builder, array.meminfo),
    )
