"""Drawing agents from the rows of a survey."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge.records import require_room
from .._bridge.streams import stream_of
from .._core import engine
from .._support import checks
from .._support.labels import Axes, Axis
from .._support.tables import Column

_SOURCE = "source"


def drawn_rows(axes: Axes, agents: Any, weights: Any, seed: Any) -> NDArray[np.intp]:
    """Draw each row independently, with a chance in proportion to its weight."""
    agents, seed = checks.integer("agents", agents, 2), checks.valid_seed(seed)
    require_room(agents, axes.product.size)
    if isinstance(weights, str):
        given = axes.numbers("weights must name", weights)
    else:
        given = np.ones(axes.agent.size) if weights is None else weights
        given = axes.align("weights", given, checks.with_nan_for_none("weights", given), "agent")
    bounds = np.cumsum(checks.weights(given, axes.agent))
    draws = np.empty((agents, 1))
    engine.fill_uniform(draws, np.zeros(1), np.ones(1), stream_of(seed, "resample"))
    return np.searchsorted(bounds / bounds[-1], draws[:, 0], side="right")


def axes_of_rows(axes: Axes, rows: NDArray[np.intp]) -> Axes:
    """Names would no longer tell the agents apart, so `source` takes their place."""
    drawn = Axes(Axis("agent", len(rows), None), axes.product)
    for name, column in axes.attributes.items():
        while name == _SOURCE or name in drawn.attributes:
            name = f"earlier_{name}"
        drawn.attributes[name] = Column(column.values[rows], column.along, was_resampled=True)
    drawn.attributes[_SOURCE] = Column(rows.astype(np.int64))
    return drawn


def reordered_axes(axes: Axes, rows: NDArray[np.intp]) -> Axes:
    """Return those of the same agents, with their names, in another order."""

    def reordered(labels: Any) -> Any:
        return labels and tuple(labels[row] for row in rows.tolist())

    names, source_labels = reordered(axes.agent.names), reordered(axes.agent.source_labels)
    moved = Axes(axes.agent._replace(names=names, source_labels=source_labels), axes.product)
    if axes.index is not None:
        moved.index = axes.index._replace(levels=tuple(level[rows] for level in axes.index.levels))
    for name, column in axes.attributes.items():
        moved.attributes[name] = column.with_values(column.values[rows])
    return moved
