"""The graphs that the experiments know by name. In each, an agent has about four neighbours, but
only two on the ring."""

import math
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from .._support import checks

Graph = Literal["ring", "lattice", "small_world", "regular", "complete"]
GRAPHS = get_args(Graph)

_SHORTCUTS = 0.1


def edges_of(graph: str, agents: int, seed: int) -> NDArray[Any] | None:
    """None for the complete graph, on which agents are paired at random."""
    if graph not in GRAPHS:
        raise ValueError(f"there is no graph {graph!r}; {checks.nearest(graph, GRAPHS)}")
    if graph == "complete":
        return None
    agents = checks.integer("agents", agents, 2)
    nodes, side = np.arange(agents), math.isqrt(agents)
    # Raw bits, as NumPy promises that they stay the same in every release.
    draws = np.random.PCG64(int(seed)).random_raw((2, agents))
    if graph == "ring":
        ends = [(nodes + 1) % agents]
    elif graph == "lattice":  # a torus, which is twisted unless the agents make a square
        across = nodes - nodes % side + (nodes + 1) % side if side**2 == agents else nodes + 1
        ends = [across % agents, (nodes + side) % agents]
    elif graph == "small_world":  # only second neighbours are rewired, so it stays connected
        is_moved = draws[0] < 2 * _SHORTCUTS * 2.0**64
        far = np.where(is_moved, (draws[1] % np.uint64(agents)).astype(int), nodes + 2)
        ends = [(nodes + 1) % agents, far % agents]
    else:  # two rings, each through all agents in a random order
        ends = [np.roll(order, 1)[order.argsort()] for order in draws.argsort()]
    return np.concatenate([np.column_stack([nodes, end]) for end in ends])
