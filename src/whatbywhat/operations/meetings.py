"""Who meets whom: anybody, neighbours in a network, or agents who share an attribute's value."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import Survey
from .._core import engine
from .._support import checks
from .._support.columns import gaps_in
from .._support.labels import Axes
from .adjacency import Adjacency, adjacency_of
from .network import Edges, Graph, neighbour_lists
from .surveys import among, survey_of, survey_of_everybody, survey_of_members, survey_within


def checked_attribute(name: str, attribute: Any) -> str | None:
    return checks.optional_name(name, attribute, "an attribute's name")


def build_matching(
    context: BuildContext, network: Graph | None, within: str | None
) -> tuple[engine.Pairing, Survey]:
    """Return who acts together in a step, and who ever could."""
    stream, group = context.stream("pair"), context.scope.group
    if context.acting < 2:
        raise ValueError("an operation in pairs needs at least two agents, but has only one")
    if network is None and within is not None:
        partition = _partition(context, within)
        return engine.WithinPairing(partition, stream), survey_within(partition, context.streams)
    pairing: engine.Pairing
    if network is not None:
        edges, agents = _open_edges(context, network, within), context.acting
        numbered = np.searchsorted(group.candidates, edges).astype(np.uint32) if group else edges
        pairing = engine.NetworkPairing(*neighbour_lists(numbered, agents), stream)
        # Isolated agents may still have a choice of their own.
        survey = survey_of(lambda: [engine.ListedPairing(numbered.ravel()), engine.Pairing(agents)])
    elif group and group.tests:
        pairing = engine.RandomPairing(context.acting, stream)
        survey = survey_of_members(group.members, context.streams)
    else:
        pairing = engine.RandomPairing(context.acting, stream)
        survey = survey_of_everybody(context.acting, context.streams)
    return context.among_members(pairing), among(group, survey)


def build_peers(context: BuildContext, network: Any, within: str | None) -> engine.Peers:
    stream, group = context.stream("peer"), context.scope.group
    if isinstance(network, Adjacency):
        own = _weighted_edges(context, network, within)
        return engine.WeightedNeighbours(own.starts, own.neighbours, own.weights, stream)
    if network is not None:
        edges = _open_edges(context, network, within)
        return engine.Neighbours(*neighbour_lists(edges, context.agents), stream)
    if within is not None:
        return engine.PeersWithin(_partition(context, within), stream)
    return engine.Peers(context.agents, group.members if group else None, stream)


def doubt_of_positions(axes: Axes, name: str) -> str | None:
    """Say why an attribute that should hold agents' positions may hold something else."""
    from .._files.naming_columns import is_id_label

    values, _, was_resampled = axes.attributes[name]
    named = np.unique(values[values >= 0])
    if len(named) and was_resampled:
        return (
            f"{name} holds positions from before the agents were resampled, so it now points at "
            "strangers; give the resampled agents new ones"
        )
    ids: list[Any] = [own for own in (axes.agent.names, axes.agent.source_labels) if own]
    ids += [
        own.values for label, own in axes.attributes.items() if label != name and is_id_label(label)
    ]
    for labels in ids if len(named) else ():
        numbers = np.asarray(labels)
        if numbers.dtype.kind == "U" and np.char.isdecimal(numbers).all():
            numbers = numbers.astype(float)
        if (
            numbers.dtype.kind in "if"
            and numbers.ndim == 1
            and len(np.unique(numbers)) == len(values)
        ):
            are_ids = np.isin(named, numbers).all()
            if are_ids and (numbers[named.astype(int).clip(max=len(values) - 1)] != named).any():
                return (
                    f"{name} is read as positions from 0, but its values are also the agents' ids, "
                    "which differ; if they are ids, convert them with pd.Index(ids).get_indexer"
                )
    return None


def _values(context: BuildContext, within: str) -> NDArray[Any]:
    axes = context.records.axes
    values = axes.attribute("within must name an attribute", within)
    context.attribute(within, "reads_first")
    gaps = gaps_in(values)
    who = axes.agent.describe(int(gaps.argmax()))
    if gaps.any() and values.dtype.kind != "U":
        raise ValueError(f"within cannot be {within!r}, as {who} has none")
    if values.dtype.kind in "bif":
        return values
    groups = np.unique(values, return_inverse=True)[1].astype(np.int64)
    if gaps.any():  # stored economies have missing text, so it cannot be refused
        message = f"{who} has no {within!r}, so it and any like it meet nobody"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        groups[gaps] = len(groups) + np.arange(gaps.sum())
    return groups


def _partition(context: BuildContext, within: str) -> engine.Partition:
    group, may_change = context.scope.group, within in context.kind.changeable
    if not may_change:
        context.rely_on(within, "the argument within")
    partition = engine.Partition(
        _values(context, within), group.members if group else None, may_change
    )
    order, starts = partition.current()
    if not (may_change or (group and group.tests)) and len(starts) > len(order):
        raise ValueError(f"no two agents have the same {within!r}, so nobody can meet within it")
    return partition


def _open_edges(context: BuildContext, network: Graph, within: str | None) -> Edges:
    edges = network.edges_for(context.agents)
    return np.asarray(edges[_are_open(context, edges, within)])


def _weighted_edges(context: BuildContext, network: Adjacency, within: str | None) -> Adjacency:
    edges = network._ends
    is_open = _are_open(context, edges, within)
    edges, weights = edges[is_open], network.weights[is_open]
    sums = np.bincount(edges[:, 0], weights, context.agents)
    for wrong, what in (
        (weights < 0, "a negative weight"),
        (sums[edges[:, 0]] == 0, "only weights of zero"),
    ):
        if wrong.any():
            who = context.records.describe_agent(int(edges[wrong.argmax(), 0]))
            raise ValueError(f"a PeerRule draws a peer by weight, but {who} has {what} in network")
    return adjacency_of(edges, weights, context.agents)


def _are_open(context: BuildContext, edges: Edges, within: str | None) -> Any:
    """Return what indexes the edges between the agents who may meet."""
    group = context.scope.group
    if (group and group.tests) or within in context.kind.assigned:
        raise ValueError(
            "a network cannot be limited to a group that a rule changes; "
            "test the attribute in a PairRule instead"
        )
    if not group and within is None:
        return slice(None)
    is_open = np.isin(edges, group.candidates).all(axis=1) if group else np.ones(len(edges), bool)
    if within is not None:
        context.rely_on(within, "a network that is limited by within")
        is_open &= np.equal(*_values(context, within)[edges].T)
    if not is_open.any():
        which = "among the scheduled agents" if within is None else f"within a value of {within!r}"
        raise ValueError(f"network has no edge {which}, so none can meet")
    return is_open
