"""Tables of typed columns, which hold all that a run changes.

A kind of agent is a table with a row for each agent. The world is a table of one row, and so is an
operation's own state, so their arrays leave the axis of the rows out.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NUMERIC = "bif"  # NumPy's letters for bool, int64 and float64; each can hold those before it
DTYPES = {"b": bool, "i": np.int64, "f": np.float64}

_CACHE_LINE, _FEWEST_ALIGNED = 64, 512  # in bytes, and in numbers

PRODUCTS = "product"
FIRST_KIND = "population"  # the name of a lone population's kind


class Along(NamedTuple):
    """What the numbers of a vector stand for. It is settled when the column is made."""

    meaning: str = ""  # PRODUCTS, the name of a kind of agent, or neither
    labels: tuple[Any, ...] = ()  # those of its own, if it means neither
    is_assumed: bool = False  # it came without labels, and with a number for each product


class Column(NamedTuple):
    """The engine may point into its values, so they are changed in place."""

    values: NDArray[Any]
    along: Along = Along()
    was_resampled: bool = False  # so any positions in it are those of other agents

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in NUMERIC

    def with_values(self, values: NDArray[Any]) -> "Column":
        return Column(values, *self[1:])

    def for_products(self, old: Sequence[Any], new: Sequence[Any]) -> "Column":
        """Move a vector along the products to others. A product that is new gets 0."""
        if self.along.meaning != PRODUCTS or old == new:
            return self
        moved = np.zeros((*self.values.shape[:-1], len(new)), self.values.dtype)
        for k, label in enumerate(new):
            if label in old:
                moved[..., k] = self.values[..., old.index(label)]
        return self.with_values(moved)


class Table(dict[str, Column]):
    """Columns by name. Saving, branching and undoing all copy a table with `copy`."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: column.values for name, column in self.items()}

    def copy(self) -> "Table":
        """Only numbers are changed in place, so text and dates are shared."""
        return Table(
            (
                name,
                column.with_values(_aligned_copy(column.values)) if _is_written(column) else column,
            )
            for name, column in self.items()
        )

    def assign(self, name: str, column: Column) -> None:
        """Write into the column of this name if the new one fits it, and else replace it."""
        old = self.get(name)
        if old is not None and _is_written(old) and is_laid_out_like(column.values, old.values):
            old.values[...] = column.values
            column = column.with_values(old.values)
        self[name] = column


class Backup:
    """Some tables as they are now, which `restore` brings back."""

    def __init__(self, *tables: Table) -> None:
        self._saved = [(table, dict(table), table.copy()) for table in tables]

    def restore(self) -> None:
        for table, columns, copies in self._saved:
            table.clear()
            table.update(columns)
            for name, copy in copies.items():
                table.assign(name, copy)


def _aligned_copy(values: NDArray[Any]) -> NDArray[Any]:
    """A vector that straddles two cache lines takes twice as long to load or to store."""
    if values.size < _FEWEST_ALIGNED:
        return values.copy()
    room = np.empty(values.nbytes + _CACHE_LINE, np.uint8)
    first = -room.ctypes.data % _CACHE_LINE
    copy = room[first : first + values.nbytes].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy


def _is_written(column: Column) -> bool:
    return column.values.dtype.kind in "biuf"


def is_laid_out_like(one: NDArray[Any], other: NDArray[Any]) -> bool:
    return one.dtype == other.dtype and one.shape == other.shape


def widest(*kinds: str) -> str:
    return max(kinds, key=NUMERIC.index)
