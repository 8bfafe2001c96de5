"""The `agent` and the `peer` that a plain function gets."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._bridge.kinds import Kind
from ..._bridge.stages import Key
from ..._support import checks
from ..._support.tables import DTYPES
from ..interface import Field, Interface, why_read_only
from .vectors import Vector, kind_of, require_room, vector_class

_PYTHON_TYPES: dict[str, type] = {"f": float, "i": int, "b": bool}


class Copies(dict[str, Any]):
    """For each field that has been used, a list with the value of each of a block's agents."""

    def __init__(
        self, kind: type["Agent"], read: Callable[[Field], NDArray[Any]], ids: NDArray[Any]
    ) -> None:
        self._kind, self._read, self.ids = kind, read, ids
        self.before: dict[str, NDArray[Any]] = {}

    def __missing__(self, name: str) -> list[Any]:
        field = self._kind.__fields__[name]
        values = self.before[name] = self._read(field)
        if not field.shape:
            self[name] = values.tolist()
        else:
            copy = values.copy()
            copy.flags.writeable = field.is_writeable
            self[name] = [row.view(self._kind.__vectors__[name]) for row in copy]
        return self[name]

    def after(self) -> dict[str, NDArray[Any]]:
        """Return the fields that the function may have changed, as they are now."""
        fields = self._kind.__fields__
        return {
            name: np.array(values, DTYPES[fields[name].kind])
            for name, values in self.items()
            if fields[name].is_writeable
        }


class AnyAgent:
    """Its own names have underscores, so that they hide no attribute."""

    __slots__ = ()
    __kind__: ClassVar[str]
    __fields__: ClassVar[dict[str, Field]]
    __labels__: ClassVar[Sequence[str]]  # the attributes that hold no numbers
    __position__: int

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, AnyAgent):
            return NotImplemented
        return (self.__kind__, self.__position__) == (other.__kind__, other.__position__)

    def __hash__(self) -> int:
        return self.__position__

    def __getattr__(self, name: str) -> Any:
        if name in self.__labels__:
            raise AttributeError(f"the attribute {name!r} holds no numbers, so no rule can read it")
        raise AttributeError(f"there is no {name!r}; an agent has {', '.join(self.__fields__)}")

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in self.__fields__)
        return f"{type(self).__name__}({values})"


class Agent(AnyAgent):
    """One lane of some copies."""

    __slots__ = ("__copies__", "__lane__")
    __vectors__: ClassVar[dict[str, type[Vector]]]

    def __init__(self, copies: Copies, lane: int) -> None:
        self.__copies__, self.__lane__ = copies, lane

    @property
    def __position__(self) -> int:  # type: ignore[override]
        return int(self.__copies__.ids[self.__lane__])


def agent_class(title: str, interface: Interface, kind: Kind) -> type[Agent]:
    """Make the class of an "agent", or of a "peer", who is read-only."""
    fields = {
        field.name: field._replace(is_writeable=field.is_writeable and title == "agent")
        for field in interface.agent
    }
    vectors = {
        name: class_of_vector(field, interface, kind.key(name))
        for name, field in fields.items()
        if field.shape
    }
    members: dict[str, Any] = {
        name: _property(
            field, vectors.get(name), kind.key(name), read_only(title, field, interface)
        )
        for name, field in fields.items()
    }
    own: dict[str, Any] = {"__slots__": (), "__fields__": fields, "__vectors__": vectors}
    own |= {"__labels__": interface.other_attributes, "__kind__": kind.name}
    return type(title, (Agent,), members | own)


def read_only(title: str, field: Field, interface: Interface) -> str:
    return f"{title}.{field.name} cannot be assigned: {why_read_only(title, field, interface)}"


def class_of_vector(field: Field, interface: Interface, key: Key) -> type[Vector]:
    noun = f"label of {field.name}" if field.labels else "product"
    own_key = key if field.is_writeable else None
    return vector_class(field.labels or interface.products, noun, own_key, field.kind)


def assigned_value(field: Field, vector: type[Vector] | None, key: Key, value: Any) -> Any:
    """Return what a field holds after an assignment. An array that fits is taken as it is, so that
    two can be swapped."""
    if vector is None and np.ndim(value):
        raise TypeError(f"{field.name} is one number, and cannot hold several")
    if field.kind == "f":
        kind_of(value, field.name)
    else:
        require_room(key, field.kind, value)
    if vector is None:
        if field.kind == "i" and not -(2**63) <= value < 2**63:
            raise OverflowError(f"{checks.brief(value)} is too large for {field.name}")
        return _PYTHON_TYPES[field.kind](value)
    array = np.asarray(value, DTYPES[field.kind])
    if array.shape != field.shape and array.ndim:
        raise ValueError(f"{field.name} must have {field.size} numbers, not {array.size}")
    is_usable = array.ndim and array.flags.writeable
    return (array if is_usable else np.broadcast_to(array, field.shape).copy()).view(vector)


def _property(field: Field, vector: type[Vector] | None, key: Key, refusal: str) -> property:
    name = field.name
    needs_no_check = float if field.kind == "f" and vector is None else None

    def get(agent: Agent) -> Any:
        return agent.__copies__[name][agent.__lane__]

    def assign(agent: Agent, value: Any) -> None:
        if type(value) is not needs_no_check:
            value = assigned_value(field, vector, key, value)
        agent.__copies__[name][agent.__lane__] = value

    def refuse(agent: Agent, value: Any) -> None:
        raise AttributeError(refusal)

    return property(get, assign if field.is_writeable else refuse)
