"""Trading networks, read from whatever holds them without importing its library."""

import re
from collections.abc import Sequence
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from .._bridge.records import MOST_AGENTS
from .._bridge.streams import stream_of
from .._core import engine
from .._support import checks
from .._support.checks import Floats
from .._support.frames import as_pandas
from .._support.labels import Axes, spelled
from .._support.references import Unmatched
from .._support.spec import Spec

Edges = NDArray[np.uint32]

_NUMERAL = re.compile(r"\s*\+?(\d{1,30})(\.0*)?\s*")


class Graph(Spec):
    """Edges among nodes, without directions or weights, along which agents are paired.

    With `labels`, node k stands for labels[k], which may be an agent's name or spell its number.
    Otherwise a node is the agent at that position if `nodes` gives their number, and without it
    either that or the agent with this number for a name.
    """

    _first_name = "Network"

    def __init__(
        self, edges: Any, nodes: int | None = None, labels: Sequence[str] | None = None
    ) -> None:
        self.edges = _simplified(edge_array(edges))
        self.nodes = nodes
        self.labels = None if labels is None else tuple(labels)
        if not len(self.edges):
            raise ValueError("network has no edge between two different agents, so nobody can meet")

    def __repr__(self) -> str:
        return f"<{len(self.edges):,} edges>"

    def _aligned(self, axes: Axes) -> Self:
        """Return a twin in which every node is the position of an agent."""
        edges, nodes = agents_at_ends(self.edges, self.nodes, self.labels, axes)
        return self if edges is self.edges and self.labels is None else type(self)(edges, nodes)

    def edges_for(self, agents: int) -> Edges:
        require_fit(self.edges, self.nodes, agents)
        return self.edges

    def meeting_chances(self, agents: int) -> Floats:
        """Return how often each edge is in a step's matching. No formula gives that, so it is
        sampled."""
        lists, keys = neighbour_lists(self.edges_for(agents), agents), _keys(*self.edges.T)
        pairing = engine.NetworkPairing(*lists, stream_of(0, "pair"))
        order, met = np.empty(agents + engine.ID_SLACK, np.uint32), np.zeros(len(keys))
        draws = min(max(4 * 10**7 // agents, 200), 4000)
        for step in range(draws):
            pairs = engine.matching(pairing, step, order)
            met[keys.searchsorted(np.sort(_keys(order[:pairs], order[pairs : 2 * pairs])))] += 1
        # One imagined meeting, at the rate of 1 / degree, keeps a hub's rare edges above 0.
        return np.asarray((met + 1) / (draws + np.bincount(self.edges.ravel())[self.edges].max(1)))


Network = Graph  # as earlier releases pickled it


def agents_at_ends(
    edges: Edges, nodes: int | None, labels: Sequence[str] | None, axes: Axes
) -> tuple[Any, int | None]:
    """Return the edges among the agents' positions, and the number of nodes if that is known."""
    names, count = axes.agent.positions_by_label(), axes.agent.size
    if labels is not None:
        agents = _agents_labelled(labels, names, count)
        return (edges, nodes) if agents is None else (np.array(agents)[edges], count)
    if nodes is None and len(edges) and (names or edges.max() >= count):
        numbers, ends = np.unique(edges, return_inverse=True)
        return np.array(_agents_numbered(numbers.tolist(), names, count))[ends].reshape(
            -1, 2
        ), count
    return edges, nodes


def require_fit(edges: Edges, nodes: int | None, agents: int) -> None:
    if nodes not in (None, agents):
        raise ValueError(f"network has {nodes} nodes for {agents} agents; give it one each")
    _require_position(int(edges.max(initial=0)), agents)


def neighbour_lists(edges: Edges, agents: int) -> tuple[NDArray[np.int64], Edges]:
    """Return where each agent's neighbours start, and all of those."""
    starts, neighbours = np.zeros(agents + 1, np.int64), np.empty(edges.size, np.uint32)
    engine.link_neighbours(edges, starts, neighbours)
    return starts, neighbours


def _require_position(number: int, agents: int) -> None:
    if number >= agents:
        raise ValueError(
            f"network names agent {number}, but agents are numbered 0 to {agents - 1}; number "
            "the nodes from 0, or give the agents these numbers as their names"
        )


def _agents_labelled(
    labels: Sequence[str], names: dict[str, int] | None, agents: int
) -> list[int] | None:
    """Return the agent for each label, or None if the labels say nothing of these agents, so that
    the nodes go in their order."""
    if names is not None and all(label in names for label in labels):
        return [names[label] for label in labels]
    numerals = [_NUMERAL.fullmatch(label) for label in labels]
    if all(numerals):
        return _agents_numbered([int(found[1]) for found in numerals if found], names, agents)
    if names is None:
        return None
    unknown = next(label for label in labels if label not in names)
    raise ValueError(f"network has the node {unknown!r}, which is no agent's name")


def _agents_numbered(numbers: list[int], names: dict[str, int] | None, agents: int) -> list[int]:
    """A number is a position, unless the agents have such numbers for names."""
    numerals = ((_NUMERAL.fullmatch(name), agent) for name, agent in (names or {}).items())
    ids = {int(found[1]): agent for found, agent in numerals if found}
    unknown = [number for number in numbers if number not in ids]
    if unknown:
        if ids and max(numbers) >= agents:
            raise ValueError(f"network has the node {unknown[0]}, which is no agent's name")
        if len(numbers) == agents and (names is None or max(numbers) == agents):
            rank = {number: k for k, number in enumerate(sorted(numbers))}
            return [rank[number] for number in numbers]  # they start at 1, or have gaps
        _require_position(max(numbers), agents)
        return numbers
    named = [ids[number] for number in numbers]
    if max(numbers) < agents and named != numbers:
        raise ValueError(
            "network's nodes could be the agents' names or their positions, which differ; give "
            "names as text, as by nx.relabel_nodes(graph, str), or positions as a sparse matrix"
        )
    return named


class EdgeList(NamedTuple):
    """A network as it was given. Its nodes are as for a `Graph`."""

    edges: Any
    nodes: int | None = None
    labels: Sequence[str] | None = None


def as_graph(network: Any) -> Graph:
    if isinstance(network, Graph):
        return network
    if isinstance(network, Unmatched):
        return cast(Graph, cast(Any, network)._for_pairing())
    network = as_pandas(network)
    if hasattr(network, "tocoo"):
        return Graph(*of_matrix(network)[0])
    if hasattr(network, "iloc") and network.ndim == 2:
        return Graph(*_of_frame(network))
    if hasattr(network, "nodes") and hasattr(network, "edges"):
        return Graph(*of_nodes(list(network.nodes), network.edges()))
    return Graph(*of_ends(network))


def of_matrix(matrix: Any) -> tuple[EdgeList, NDArray[Any]]:
    """Return the edges of a sparse or dense matrix, and its entries there."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"network must be a square matrix, but has shape {matrix.shape}")
    if hasattr(matrix, "tocoo"):
        entries = matrix.tocoo()
        edges, values = np.column_stack([entries.row, entries.col]), entries.data
    else:
        edges, values = np.argwhere(matrix), matrix[matrix != 0]
    if not np.isfinite(values).all():
        raise ValueError("network has an entry that is not finite; use 1 for an edge, else 0")
    return EdgeList(edges[values != 0], int(matrix.shape[0])), values[values != 0]


def is_matrix(frame: Any) -> bool:
    """Say whether a frame has the same labels both ways."""
    return bool(frame.shape[0] == frame.shape[1] > 2 and set(frame.index) == set(frame.columns))


def of_labelled_matrix(frame: Any) -> tuple[EdgeList, NDArray[Any]]:
    nodes = frame.index.tolist()
    linked = checks.floats("network", frame[nodes].to_numpy(float), checks.FINITE, ("i", "j"))
    edges = [(nodes[i], nodes[j]) for i, j in np.argwhere(linked)]
    return of_nodes(nodes, edges), linked[linked != 0]


def _of_frame(frame: Any) -> EdgeList:
    """Read an edge in each row, or an adjacency matrix."""
    from .._files.edge_ends import labelled_ends

    if ends := labelled_ends(list(map(str, frame.columns))):
        return of_ends(frame.iloc[:, list(ends)].to_numpy())
    if is_matrix(frame):
        return of_labelled_matrix(frame)[0]
    if frame.shape[1] > 2:
        raise ValueError(
            f"network has the columns {checks.brief(frame.columns.tolist())}, and any two could be "
            "the ends of its edges; call those source and target, or give only them. An adjacency "
            "matrix needs the same labels for its rows as for its columns"
        )
    return of_ends(frame.to_numpy())


def of_ends(ends: Any) -> EdgeList:
    """Read (edges, 2) numbers or names."""
    array = checks.any_array("network", ends)
    is_text = array.dtype.kind in "OU" and all(isinstance(end, str) for end in array.flat)
    is_large = array.dtype.kind in "iuf" and array.size and float(array.max()) >= MOST_AGENTS
    if array.shape[1:] != (2,) or not (is_text or is_large):
        return EdgeList(ends)
    if is_large:
        _require_whole(array)
    nodes, edges = np.unique(array, return_inverse=True)
    return EdgeList(edges.reshape(-1, 2), len(nodes), list(map(spelled, nodes.tolist())))


def of_nodes(nodes: list[Any], edges: Any) -> EdgeList:
    position = {node: k for k, node in enumerate(nodes)}
    ends = np.fromiter(map(position.__getitem__, chain.from_iterable(edges)), np.int64)
    ends = ends.reshape(-1, 2)
    is_number = [isinstance(node, Real) and node % 1 == 0 for node in nodes]
    if all(is_number) and (max(nodes, default=0) < len(nodes) or min(nodes) < 0):
        return EdgeList(np.array(nodes, dtype=np.int64)[ends])
    labels = [
        str(int(node)) if whole else node for node, whole in zip(nodes, is_number, strict=True)
    ]
    is_text = all(isinstance(label, str) for label in labels)
    return EdgeList(ends, len(nodes), labels if is_text else None)


def _require_whole(array: NDArray[Any], below: float = np.inf) -> None:
    where = checks.first_outside(array, checks.Range(-1, below, ""))
    where = where or checks.first_fraction(array)
    if where is not None:
        raise ValueError(
            f"network's edge {where[0]} names {array[where]}, which is no agent's number"
        )


def edge_array(edges: Any) -> Edges:
    array = checks.real_array("network", edges)
    if array.size and (array.ndim != 2 or array.shape[1] != 2):
        raise ValueError(
            f"network must be (edges, 2) agents' numbers, but has shape {array.shape}; "
            "for a dense adjacency matrix pass np.argwhere(matrix)"
        )
    _require_whole(array, MOST_AGENTS)
    return array.astype(np.uint32, order="C").reshape(-1, 2)


def _keys(one: Edges, other: Edges) -> NDArray[np.int64]:
    """Return one number for each edge, whatever its direction."""
    return np.asarray(np.minimum(one, other).astype(np.int64) << 32 | np.maximum(one, other))


def _simplified(edges: Edges) -> Edges:
    """Drop loops, directions and repeats, and sort, so that a graph's form changes no run."""
    keys = _keys(*edges.T)[edges[:, 0] != edges[:, 1]]
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.column_stack([(keys >> 32).astype(np.uint32), keys.astype(np.uint32)])
