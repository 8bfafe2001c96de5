"""The types of an economy's columns, which are settled once, before anything is built."""

import warnings

import numpy as np

from .._support.tables import DTYPES, Table, widest
from .stages import WORLD, Key


class NeedsWiderColumn(BaseException):
    """Plain Python has assigned more than a column can hold. It is no Exception, so that the user's
    function does not catch it."""

    def __init__(self, key: Key, kind: str) -> None:
        self.key, self.kind = key, kind


class ColumnTypes:
    """A column keeps the type that it was given, unless an operation may assign it more.

    The operations first say what they need, while no array changes. Then `convert` widens each
    column once.
    """

    def __init__(self, attributes: dict[str, Table], world: Table) -> None:
        """`attributes` are by kind, as a Key names it."""
        self._attributes, self._world = attributes, world
        self.widened: dict[Key, str] = {}

    def _table(self, key: Key) -> Table:
        return self._world if key.table == WORLD else self._attributes[key.kind]

    def kind_of(self, key: Key) -> str:
        return self.widened.get(key) or self._table(key)[key.name].values.dtype.kind

    def require(self, key: Key, kind: str) -> None:
        """Note that a column must be able to hold numbers of this kind."""
        if widest(kind, self.kind_of(key)) != self.kind_of(key):
            self.widened[key] = kind

    def convert(self) -> None:
        """Replace the narrow columns by wider ones. Their old arrays stay as they were."""
        for key, kind in self.widened.items():
            table, name = self._table(key), key.name
            column = table[name]
            if kind == "f" and np.abs(column.values).max() > np.int64(2**53):
                message = f"{name} loses digits, as it must become real to hold fractions"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            table[name] = column.with_values(column.values.astype(DTYPES[kind]))
