"""The world's variables: their first values, and their place in the history."""

from collections.abc import Mapping
from typing import Any

from .._bridge.context import BuildContext
from .._compiler.functions import WORLD_NAMES, world_numbers
from .._core import engine
from .._support import checks
from .._support.labels import Axes
from .._support.tables import Column, Table
from ..history.schema import Section, Variable, checked_name, dimension_of

_WHAT = "a variable of the world"


def checked_world(given: Any, axes: Axes) -> Table:
    if given is None:
        return Table()
    checks.instance("world", given, Mapping, "a mapping such as {'x': 0.0}")
    return Table((name, world_column(name, value, axes)) for name, value in given.items())


def world_column(name: Any, value: Any, axes: Axes) -> Column:
    numbers = world_numbers(_WHAT, name, value, ("position",))
    if checked_name(name, _WHAT) in WORLD_NAMES:
        raise ValueError(f"the world has {name!r} already; call the variable otherwise")
    return axes.vector_for_all(name, value, numbers)


def checked_unrecorded(given: Any, world: Table) -> tuple[str, ...]:
    names = (given,) if isinstance(given, str) else checks.listed("unrecorded", given, "names")
    for name in names:
        if not isinstance(name, str) or name not in world:
            hint = checks.nearest(name, world) if world else "it has none"
            raise ValueError(f"unrecorded names {name!r}, which is not in the world; {hint}")
    return tuple(name for name in world if name in names)


def record_world(context: BuildContext, unrecorded: tuple[str, ...]) -> None:
    for name, (values, along, _) in context.world.items():
        if name not in unrecorded:
            labels = context.records.axes.labels_along(along)
            dims = dimension_of(name, along, labels, values.size) if values.ndim else {}
            section = Section.of(Variable(name, name, tuple(dims)), **dims)
            context.record(section, engine.WorldReport(values.reshape(-1)))
