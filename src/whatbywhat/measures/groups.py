"""The groups that measures are recorded by."""

import warnings

import numpy as np

from .._bridge.context import Grouping
from .._core import engine
from .._support.columns import gaps_in
from .._support.labels import Axes


def grouping(axes: Axes, attribute: str) -> Grouping:
    values = axes.attribute("by must name an attribute", attribute)
    if (gaps := gaps_in(values)).any():
        who = axes.agent.describe(int(gaps.argmax()))
        if values.dtype.kind == "f":
            raise ValueError(f"by cannot be {attribute!r}, as {who} has none")
        message = f"{who} has no {attribute!r}, so it and any like it are recorded as one group"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    labels, kinds, sizes = np.unique(values, return_inverse=True, return_counts=True)
    places = np.empty(len(values), dtype=np.uint32)
    places[np.argsort(kinds, kind="stable")] = np.arange(len(values))
    starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp)
    labels = labels.astype(str) if labels.dtype.kind in "Mm" else labels
    return Grouping(tuple(labels.tolist()), engine.Groups(places, starts))
