"""A network with weights and directions, as the user gives it."""

import os
from collections.abc import Sized
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .._support.frames import as_pandas
from .._support.labels import Axes
from .._support.references import Unmatched
from . import network as reading
from .adjacency import Adjacency, adjacency_of
from .network import EdgeList, Graph

_WEIGHT = "weight"


class Network(Unmatched):
    """Edges between agents of one kind, with weights and directions.

    Nodes are the agents' names or their positions. Repeated edges add their weights.

    Parameters
    ----------
    edges : graph, matrix, DataFrame, array_like or path
        A networkx graph, a sparse or dense square matrix, or a list, a frame or a text file with an
        edge in each row.
    source, target : str or int, optional
        The two columns of a frame or a file that hold the ends, if their labels leave a doubt. A
        file's columns may also be given by their numbers from 1.
    weight : str, int or array_like, optional
        The column or the edge attribute that holds the weights, or a weight for each edge. By
        default it is the one called "weight", or the third of three columns that have no labels.
        Without any, all weigh 1.
    directed : bool, optional
        Whether an edge leads only from its source to its target. By default a graph or a matrix
        keeps its own directions, and the edges of a list, a frame or a file lead both ways.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def lose(bank, world):
    ...     for debtor, loan in world.neighbours(bank):
    ...         bank.equity -= loan * debtor.has_failed
    >>> loans = ww.Network([(0, 1, 3.0), (1, 2, 5.0)], directed=True)
    >>> banks = ww.Population.from_attributes({"equity": 9.0, "has_failed": [0, 1, 0]})
    >>> economy = ww.Economy(banks, [ww.Rule(lose, network=loans)])
    >>> economy.step()
    >>> economy.population.attributes["equity"]
    array([6., 9., 9.])
    """

    def __init__(
        self,
        edges: Any,
        *,
        source: str | int | None = None,
        target: str | int | None = None,
        weight: Any = None,
        directed: bool | None = None,
    ) -> None:
        if (source is None) != (target is None):
            raise ValueError("source and target name the two ends, so give both or neither")
        ends = None if source is None or target is None else (source, target)
        if isinstance(weight, Sized) and not isinstance(weight, str):
            weight = checks.real_array("weight", weight, "biuf")
        self._directed = None if directed is None else checks.flag("directed", directed)
        self._matched: tuple[Any, Adjacency] | None = None  # the last agents, and their edges
        self._file: Any = None
        if isinstance(edges, str | os.PathLike):
            from .._files.text import read_text

            self._file = read_text(edges), ends, weight
        else:
            self._listed = _listed(as_pandas(edges), ends, weight)
            self._count = len(self._listed[1])

    def __repr__(self) -> str:
        if self._file:
            return f"<Network from {self._file[0].path}>"
        return f"<Network of {self._count:,} edges>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        return object.__new__, (type(self),), vars(self) | {"_matched": None}

    def _matched_with(self, name: str, axes: Axes) -> Adjacency:
        if self._matched is None or self._matched[0] != axes.agent:
            self._matched = axes.agent, self._read(axes) if self._file else self._placed(axes)
        return self._matched[1]

    def _read(self, axes: Axes) -> Adjacency:
        from .._files.edge_list import read_weighted_edges

        (text, ends, weight), names = self._file, axes.agent.positions_by_label()
        found = read_weighted_edges(
            text, axes.agent.size, [list(names)] if names else [], ends, weight
        )
        return self._with_directions(*found, axes.agent.size)

    def _placed(self, axes: Axes) -> Adjacency:
        """Once its nodes have turned out to be positions, it keeps only the compact lists."""
        (listed, weights, is_one_way), count = self._listed, axes.agent.size
        is_compact = isinstance(listed.edges, Adjacency)
        given = listed.edges._ends if is_compact else listed.edges
        edges, nodes = reading.agents_at_ends(given, listed.nodes, listed.labels, axes)
        reading.require_fit(edges, nodes, count)
        if is_compact:
            return adjacency_of(edges, weights, count)
        matched = self._with_directions(edges, weights, is_one_way, count)
        if edges is given:
            self._listed = listed._replace(edges=matched), matched.weights, True
        return matched

    def _with_directions(
        self, edges: Any, weights: Floats, is_one_way: bool, count: int
    ) -> Adjacency:
        """`is_one_way` says whether the form in which the edges came has directions."""
        is_directed = is_one_way if self._directed is None else self._directed
        if is_directed or is_one_way:
            matched = adjacency_of(edges, weights, count)
            if is_directed or _is_symmetric(matched):
                return matched
        others = edges[:, 0] != edges[:, 1]
        both_ways = np.concatenate([edges, edges[others, ::-1]])
        return adjacency_of(both_ways, np.r_[weights, weights[others]], count)

    def _for_pairing(self) -> Unmatched:
        return _ForPairing(self)


class _ForPairing(Unmatched):
    def __init__(self, network: Network) -> None:
        self._network = network

    def __repr__(self) -> str:
        return repr(self._network)

    def _for_pairing(self) -> Unmatched:
        return self

    def _matched_with(self, name: str, axes: Axes) -> Graph:
        matched = self._network._matched_with(name, axes)
        is_directed = vars(self._network)["_directed"] or not _is_symmetric(matched)
        if is_directed or len(np.unique(matched.weights)) > 1:
            raise ValueError(
                f"network has {'directions' if is_directed else 'weights'}, which a matching of "
                "pairs cannot honour; give it the bare edges, or use a PeerRule or a TurnRule"
            )
        return Graph(matched._ends, axes.agent.size)


def with_weights(network: Any) -> Any:
    """Check the argument of an operation whose function can look at the neighbours."""
    return (
        network if network is None or isinstance(network, Network | Adjacency) else Network(network)
    )


def _is_symmetric(edges: Adjacency) -> bool:
    other = adjacency_of(edges._ends[:, ::-1], edges.weights, len(edges.starts) - 1)
    return all(np.array_equal(values, vars(other)[name]) for name, values in vars(edges).items())


def _listed(given: Any, ends: Any, weight: Any) -> tuple[EdgeList, Floats, bool]:
    """Return the edges, their weights, and whether the form in which they came has directions."""
    is_frame = hasattr(given, "iloc") and given.ndim == 2
    if ends and not is_frame:
        raise ValueError("source and target name columns, so they need a frame or a file")
    if hasattr(given, "nodes") and hasattr(given, "edges"):
        listed, own, is_one_way = _of_graph(given, weight if isinstance(weight, str) else None)
    elif _is_matrix(given, is_frame) and not ends:
        if weight is not None:
            raise ValueError("the entries of a matrix are its weights, so leave weight out")
        matrix = (
            given
            if is_frame or hasattr(given, "tocoo")
            else checks.real_array("network", given, "biuf")
        )
        read = reading.of_labelled_matrix if is_frame else reading.of_matrix
        (listed, own), is_one_way = read(matrix), True
    else:
        (listed, own), is_one_way = (
            (_of_frame if is_frame else _of_rows)(given, ends, weight),
            False,
        )
    listed = listed._replace(edges=reading.edge_array(listed.edges))
    weights = weight if np.ndim(weight) else np.ones(len(listed.edges)) if own is None else own
    if len(weights) != len(listed.edges):
        raise ValueError(f"weight has {len(weights):,} numbers for {len(listed.edges):,} edges")
    numbers = checks.real_array("weight", weights, "biuf").astype(np.float64)
    if (
        wrong := checks.first_outside(numbers, checks.FINITE) if len(numbers) else None
    ) is not None:
        raise ValueError(f"weight must be finite, but is {numbers[wrong]} for edge {wrong[0]}")
    return listed, numbers, is_one_way


def _is_matrix(given: Any, is_frame: bool) -> bool:
    """Three tuples of three are edges with weights."""
    if is_frame or hasattr(given, "tocoo"):
        return not is_frame or reading.is_matrix(given)
    shape = (
        given.shape if isinstance(given, np.ndarray) else checks.any_array("network", given).shape
    )
    return len(shape) == 2 and shape[0] == shape[1] > 2 and not isinstance(given[0], tuple)


def _of_graph(graph: Any, weight: str | None) -> tuple[EdgeList, Any, bool]:
    edges = list(graph.edges(data=weight or _WEIGHT))
    if weight is not None and (lacking := next((one for one in edges if one[2] is None), None)):
        raise ValueError(f"weight names {weight!r}, which the edge {lacking[:2]} does not have")
    listed = reading.of_nodes(list(graph.nodes), (edge[:2] for edge in edges))
    return listed, [1.0 if edge[2] is None else edge[2] for edge in edges], graph.is_directed()


def _of_rows(rows: Any, ends: Any, weight: Any) -> tuple[EdgeList, Any]:
    if weight is not None and not np.ndim(weight):
        raise ValueError(f"weight names {weight!r}, but these edges have no named columns")
    if checks.any_array("network", rows).shape[1:] != (3,):
        return reading.of_ends(rows), None
    if isinstance(rows, np.ndarray) and rows.dtype.kind != "O":
        return reading.of_ends(rows[:, :2]), rows[:, 2]
    return reading.of_ends([tuple(row[:2]) for row in rows]), [row[2] for row in rows]


def _of_frame(frame: Any, ends: Any, weight: Any) -> tuple[EdgeList, Any]:
    from .._files.edge_ends import labelled_ends, warn_of_unused_numbers

    labels = frame.columns.tolist()

    def column(argument: str, label: Any) -> int:
        if label not in labels:
            raise ValueError(
                f"{argument} names no column {label!r}; {checks.nearest(label, labels)}"
            )
        return int(labels.index(label))

    named = [k for k, label in enumerate(labels) if str(label).strip().lower() == _WEIGHT]
    named = [2] if labels == [0, 1, 2] and 2 not in (ends or ()) else named
    weights = named if weight is None else [] if np.ndim(weight) else [column("weight", weight)]
    others = [k for k in range(len(labels)) if k not in weights]
    if ends:
        found = [column("source", ends[0]), column("target", ends[1])]
    else:
        found = list(labelled_ends(list(map(str, labels))) or others)
    if len(found) != 2:
        raise ValueError(
            f"network has the columns {checks.brief(labels)}, and any two could be the ends of its "
            "edges; name them, as in source=..., target=..."
        )
    if weight is None and not weights:
        numbers = [k for k in others if k not in found and frame.dtypes.iloc[k].kind in "iuf"]
        warn_of_unused_numbers([labels[k] for k in numbers])
    listed = reading.of_ends(frame.iloc[:, found].to_numpy())
    return listed, frame.iloc[:, weights[0]] if weights else None
