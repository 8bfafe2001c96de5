"""Who meets whom: anybody, neighbours in a network, or agents who share an attribute's value."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import Survey
from .._core import engine
from .._support import checks
from .network import Edges, Network, neighbour_lists
from .surveys import among, survey_of, survey_of_everybody, survey_of_members, survey_within


def checked_attribute(name: str, attribute: Any) -> str | None:
    if attribute is not None:
        checks.instance(name, attribute, str, "an attribute's name")
    return None if attribute is None else str(attribute)


def build_matching(
    context: BuildContext, network: Network | None, within: str | None
) -> tuple[engine.Pairing, Survey]:
    """Who acts together in a step, and who ever could."""
    stream, group = context.stream("pair"), context.scope.group
    if context.acting < 2:
        raise ValueError("an operation in pairs needs at least two agents; schedule it for more")
    if network is None and within is not None:
        partition = _partition(context, within)
        return engine.WithinPairing(partition, stream), survey_within(partition, context.seed)
    pairing: engine.Pairing
    if network is not None:
        edges, agents = _open_edges(context, network, within), context.acting
        numbered = np.searchsorted(group.candidates, edges).astype(np.uint32) if group else edges
        pairing = engine.NetworkPairing(*neighbour_lists(numbered, agents), stream)
        # Isolated agents may still have a choice of their own.
        survey = survey_of(lambda: [engine.ListedPairing(numbered.ravel()), engine.Pairing(agents)])
    elif group and group.tests:
        pairing = engine.RandomPairing(context.acting, stream)
        survey = survey_of_members(group.members, context.seed)
    else:
        pairing = engine.RandomPairing(context.acting, stream)
        survey = survey_of_everybody(context.acting, context.seed)
    return context.among_members(pairing), among(group, survey)


def build_peers(context: BuildContext, network: Network | None, within: str | None) -> engine.Peers:
    stream, group = context.stream("peer"), context.scope.group
    if network is not None:
        edges = _open_edges(context, network, within)
        return engine.Neighbours(*neighbour_lists(edges, context.agents), stream)
    if within is not None:
        return engine.PeersWithin(_partition(context, within), stream)
    return engine.Peers(context.agents, group.members if group else None, stream)


def _values(context: BuildContext, within: str) -> NDArray[Any]:
    axes = context.records.axes
    values = axes.attribute("within must name an attribute", within)
    if values.dtype.kind in "fMm" and np.isnan(values).any():
        who = axes.agent.describe(int(np.isnan(values).argmax()))
        raise ValueError(f"within cannot be {within!r}, as {who} has none")
    if values.dtype.kind in "bif":
        return values
    return np.unique(values, return_inverse=True)[1].astype(np.int64)


def _partition(context: BuildContext, within: str) -> engine.Partition:
    group, may_change = context.scope.group, within in context.assigned
    partition = engine.Partition(
        _values(context, within), group.members if group else None, may_change
    )
    order, starts = partition.current()
    if not (may_change or (group and group.tests)) and len(starts) > len(order):
        raise ValueError(f"no two agents have the same {within!r}, so nobody can meet within it")
    return partition


def _open_edges(context: BuildContext, network: Network, within: str | None) -> Edges:
    """Those between the agents who may meet."""
    edges, group = network.edges_for(context.agents), context.scope.group
    if (group and group.tests) or within in context.assigned:
        raise ValueError(
            "a network cannot be limited to a group that a rule changes; "
            "test the attribute in a PairRule instead"
        )
    if group:
        edges = edges[np.isin(edges, group.candidates).all(axis=1)]
    if within is not None:
        edges = edges[np.equal(*_values(context, within)[edges].T)]
    if not len(edges):
        which = "among the scheduled agents" if within is None else f"within a value of {within!r}"
        raise ValueError(f"network has no edge {which}, so none can meet")
    return edges
