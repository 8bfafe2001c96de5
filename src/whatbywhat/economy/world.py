"""The world's variables: their first values, and their place in checkpoints and the history."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.parts import Arrays, State
from .._compiler.functions import WORLD_NAMES, world_numbers
from .._core import engine
from .._support import checks
from .._support.labels import Axes
from ..history.schema import Section, Variable, along, checked_name

STORED_UNDER = "world/"
_LONGEST = 1 << 16  # a vector; a WorldRule has a copy on its stack
_WHAT = "a variable of the world"


def checked_world(given: Any, axes: Axes) -> Arrays:
    """By the names under which they are stored."""
    checks.instance(
        "world", {} if given is None else given, Mapping, "a mapping such as {'x': 0.0}"
    )
    checked: dict[str, NDArray[Any]] = {}
    for name, value in (given or {}).items():
        numbers = world_numbers(_WHAT, name, value, ("position",))
        if checked_name(name, _WHAT) in WORLD_NAMES:
            raise ValueError(f"the world has {name!r} already; call the variable otherwise")
        checks.integer(f"the length of {name!r}", numbers.size, 1, _LONGEST)
        checked[STORED_UNDER + name] = axes.align(name, value, numbers, "either")
    return checked


def declare_world(context: BuildContext) -> None:
    for name, numbers in context.world.items():
        context.declare(State({STORED_UNDER + name: numbers}))
        labels = along(name, numbers.shape, context.products.labels)
        section = Section.of(Variable(name, name, tuple(labels)), **labels)
        context.record(section, engine.WorldReport(numbers.reshape(-1)))
