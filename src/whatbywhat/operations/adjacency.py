"""A network with weights and directions, once it has been matched with a population."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._support import checks
from .._support.checks import Floats
from .._support.labels import Axes
from .._support.spec import Spec
from .network import Edges


class Adjacency(Spec):
    """Agent k's edges are those from `starts[k]` to `starts[k + 1]`, in the order of their ends.

    Compiled code trusts these arrays, and a checkpoint may be damaged, so they are checked here.
    """

    def __init__(self, starts: NDArray[np.int64], neighbours: Edges, weights: Floats) -> None:
        self.starts = np.ascontiguousarray(starts, np.int64)
        self.neighbours = np.ascontiguousarray(neighbours, np.uint32)
        self.weights = np.ascontiguousarray(weights, np.float64)
        count = len(self.neighbours)
        is_whole = self.starts[0] == 0 and self.starts[-1] == count == len(self.weights)
        is_within = self.neighbours.max(initial=0) < len(self.starts) - 1
        if not (is_whole and is_within and (np.diff(self.starts) >= 0).all()):
            raise ValueError("the lists of a network's neighbours do not fit together")

    def __repr__(self) -> str:
        return f"<{len(self.neighbours):,} weighted edges>"

    def _aligned(self, axes: Axes) -> Self:
        if (nodes := len(self.starts) - 1) != axes.agent.size:
            raise ValueError(f"network has {nodes} nodes for {axes.agent.size} agents")
        return self

    @property
    def _ends(self) -> Edges:
        sources = np.arange(len(self.starts) - 1, dtype=np.uint32).repeat(np.diff(self.starts))
        return np.column_stack([sources, self.neighbours])


def adjacency_of(edges: Edges, weights: Floats, agents: int) -> Adjacency:
    """Repeated edges add their weights."""
    keys = edges[:, 0].astype(np.int64) << 32 | edges[:, 1].astype(np.int64)
    if not (keys[1:] > keys[:-1]).all():
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        keys, weights = keys[firsts], np.add.reduceat(weights[order], firsts)
    starts = np.searchsorted(keys, np.arange(agents + 1, dtype=np.int64) << 32)
    weights = (
        checks.floats("network's weights", weights, checks.FINITE, ("edge",))
        if len(keys)
        else weights
    )
    return Adjacency(starts, keys.astype(np.uint32), weights)
