"""`world.firms` and `world.firms[k]` for a plain function. They work on whole columns."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._bridge.kinds import Kind
from ..interface import IN_TURN, INDEX, NOT_FINITE, Field, Interface, KindFields
from .agents import AnyAgent, assigned_value, class_of_vector, read_only
from .vectors import CheckedVector, Vector

_moments = itertools.count()


class Member(AnyAgent):
    __slots__ = ("__position__",)

    def __init__(self, position: int) -> None:
        self.__position__ = position


class InColumn(CheckedVector):
    """An agent's vector where it lies. Nothing checks that later, so each change is checked."""

    name: ClassVar[str]
    read_at = -1  # for a whole vector, the moment at which it was fetched

    def __setitem__(self, index: Any, value: Any) -> None:
        if self.dtype.kind == "f" and self.base is not None and not np.isfinite(value).all():
            raise ValueError(NOT_FINITE.format(self.name))
        super().__setitem__(index, value)

    def fill(self, value: Any) -> None:
        self[...] = value


class Agents:
    """All of a kind. `columns` are set anew whenever the function begins."""

    def __init__(self, kind: Kind, fields: KindFields, interface: Interface) -> None:
        own = vars(self)
        own["__columns__"], own["__kind__"] = {}, kind
        own["__is_in_turn__"] = is_in_turn = interface.role in IN_TURN
        by_name = {
            one.name: one._replace(is_writeable=one.is_writeable and is_in_turn)
            for one in fields.fields
        }
        members = {name: _property(self, one, interface) for name, one in by_name.items()}
        about = {
            "__kind__": kind.name,
            "__fields__": by_name,
            "__labels__": fields.other_attributes,
        }
        own["__member__"] = type(kind.name, (Member,), {"__slots__": (), **members, **about})
        own["__met__"] = {}  # by position, so that `is` tells agents apart

    def __len__(self) -> int:
        return len(self.__kind__.records)

    def __iter__(self) -> Iterator[Member]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, position: Any) -> Member:
        if (met := self.__met__.get(position)) is not None:
            return met
        name = self.__kind__.name
        if not math.isfinite(position) or position % 1:
            raise IndexError(f"a position among the {name} is not whole: {position}")
        if position < 0:
            raise IndexError(f"a position among the {name} is negative, and -1 means nobody")
        if position >= len(self):
            raise IndexError(f"a position is beyond the last of the {name}: {position}")
        return self.__met__.setdefault(position, self.__member__(int(position)))

    def __getattr__(self, name: str) -> Any:
        kind, fields = self.__kind__.name, self.__member__.__fields__
        if name not in self.__columns__ or name not in fields:
            raise AttributeError(f"there is no world.{kind}.{name}; they have {', '.join(fields)}")
        if not self.__is_in_turn__:
            raise TypeError(f"only a TurnRule or a WorldRule can read all of world.{kind}.{name}")
        column = self.__columns__[name].view(_WholeColumn)
        column.flags.writeable = False
        return column

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"world.{self.__kind__.name}.{name} is read-only; assign to an agent")


class _WholeColumn(Vector):
    positions: ClassVar[dict[Any, int]] = {}
    noun = "label"


def _property(agents: Agents, field: Field, interface: Interface) -> property:
    kind, columns, name = agents.__kind__, agents.__columns__, field.name
    key, vector = kind.key(name), None
    if field.shape:
        bases = InColumn, class_of_vector(field, interface, key)
        vector = type("Vector", bases, {"name": name})
    overwritten: dict[int, tuple[int, NDArray[Any]]] = {}  # by address, when, and what stood there

    def get(member: Member) -> Any:
        if name == INDEX and not field.is_array:
            return member.__position__
        if vector is None:
            return columns[name].item(member.__position__)
        row = columns[name][member.__position__].view(vector)
        row.flags.writeable, row.read_at, row.overwritten = (
            field.is_writeable,
            next(_moments),
            overwritten,
        )
        return row

    def assign(member: Member, value: Any) -> None:
        if not field.is_writeable:
            raise AttributeError(read_only(kind.name, field, interface))
        if name in kind.relied_on:
            raise ValueError(f"{name} cannot change, as {kind.relied_on[name]} is made from it")
        column, position = columns[name], member.__position__
        if vector is not None:
            row = column[position]
            fresh = np.array(assigned_value(field, vector, key, _as_when_read(value)))
            overwritten[row.ctypes.data] = next(_moments), row.copy()
            row.view(vector)[...] = fresh
            return
        if type(value) is not float or field.kind != "f":
            value = assigned_value(field, None, key, value)
        if not math.isfinite(value) and not (math.isnan(value) and math.isnan(column[position])):
            raise ValueError(NOT_FINITE.format(name))
        column[position] = value

    return property(get, assign)


def _as_when_read(value: Any) -> Any:
    """In a swap, the second vector has been overwritten by the time that it is assigned."""
    if isinstance(value, InColumn) and value.read_at >= 0:
        moment, earlier = vars(value)["overwritten"].get(value.ctypes.data, (-1, None))
        if moment > value.read_at:
            return earlier
    return value
