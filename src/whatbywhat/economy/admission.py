"""What may be assigned to a column of an economy."""

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.kinds import Kind
from .._support.tables import Column, Table, is_laid_out_like


def admitted(
    context: BuildContext, table: Table, name: str, column: Column, is_in_step: bool
) -> Column:
    """Return the column in the type that it already has, if that holds the new values.

    Between runs an economy can be built anew for another type or a new attribute. Within a step it
    cannot, as the engine points into the column.
    """
    is_world, old = table is context.world, table.get(name)
    kind = kind_with(context, table)
    place = f"world[{name!r}]" if is_world else f"attributes[{name!r}]"
    if old is None:
        if is_world or is_in_step:
            remedy = "Economy or branch" if is_world else "the population before the run"
            raise KeyError(f"there is no {place}; give its first value to {remedy}")
        return column
    if column.values.shape != old.values.shape or column.is_numeric != old.is_numeric:
        raise ValueError(f"{place} must hold {_described(old)}, not {_described(column)}")
    column = _in_order_of(old, column, place)
    if old.is_numeric:
        _require_finite(kind, place, old, column)
        with np.errstate(invalid="ignore"):
            narrowed = column.values.astype(old.values.dtype)
        if np.array_equal(narrowed, column.values, equal_nan=True):
            column = column.with_values(narrowed)
    if not is_in_step:
        return column
    if old.is_numeric and not is_laid_out_like(column.values, old.values):
        raise TypeError(
            f"{place} holds {old.values.dtype}, and its type cannot change within a step; give it "
            "real numbers from the start, as in 0.0"
        )
    if not is_world and name in kind.relied_on:
        raise ValueError(
            f"{place} cannot change within a step, as {kind.relied_on[name]} is made from it; "
            "assign to it between runs"
        )
    return column


def kind_with(context: BuildContext, table: Table) -> Kind:
    """Return the kind whose attributes these are, or for the world the first."""
    return next((one for one in context.kinds.values() if one.attributes is table), context.first)


def _in_order_of(old: Column, column: Column, place: str) -> Column:
    if column.along == old.along or (column.along.meaning and old.along.is_assumed):
        return column._replace(along=old.along)
    labels = column.along.labels
    if labels and set(labels) == set(old.along.labels):
        order = [labels.index(label) for label in old.along.labels]
        return Column(np.ascontiguousarray(column.values[..., order]), old.along)
    raise ValueError(f"{place} has other labels than these; pass .to_numpy() to go by position")


def _require_finite(kind: Kind, place: str, old: Column, column: Column) -> None:
    """A number that was missing may stay so."""
    is_new_gap = ~np.isfinite(column.values) & np.isfinite(old.values)
    if is_new_gap.any():
        where = tuple(np.argwhere(is_new_gap)[0])
        who = kind.records.describe_agent(int(where[0]))
        raise ValueError(f"{place} must be finite, but is {column.values[where]} for {who}")


def _described(column: Column) -> str:
    return f"{'numbers' if column.is_numeric else 'labels'} of the shape {column.values.shape}"
