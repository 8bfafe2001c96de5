"""The user's assignment to one column: an attribute, or a variable of the world."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from .._support.tables import DTYPES, Along, Backup, Column, Table, widest


class Keeper(Protocol):
    """The economy whose engine points into a population's columns."""

    def admit(self, table: Table, name: str, column: Column) -> Column:
        """Return the column as it is to be stored, or refuse it."""

    def take_up(self, table: Table, name: str, was_replaced: bool) -> None:
        """Bring all that depends on the column up to date, or refuse it."""


@contextmanager
def assigning(table: Table, name: str, column: Column, keeper: Keeper | None) -> Iterator[None]:
    """Store the column, run the block and tell the keeper. If either fails, nothing has changed."""
    old = table.get(name)
    if old is not None and column.values.shape == old.values.shape:
        if column.along == Along() or column.along.is_assumed:
            column = column._replace(along=old.along)
        if column.is_numeric and old.is_numeric:
            kind = widest(column.values.dtype.kind, old.values.dtype.kind)
            column = column.with_values(column.values.astype(DTYPES[kind], copy=False))
    if keeper is not None:
        column = keeper.admit(table, name, column)
    earlier = Table({} if old is None else {name: old})
    backup = Backup(earlier)
    try:
        table.assign(name, column)
        yield
        if keeper is not None:
            is_same = old and table[name].values is old.values and old.along == column.along
            keeper.take_up(table, name, was_replaced=not is_same)
    except BaseException:
        backup.restore()
        table.update(earlier)
        if old is None:
            table.pop(name, None)
        raise
