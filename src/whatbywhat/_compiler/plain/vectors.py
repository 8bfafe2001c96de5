"""The arrays that a plain function sees. They take labels, and give Python's own numbers."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ..._bridge.column_types import NeedsWiderColumn
from ..._bridge.stages import Key
from ..._support import checks
from ..._support.tables import widest

_KINDS = {float: "f", int: "i", bool: "b"}


def kind_of(value: Any, name: str) -> str:
    """Return NumPy's letter for the numbers that are assigned to something."""
    kind = _KINDS.get(type(value)) or np.asarray(value).dtype.kind.replace("u", "i")
    if kind == "O" and isinstance(value, int):
        return "i"
    if kind not in "bif":
        raise TypeError(f"{name} holds real numbers, and cannot hold {checks.brief(value)}")
    return kind


def require_room(key: Key, kind: str, value: Any) -> None:
    """Stop the step if a column of this kind would round the value."""
    needed = kind_of(value, key.name)
    if widest(needed, kind) != kind:
        raise NeedsWiderColumn(key, needed)


class Vector(np.ndarray[Any, Any]):
    """Each field has a subclass with its labels, so that making a view costs nothing more."""

    positions: ClassVar[dict[Any, int]]
    noun: ClassVar[str]

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str | bool):
            index = self._position(index)
        if type(index) is int and self.ndim == 1:
            return self.item(index)
        found = super().__getitem__(index)
        return found if isinstance(found, np.ndarray) else found.item()

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(
            self._position(index) if isinstance(index, str | bool) else index, value
        )

    def __iter__(self) -> Iterator[Any]:
        return iter(self.tolist()) if self.ndim == 1 else super().__iter__()

    def __array_wrap__(self, array: Any, *_: Any) -> Any:
        return array.view(type(self)) if array.ndim else array.item()

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def _position(self, label: str | bool) -> int:
        if isinstance(label, bool):
            return int(label)
        if label not in self.positions:
            hint = checks.nearest(label, self.positions) if self.positions else "use a position"
            raise KeyError(f"there is no {self.noun} {label!r}; {hint}")
        if len(self) != len(self.positions):
            raise IndexError(f"a label needs a number for each {self.noun}")
        return self.positions[label]


class CheckedVector(Vector):
    """Operators that work in place go through `__setitem__`, which a subclass can then check."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        targets = options.pop("out", ())
        plain = [np.asarray(one) if isinstance(one, Vector) else one for one in inputs]
        result = getattr(ufunc, method)(*plain, **options)
        if targets:
            targets[0][...] = result
            return targets[0]
        return self.__array_wrap__(result) if hasattr(result, "ndim") else result


class WholeVector(CheckedVector):
    """NumPy would drop a fraction that is assigned to it, so it asks for a wider column."""

    key: ClassVar[Key]
    kind: ClassVar[str]

    def __setitem__(self, index: Any, value: Any) -> None:
        if self.dtype.kind == self.kind:
            require_room(self.key, self.kind, value)
        super().__setitem__(index, value)


def vector_class(labels: tuple[Any, ...], noun: str, key: Key | None, kind: str) -> type[Vector]:
    """`key` names the column, if the function may change it."""
    positions = {label: k for k, label in enumerate(labels) if isinstance(label, str)}
    base = WholeVector if key and kind != "f" else Vector
    return type("Vector", (base,), {"positions": positions, "noun": noun, "key": key, "kind": kind})
