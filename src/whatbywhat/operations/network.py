"""Trading networks, read from whatever holds them without importing its library."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks as checks
from .._assembly import Assembly, Meetings
from .._core import engine
from .._records import MOST_AGENTS
from .._spec import Spec

Edges = NDArray[np.uint32]

_AGENT = checks.Range(-1, MOST_AGENTS, "")


class Network(Spec):
    """Undirected edges among nodes.

    `nodes` is their number, if it has to be the number of agents. `labels` is for a graph whose
    nodes are text, which may be the agents' names.
    """

    def __init__(
        self, edges: Any, nodes: int | None = None, labels: Sequence[str] | None = None
    ) -> None:
        self.edges = checks.frozen(_simplified(_edge_array(edges)))
        self.nodes = nodes
        self.labels = None if labels is None else tuple(labels)
        if not len(self.edges):
            raise ValueError("network has no edge between two different agents, so nobody can meet")

    def __repr__(self) -> str:
        return f"<{len(self.edges):,} edges>"

    def _among(self, assembly: Assembly) -> Edges:
        if self.labels is not None and assembly.names is not None:
            number = {name: agent for agent, name in enumerate(assembly.names)}
            for label in self.labels:
                if label not in number:
                    raise ValueError(f"network has the node {label!r}, which is no agent's name")
            agents = np.array([number[label] for label in self.labels], dtype=np.uint32)
            return _simplified(agents[self.edges])
        if self.nodes not in (None, assembly.agents):
            raise ValueError(
                f"network has {self.nodes} nodes for {assembly.agents} agents; give it one each"
            )
        if self.edges.max() >= assembly.agents:
            raise ValueError(
                f"network names agent {self.edges.max()}, but agents are numbered "
                f"0 to {assembly.agents - 1}"
            )
        return self.edges

    def _pairing(self, assembly: Assembly, seed: int, use: int) -> tuple[engine.Pairing, Meetings]:
        edges, agents = self._among(assembly), assembly.agents
        starts = np.zeros(agents + 1, dtype=np.int64)
        neighbours = np.empty(edges.size, dtype=np.uint32)
        engine.link_neighbours(edges, starts, neighbours)

        def meetings() -> Iterator[engine.Pairing]:
            yield engine.ListedPairing(edges.flatten())
            yield engine.Pairing(agents)  # isolated agents may still have a move of their own

        return engine.NetworkPairing(starts, neighbours, seed, use), meetings


def as_network(network: Any) -> Network:
    if isinstance(network, Network):
        return network
    if hasattr(network, "tocoo"):
        return _from_sparse(network)
    if hasattr(network, "nodes") and hasattr(network, "edges"):
        return _from_graph(network)
    return Network(network)


def _from_sparse(matrix: Any) -> Network:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"network must be a square matrix, but has shape {matrix.shape}")
    entries = matrix.tocoo()
    if not np.isfinite(entries.data).all():
        raise ValueError("network has an entry that is not finite; use 1 for an edge, else 0")
    edges = np.column_stack([entries.row, entries.col])[entries.data != 0]
    return Network(edges, int(matrix.shape[0]))


def _from_graph(graph: Any) -> Network:
    nodes = list(graph.nodes)
    ends = chain.from_iterable(graph.edges())
    if all(isinstance(node, int | np.integer) for node in nodes):
        return Network(np.fromiter(ends, np.int64).reshape(-1, 2))
    position = {node: k for k, node in enumerate(nodes)}
    edges = np.fromiter(map(position.__getitem__, ends), np.int64).reshape(-1, 2)
    return Network(edges, len(nodes), nodes if all(isinstance(n, str) for n in nodes) else None)


def _edge_array(edges: Any) -> Edges:
    array = checks.real_array("network", edges)
    if array.size and (array.ndim != 2 or array.shape[1] != 2):
        raise ValueError(
            f"network must be (edges, 2) agents' numbers, but has shape {array.shape}; "
            "for a dense adjacency matrix pass np.argwhere(matrix)"
        )
    where = checks.first_outside(array, _AGENT)
    if where is None and array.dtype.kind == "f":
        where = checks.first_outside(array % 1, checks.Range(-1, 5e-324, ""))
    if where is not None:
        raise ValueError(
            f"network's edge {where[0]} names {array[where]}, which is no agent's number"
        )
    return array.astype(np.uint32).reshape(-1, 2)


def _simplified(edges: Edges) -> Edges:
    """Without loops, direction or repeats, and sorted, so that a graph's form changes no run."""
    low, high = np.minimum(edges[:, 0], edges[:, 1]), np.maximum(edges[:, 0], edges[:, 1])
    keys = (low.astype(np.int64) << 32 | high)[low != high]
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.column_stack([(keys >> 32).astype(np.uint32), keys.astype(np.uint32)])
