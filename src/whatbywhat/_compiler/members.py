"""Any agent of any kind, as Numba types: `world.firms`, `world.firms[k]` and an agent's neighbours.

Each value has the world's frame, whose hidden fields point to the whole columns.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

from .builtins import NUMBERS, TYPES, Call, Plan, builtin, operation_of, refusal, unchanged
from .interface import (
    IN_TURN,
    INDEX,
    NEIGHBOURS,
    NETWORK_FIELDS,
    STARTS,
    WEIGHTS,
    Field,
    Interface,
    KindFields,
)
from .numba_internals import (
    AttributeTemplate,
    RefType,
    array_over,
    infer_getattr,
    iternext_impl,
    lower_getattr_generic,
)
from .numba_types import POSITION, VIEW, Owner
from .values import ADDRESS, AGENT, STORED, WHOLE, Value, on_stack, select


def hidden_fields(interface: Interface) -> list[Field]:
    """Return the world's fields through which a function reaches any agent."""
    fields = [POSITION, *NETWORK_FIELDS]
    for kind in interface.kinds:
        fields.append(Field(kind.count_field, "i", is_array=True))
        fields += [Field(kind.column(one.name), one.kind, (1,), False, True) for one in kind.fields]
    return fields


def _packed(*parts: Value) -> Any:
    builder = parts[0].builder
    whole = ir.LiteralStructType([part.llvm.type for part in parts])(ir.Undefined)
    for k, part in enumerate(parts):
        whole = builder.insert_value(whole, part.llvm, k)
    return whole


def _unpacked(value: Value) -> list[Value]:
    count = len(value.llvm.type.elements)
    return [value.new(value.builder.extract_value(value.llvm, k)) for k in range(count)]


class Member(Owner):
    """One agent of a kind, whose numbers are used where they lie."""

    def __init__(self, world: Owner, kind: KindFields) -> None:
        self.world, self.kind = world, kind
        is_in_turn = world.interface.role in IN_TURN
        fields = (one._replace(is_writeable=one.is_writeable and is_in_turn) for one in kind.fields)
        super().__init__(kind.name, tuple(fields), world.interface, world.usage)
        self.other_attributes = kind.other_attributes

    def column(self, frame: Value, field: Field) -> Value:
        self.usage.used[self.title].add(field.name)
        return self.world.place(frame, self.world.fields[self.kind.column(field.name)])

    def place(self, value: Value, field: Field) -> Value:
        frame, position = _unpacked(value)
        return self.column(frame, field).at(position * field.size)

    def meminfo(self, value: Value, field: Field) -> Value:
        return value.new(ADDRESS(None))

    def position(self, value: Value) -> Value:
        return _unpacked(value)[1]


class Sequence(types.IterableType):
    """Its value is the frame, and the first and the end of a range of agents or of edges."""

    item_type: Any

    def __init__(self, member: Member) -> None:
        self.member = member
        super().__init__(f"{type(self).__name__.lower()} of {member.name}")

    @property
    def iterator_type(self) -> Any:
        return _Iterator(self)

    def item(self, call: Call, frame: Value, number: Value) -> Any:
        raise NotImplementedError


class Agents(Sequence):
    def __init__(self, member: Member) -> None:
        super().__init__(member)
        self.item_type = member

    def item(self, call: Call, frame: Value, number: Value) -> Any:
        return _packed(frame, number)

    def count(self, frame: Value) -> Value:
        world, kind = self.member.world, self.member.kind
        # For the rule's own kind it is world.agents, so that LLVM sees that the two are equal.
        is_own = (
            kind.name == world.interface.own_kind and Field("agents", "i") in world.interface.world
        )
        return world.place(frame, world.fields["agents" if is_own else kind.count_field])[0]

    def everybody(self, frame: Value) -> Any:
        count = self.count(frame)
        return _packed(frame, count.like(0), count)


class Neighbours(Sequence):
    def __init__(self, member: Member) -> None:
        super().__init__(member)
        self.item_type = types.Tuple([member, types.float64])

    def item(self, call: Call, frame: Value, number: Value) -> Any:
        world = self.member.world
        position = world.place(frame, NEIGHBOURS).pointing_to(AGENT)[number].widened()
        pair = _packed(frame, position), world.place(frame, WEIGHTS)[number].llvm
        return call.context.make_tuple(call.builder, self.item_type, pair)

    def of(self, frame: Value, position: Value) -> Value:
        starts = self.member.world.place(frame, STARTS)
        return frame.new(_packed(frame, starts[position], starts[position + 1]))


class _Iterator(types.SimpleIteratorType):
    def __init__(self, sequence: Sequence) -> None:
        self.sequence = sequence
        super().__init__(f"iterator over {sequence.name}", sequence.item_type)


def _give_model(kind: type, **parts: Any) -> None:
    @register_model(kind)
    class Model(models.StructModel):
        def __init__(self, manager: Any, own: Any) -> None:
            super().__init__(manager, own, [("frame", types.voidptr), *parts.items()])


_give_model(Member, position=types.intp)
_give_model(Agents, first=types.intp, end=types.intp)
_give_model(Neighbours, first=types.intp, end=types.intp)
_give_model(_Iterator, following=types.EphemeralPointer(types.intp), end=types.intp)


@builtin
def whose_turn(world: Any) -> Plan:
    def generate(call: Call) -> Any:
        return _packed(call.argument(0), world.position(call.argument(0)))

    return world.kinds[world.interface.own_kind].member, generate


@operation_of(len, Sequence)
def _length(sequence: Sequence) -> Plan:
    def generate(call: Call) -> Value:
        _, first, end = _unpacked(call.argument(0))
        return end - first

    return types.intp, generate


@operation_of(operator.getitem, Sequence, types.Type)
def _item(sequence: Sequence, index: Any) -> Plan:
    name = sequence.member.title
    if not isinstance(index, NUMBERS):
        raise refusal(f"one of the {name} is given by its position, which is a whole number")

    def generate(call: Call) -> Any:
        frame, first, end = _unpacked(call.argument(0))
        if isinstance(index, types.Float):
            real = call.argument(1, types.float64)
            is_whole = real.call("floor").equals(real) & (abs(real) < 2.0**63)
            call.raise_if(~is_whole, IndexError, f"a position among the {name} is not whole")
        number = call.argument(1, types.intp)
        if isinstance(sequence, Neighbours):
            number = select(number < 0, number + end, number + first)
            call.raise_if(
                (number < first) | (number >= end), IndexError, "there is no such neighbour"
            )
            return sequence.item(call, frame, number)
        with call.builder.if_then(call.builder.icmp_unsigned(">=", number.llvm, end.llvm), False):
            negative = f"a position among the {name} is negative, and -1 means nobody"
            call.raise_if(number < 0, IndexError, negative)
            call.raise_if(number >= 0, IndexError, f"a position is beyond the last of the {name}")
        return sequence.item(call, frame, number)

    return sequence.item_type, generate


@lower_builtin("getiter", Sequence)
def _iterator(context: Any, builder: Any, called: Any, values: Any) -> Any:
    frame, first, end = _unpacked(Value(builder, values[0]))
    following = on_stack(builder, WHOLE)
    following[0] = first
    return _packed(frame, following, end)


@lower_builtin("iternext", _Iterator)
@iternext_impl(RefType.BORROWED)
def _next(context: Any, builder: Any, called: Any, values: Any, result: Any) -> None:
    frame, following, end = _unpacked(Value(builder, values[0]))
    number = following[0]
    result.set_valid((number < end).llvm)
    with builder.if_then((number < end).llvm):
        result.yield_(called.args[0].sequence.item(Call(context, builder), frame, number))
        following[0] = number + 1


def kind_name_of(agent: Owner) -> str:
    return agent.title if isinstance(agent, Member) else agent.interface.own_kind


def _are_one(one: Owner, other: Owner) -> Plan:
    def generate(call: Call) -> Value:
        is_same = one.position(call.argument(0)).equals(other.position(call.argument(1)))
        return is_same & (kind_name_of(one) == kind_name_of(other))

    if "world" in (one.title, other.title):
        raise refusal("the world cannot be compared")
    return types.boolean, generate


def _are_two(one: Owner, other: Owner) -> Plan:
    result, are_one = _are_one(one, other)
    return result, lambda call: ~are_one(call)


operation_of(operator.eq, Owner, Owner)(_are_one)
operation_of(operator.ne, Owner, Owner)(_are_two)


@builtin
def identity_of(value: Any, other: Any) -> Plan:
    """Return what `is` compares. Two values may stand for one agent."""
    if not all(isinstance(one, Owner) and one.title != "world" for one in (value, other)):
        return value, lambda call: unchanged(call, 0)
    number = [one.name for one in value.interface.kinds].index(kind_name_of(value))
    return types.intp, lambda call: value.position(call.argument(0)) + (number << 32)


def _whole_column(agents: Agents, name: str) -> tuple[Field, Any]:
    member = agents.member
    field = member.field("view" if name == VIEW else name)
    if member.interface.role not in IN_TURN:
        raise refusal(
            f"only a TurnRule or a WorldRule can read all of world.{member.title}.{name}; "
            "take a Total first, or read one agent by its position"
        )
    if name == INDEX and not field.is_array:
        raise refusal(f"the positions are range(len(world.{member.title}))")
    return field, types.Array(TYPES[field.kind], 1 + len(field.shape), "C", readonly=True)


@infer_getattr
class _Columns(AttributeTemplate):
    key = Agents

    def generic_resolve(self, agents: Agents, name: str) -> Any:
        return None if name.startswith("__") else _whole_column(agents, name)[1]


@lower_getattr_generic(Agents)
def _column(context: Any, builder: Any, agents: Agents, value: Any, name: str) -> Any:
    field, kind = _whole_column(agents, name)
    frame, _, count = _unpacked(Value(builder, value))
    numbers = agents.member.column(frame, field).pointing_to(STORED[field.kind])
    shape = [count.llvm, *map(WHOLE, field.shape)]
    return array_over(context, builder, kind, numbers.llvm, shape, ADDRESS(None))
