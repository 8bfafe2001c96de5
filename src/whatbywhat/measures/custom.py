"""The user's own measures."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.context import BuildContext
from .._bridge.declarations import Columns
from .._bridge.stages import EVERYTHING, Walk
from .._bridge.streams import stream_of
from .._compiler.binding import BoundFunction
from .._compiler.functions import checked_function
from .._core import engine
from .._support import checks
from .._support.checks import Floats
from ..history.schema import Section, Variable, along, checked_name
from .base import BY_GROUP, Measure, with_groups


class Mean(Measure):
    """Records the mean over the agents of a compiled function.

    Parameters
    ----------
    name : str
        Of the history's variable. A run with ``by`` also records ``group_<name>``.
    function : callable
        ``function(agent, world)``, with arguments as for `Rule`. It returns a number, and changes
        nothing.
    """

    _needs_python = True

    def __init__(self, name: str, function: Callable[[Any, Any], float]) -> None:
        self.name = checked_name(name, "a measure")
        self.function = checked_function(function, "agent", "world")

    def _build(self, context: BuildContext) -> Columns:
        bound = BoundFunction(context, f"the mean {self.name!r}", self.function, returns=())
        stream = stream_of(context.seed, "mean", zlib.crc32(self.name.encode()))
        compiled = bound.build(context, stream, Walk.ALL if context.groups else Walk.EACH)
        by_group = Variable(f"group_{self.name}", f"the group's {self.name}", BY_GROUP)
        section, groups = with_groups(context, (Variable(self.name, self.name),), (by_group,))
        return Columns(section, engine.CompiledMean(compiled, context.agents, groups))


class Probe(Measure):
    """Records what a plain Python function makes of the population.

    Parameters
    ----------
    name : str
        Of the history's variable.
    function : callable
        ``function(population)`` returns a number, or a vector of a fixed length. A vector lies
        along ``product`` if it has a number for each, and otherwise along ``<name>_index``.
    """

    _needs_python = True

    def __init__(self, name: str, function: Callable[[Any], ArrayLike]) -> None:
        self.name = checked_name(name, "a measure")
        self.function = checks.function("function", function)

    def _build(self, context: BuildContext) -> Columns:
        """The first call tells the shape, and serves for step 0 if the economy is there."""
        economy, records = context.economy, context.records

        def call() -> Floats:
            records.is_being_probed = True
            try:
                given = self.function(economy().population)
            except Exception as error:
                error.add_note(f"Raised by the probe {self.name!r} at step {economy().time}.")
                raise
            finally:
                records.is_being_probed = False
            place = f"what the probe {self.name!r} returns"
            values = checks.real_array(place, given, "biuf").astype(np.float64)
            if values.ndim > 1 or not values.size:
                raise ValueError(
                    f"{place} must be a number or a vector, not of shape {values.shape}"
                )
            return (
                values
                if values.size != len(records.products)
                else records.axes.align(place, given, values, "product")
            )

        first = call()
        unused = [first] if economy().time == 0 else []

        def measure() -> Floats:
            values = unused.pop() if unused else call()
            if values.shape != first.shape:
                raise ValueError(
                    f"the probe {self.name!r} returned the shape {first.shape} at first, and "
                    f"{values.shape} at step {economy().time}"
                )
            return np.atleast_1d(values)

        context.acts(Walk.NONE, reads_first=EVERYTHING)
        labels = along(self.name, first.shape, records.products.labels)
        variable = Variable(self.name, self.name, tuple(labels))
        return Columns(Section.of(variable, **labels), engine.Probe(measure, first.size))
