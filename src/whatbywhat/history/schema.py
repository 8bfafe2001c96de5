"""An entry is the numbers of one recorded step. A schema says by name what its columns hold."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support import checks
from .._support.checks import Floats
from .._support.tables import PRODUCTS, Along

STEP_COLUMN = 0  # the sections follow it

# Dimensions and coordinates of a history or of a sweep's result.
RESERVED_NAMES = {
    *("step", "product", "other_product", "recipe", "market", "agent", "group", "top", "quantile"),
    *("numeraire", "replicate", "point", "run_seed", "settled_step", "failed", "error"),
}

Labels = tuple[Any, ...]


def checked_name(name: Any, what: str, suffix: str = "") -> str:
    """Check the name that a user's variable will have, once it has the suffix."""
    checks.instance(f"the name of {what}", name, str, "a string")
    if not name or name != name.strip() or "/" in name or not name.isprintable():
        raise ValueError(f"{what} cannot be named {name!r}, as netCDF would refuse it")
    if name + suffix in RESERVED_NAMES:
        raise ValueError(f"the name {name!r} is taken in the result; call {what} otherwise")
    return str(name)


def dimension_of(name: str, along: Along, labels: Labels, length: int) -> dict[str, Labels]:
    """Return the dimension that the history gives to a user's vector, with its labels."""
    if along.meaning == PRODUCTS:
        return {"product": labels}
    return {f"{name}_index": labels or tuple(range(length))}


class Variable(NamedTuple):
    name: str
    long_name: str
    dims: tuple[str, ...] = ()  # beyond the step
    is_count: bool = False


class Section(NamedTuple):
    """The columns that one measure or operation writes: its variables in turn, each in C order.

    Sections may declare one variable under different labels, as two markets do.
    """

    variables: tuple[Variable, ...]
    labels: tuple[tuple[str, Labels], ...]  # along each dimension

    @classmethod
    def of(cls, *variables: Variable, **labels: Labels) -> "Section":
        return cls(variables, tuple(labels.items()))


class Place(NamedTuple):
    """Where a variable stands in an entry."""

    variable: Variable
    labels: tuple[Labels, ...]
    columns: slice

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.labels))


class Schema:
    """Make one with `schema_of`. Equal schemas are then mostly one object, and cheap to compare."""

    def __init__(self, sections: tuple[Section, ...]) -> None:
        self.sections, self._hash = sections, hash(sections)
        self.starts: list[int] = []
        self.places: list[Place] = []
        self.width = STEP_COLUMN + 1
        for section in sections:
            self.starts.append(self.width)
            for variable in section.variables:
                labels = tuple(dict(section.labels)[dim] for dim in variable.dims)
                start, self.width = self.width, self.width + math.prod(map(len, labels))
                self.places.append(Place(variable, labels, slice(start, self.width)))

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Schema) and self.sections == other.sections)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return schema_of, (self.sections,)

    def columns(self, name: str) -> list[slice]:
        return [place.columns for place in self.places if place.variable.name == name]

    def labels(self, dim: str) -> Labels:
        """Return all sections' labels along a dimension, in the order of their first appearance."""
        own = (dict(section.labels).get(dim, ()) for section in self.sections)
        return tuple(dict.fromkeys(label for labels in own for label in labels))

    def columns_within(self, wider: "Schema") -> NDArray[np.intp]:
        """Return each column's number in a `union` that includes this schema."""
        found = np.full(self.width, STEP_COLUMN, dtype=np.intp)
        targets = {place.variable.name: place for place in wider.places}
        for place in self.places:
            target = targets[place.variable.name]
            numbers = np.arange(target.columns.start, target.columns.stop).reshape(target.shape)
            for axis, (own, every) in enumerate(zip(place.labels, target.labels, strict=True)):
                if own != every:
                    position = {label: k for k, label in enumerate(every)}
                    numbers = numbers.take([position[label] for label in own], axis)
            found[place.columns] = numbers.ravel()
        return found

    def to_json(self) -> list[dict[str, Any]]:
        return [
            {"variables": [v._asdict() for v in section.variables], "labels": dict(section.labels)}
            for section in self.sections
        ]


@functools.lru_cache(maxsize=64)
def schema_of(sections: tuple[Section, ...]) -> Schema:
    return Schema(sections)


def schema_from_json(sections: Iterable[Mapping[str, Any]]) -> Schema:
    def fixed(fields: Mapping[str, Any]) -> dict[str, Any]:
        return {name: _as_tuples(value) for name, value in fields.items()}

    return schema_of(
        tuple(
            Section.of(*(Variable(**fixed(v)) for v in part["variables"]), **fixed(part["labels"]))
            for part in sections
        )
    )


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


@functools.lru_cache(maxsize=16)
def union(*schemas: Schema) -> Schema:
    """Return a schema of one section, with every variable and label. Agents that differ between
    them are sorted."""
    variables: dict[str, Variable] = {}
    labels: dict[str, Labels] = {}
    for section in (section for schema in schemas for section in schema.sections):
        for variable in section.variables:
            if variables.setdefault(variable.name, variable)[1:] != variable[1:]:
                raise ValueError(f"the name {variable.name!r} has two meanings in one history")
        for dim, own in section.labels:
            if labels.setdefault(dim, own) != own:
                every = dict.fromkeys(labels[dim] + own)
                labels[dim] = tuple(sorted(every, key=_by_type) if dim == "agent" else every)
    return schema_of((Section.of(*variables.values(), **labels),))


def _by_type(label: Any) -> tuple[str, Any]:
    return type(label).__name__, label


class Segment(NamedTuple):
    """Entries of one schema, along the last axis but one."""

    schema: Schema
    entries: Floats

    @property
    def steps(self) -> Floats:
        return self.entries[..., STEP_COLUMN]


def joined(segments: Sequence[Segment]) -> Segment:
    """Put segments one after the other, in a new array. What one of them lacks is NaN there."""
    schema = union(*(segment.schema for segment in segments))
    entries = np.empty((sum(len(segment.entries) for segment in segments), schema.width))
    start = 0
    for segment in segments:
        widen_into(entries[start : start + len(segment.entries)], schema, segment)
        start += len(segment.entries)
    return Segment(schema, entries)


def widen_into(out: Floats, wider: Schema, segment: Segment) -> None:
    columns = _columns_within(segment.schema, wider)
    if columns is None:
        out[...] = segment.entries
    else:
        out[...] = np.nan
        out[..., columns] = segment.entries


def is_laid_out_as(schema: Schema, wider: Schema) -> bool:
    return _columns_within(schema, wider) is None


@functools.lru_cache(maxsize=16)
def _columns_within(schema: Schema, wider: Schema) -> NDArray[np.intp] | None:
    columns = schema.columns_within(wider)
    return None if np.array_equal(columns, np.arange(wider.width)) else columns
