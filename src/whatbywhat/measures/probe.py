"""A measure in plain Python."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._bridge.records import Records
from .._bridge.stages import EVERYTHING, Walk
from .._core import engine
from .._support import checks
from .._support.checks import Floats
from .._support.labels import vector_labels
from .._support.tables import Along, Column
from ..history.schema import Section, Variable, checked_name, dimension_of
from .base import Measure


class Probe(Measure):
    """Records what a plain Python function makes of the population.

    Parameters
    ----------
    name : str
        Of the history's variable.
    function : callable
        ``function(population)`` returns a number, or a vector of a fixed length. A vector lies
        along ``product`` if its labels are the products, or if it has no labels and a number for
        each. Any other lies along ``<name>_index``, with its labels.
    kind : str, optional
        The kind of agent whose population the function gets. The default is the first.

    Notes
    -----
    If the function raises, the step is still recorded, with NaN for this variable, and then the
    run stops with that error. If Ctrl-C interrupts it, it is called once more before the run stops.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> most = ww.Probe("most", lambda population: population.inventories.max())
    >>> ww.Economy(pair, [ww.Decay(0.5)]).run(2, record=[most]).most.values
    array([4., 2., 1.])
    """

    _needs_python, _needs_products = True, False

    def __init__(
        self, name: str, function: Callable[[Any], ArrayLike], *, kind: str | None = None
    ) -> None:
        self.name = checked_name(name, "a measure")
        self.function = checks.function("function", function)
        self.kind = checks.kind_name("kind", kind)

    def _build(self, context: BuildContext) -> Recording:
        """The first call tells the shape, and serves for step 0 if the economy is there."""
        economy, axes = context.economy, context.records.axes
        first = self._call(economy, context.records)
        if first.along.is_assumed and len(first.values) == context.agents:
            warnings.warn(
                f"the probe {self.name!r} returns as many numbers as there are agents and "
                "products, and is recorded by product; return a Series to say which",
                RuntimeWarning,
                stacklevel=2,
            )
        unused, records = [first] if economy().time == 0 else [], context.records
        labels = axes.labels_along(first.along)

        def measure() -> Floats:
            column = unused.pop() if unused else self._call(economy, records)
            values, own = column.values, column.along.labels
            if own != first.along.labels and set(own) == set(first.along.labels):
                values = values[[own.index(label) for label in labels]]
            elif values.shape != first.values.shape or own != first.along.labels:
                raise ValueError(
                    f"the probe {self.name!r} returned {_described(first)} at first, and "
                    f"{_described(column)} at step {economy().time}"
                )
            return np.atleast_1d(values)

        context.acts(Walk.NONE, reads_first=EVERYTHING)
        size = first.values.size
        dims = dimension_of(self.name, first.along, labels, size) if first.values.ndim else {}
        variable = Variable(self.name, self.name, tuple(dims))
        return Recording(Section.of(variable, **dims), engine.Probe(measure, size))

    def _call(self, economy: Callable[[], Any], records: Records) -> Column:
        records.is_being_probed = True
        try:
            given = self.function(
                economy().populations[self.kind] if self.kind else economy().population
            )
        except Exception as error:
            error.add_note(f"Raised by the probe {self.name!r} at step {economy().time}.")
            raise
        finally:
            records.is_being_probed = False
        place = f"what the probe {self.name!r} returns"
        values = checks.real_array(place, given, "biuf").astype(np.float64)
        if values.ndim > 1 or not values.size:
            raise ValueError(f"{place} must be a number or a vector, not of shape {values.shape}")
        products, labels = set(records.products.names or ()), vector_labels(given) or ()
        if not products.isdisjoint(labels) and products != set(labels):
            return Column(values, Along(labels=labels))  # it is about only some of them, or more
        return records.axes.vector_for_all(place, given, values)


def _described(column: Column) -> str:
    labels = column.along.labels
    return f"the labels {checks.brief(labels)}" if labels else f"the shape {column.values.shape}"
