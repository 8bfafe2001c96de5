"""The types of an economy's columns, which are settled once, before anything is built."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.tables import DTYPES, NUMERIC, Column, Table, widest
from .stages import ATTRIBUTES, WORLD, Key


class NeedsWiderColumn(BaseException):
    """Plain Python has assigned more than a column can hold. It is no Exception, so that the user's
    function does not catch it."""

    def __init__(self, key: Key, kind: str) -> None:
        self.key, self.kind = key, kind


# A column's name, NumPy's letter for its type, the shape of one row, and a vector's own labels.
ColumnLayout = tuple[str, str, tuple[int, ...], tuple[str, ...]]


class Layout(NamedTuple):
    """All that a user's function can know of an economy's tables before it runs."""

    world: tuple[ColumnLayout, ...]
    kinds: tuple[tuple[ColumnLayout, ...], ...]


class ColumnTypes:
    """A column keeps the type that it was given, unless an operation may assign it more.

    The operations first say what they need, while no array changes. Then `convert` widens each
    column once.
    """

    def __init__(self, attributes: dict[str, Table], world: Table) -> None:
        """`attributes` are by kind, as a Key names it."""
        self._attributes, self._world = attributes, world
        self.widened: dict[Key, str] = {}
        self._layout: Layout | None = None

    def _table(self, key: Key) -> Table:
        return self._world if key.table == WORLD else self._attributes[key.kind]

    def kind_of(self, key: Key) -> str:
        return self.widened.get(key) or self._table(key)[key.name].values.dtype.kind

    def layout(self) -> Layout:
        """It is kept while the operations are built. Between runs, the user may add columns."""
        if self._layout is None:
            kinds = (self._columns_of(ATTRIBUTES, kind) for kind in self._attributes)
            self._layout = Layout(self._columns_of(WORLD, ""), tuple(kinds))
        return self._layout

    def forget_layout(self) -> None:
        self._layout = None

    def _columns_of(self, table: str, kind: str) -> tuple[ColumnLayout, ...]:
        columns, found = self._world if table == WORLD else self._attributes[kind], []
        for name, (values, along, _) in columns.items():
            letter = self.kind_of(Key(table, name, kind)) if self.widened else values.dtype.kind
            shape = values.shape if table == WORLD else values.shape[1:]
            found.append((name, letter, shape, tuple(map(str, along.labels))))
        return tuple(found)

    def require(self, key: Key, kind: str) -> None:
        """Note that a column must be able to hold numbers of this kind."""
        if widest(kind, self.kind_of(key)) != self.kind_of(key):
            self.widened[key], self._layout = kind, None

    def convert(self) -> None:
        """Replace the narrow columns by wider ones. Their old arrays stay as they were."""
        for key, kind in self.widened.items():
            table, name = self._table(key), key.name
            column = table[name]
            table[name] = column.with_values(_widened(name, column.values, kind))


def refill(table: Table, as_built: dict[str, Column], given: Table) -> None:
    """Bring back the columns that a model was built with, and put the given values into them."""
    table.clear()
    table.update(as_built)
    for name, column in given.items():
        own, kind = table[name].values, table[name].values.dtype.kind
        if kind not in NUMERIC:
            table[name] = column
        elif kind == column.values.dtype.kind:
            own[...] = column.values
        else:
            own[...] = _widened(name, column.values, kind)


def _widened(name: str, values: NDArray[Any], kind: str) -> NDArray[Any]:
    if kind == "f" and np.abs(values).max() > np.int64(2**53):
        message = f"{name} loses digits, as it must become real to hold fractions"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return values.astype(DTYPES[kind])
