"""Measures of an attribute, or of a compiled function of one agent."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._bridge.scope import Group, Scope
from .._bridge.stages import Walk
from .._compiler.binding import bind
from .._compiler.functions import checked_function, checked_parameters
from .._core import engine
from .._support import checks
from .._support.labels import Axes
from .._support.tables import FIRST_KIND, Along
from ..history.schema import Section, Variable, checked_name, dimension_of
from .base import BY_GROUP, Measure, with_groups
from .counted import checked_where, counted_attribute, explaining_gaps

OfAgent = str | Callable[[Any, Any], float]


class Mean(Measure):
    """Records the mean over the agents of an attribute, or of a compiled function.

    Parameters
    ----------
    name : str
        Of the history's variable. A run with ``by`` also records ``group_<name>``.
    function : str or callable
        The name of an attribute, or ``function(agent, world)``. That returns a number from the
        agent's attributes, ``inventory`` and ``prices``, and changes nothing.
    parameters : mapping, optional
        Numbers or arrays, which the function reads as ``world.<name>``.
    where : str, optional
        The name of an attribute. Only the agents for whom it is not zero are counted. The function
        is called for them alone.
    kind : str, optional
        The kind of agent that is measured. The default is the first.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> firms = ww.Population.from_attributes({"size": [2.0, 9.0, 4.0], "alive": [1, 0, 1]})
    >>> history = ww.Economy(firms, []).run(0, record=[ww.Mean("mean_size", "size", where="alive")])
    >>> history.mean_size.values
    array([3.])
    """

    _needs_products = False

    def __init__(
        self,
        name: str,
        function: OfAgent,
        *,
        parameters: Mapping[str, Any] | None = None,
        where: str | None = None,
        kind: str | None = None,
    ) -> None:
        self.name = checked_name(name, "a measure")
        self.function = _checked_source(function)
        self.parameters = checked_parameters(parameters)
        self.where = checked_where(where)
        self.kind = checks.kind_name("kind", kind)
        self._needs_python = callable(self.function)
        if parameters and isinstance(function, str):
            raise ValueError(f"parameters are for a function, so leave them out for {function!r}")

    def _build(self, context: BuildContext) -> Recording:
        by_group = Variable(f"group_{self.name}", f"the group's {self.name}", BY_GROUP)
        section, groups = with_groups(context, (Variable(self.name, self.name),), (by_group,))
        agents, members = context.agents, context.members
        if isinstance(self.function, str):
            values = counted_attribute(context, "Mean", self.function)
            context.acts(Walk.ALL)
            built = engine.AgentValues(agents, groups, members, values)
        elif groups is None and members is None and context.kind is context.first:
            built = engine.WaitingMean(self._compiled(context, Walk.EACH), agents)
        else:
            built = engine.CompiledValues(
                self._compiled(context, Walk.ALL), agents, groups, members
            )
        return Recording(section, explaining_gaps(context, built, self.name, self.where))

    def _compiled(self, context: BuildContext, walk: Walk) -> engine.Compiled:
        parameters = self._aligned(context.kind.axes).parameters
        return _compiled(context, "mean", self.name, self.function, parameters, walk)


class Panel(Measure):
    """Records an attribute, or a compiled function, for each of some agents.

    Parameters
    ----------
    name : str
        Of the history's variable, which lies along ``step`` and ``agent``.
    of : str or callable
        The name of an attribute, which may be a vector, or ``function(agent, world)``, which
        returns a number and changes nothing.
    agents : array_like, optional
        Positions or names, which then label the agents, or a mask. By default it records all
        agents, labelled with their names if they have any.
    kind : str, optional
        The kind of agent that is measured. The default is the first. For any other, its name takes
        the place of ``agent``.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> savers = ww.Population.from_attributes({"money": [5.0, 7.0, 9.0]})
    >>> history = ww.Economy(savers, []).run(1, record=[ww.Panel("cash", "money", agents=[2, 0])])
    >>> history.cash.sel(agent=2).values
    array([9., 9.])
    """

    _needs_products = False

    def __init__(
        self, name: str, of: OfAgent, *, agents: Any = None, kind: str | None = None
    ) -> None:
        self.name = checked_name(name, "a measure")
        self.of = _checked_source(of)
        self.agents = None if agents is None else _checked_agents(agents)
        self.kind = checks.kind_name("kind", kind)
        self._needs_python = callable(self.of)

    def _chosen(self, axes: Axes) -> tuple[NDArray[np.intp], tuple[Any, ...]]:
        """Return the agents' positions and their labels."""
        if isinstance(self.agents, tuple):
            return np.array(axes.agent.positions("agents", self.agents), np.intp), self.agents
        labels, mask = axes.labels_along(Along(FIRST_KIND)), self._aligned(axes).agents
        labels = labels or tuple(range(axes.agent.size))
        if mask is None:
            return np.arange(len(labels)), labels
        if len(mask) != len(labels):
            raise ValueError(f"agents is a mask of {len(mask)} values, for {len(labels)} agents")
        return np.flatnonzero(mask), tuple(labels[k] for k in np.flatnonzero(mask))

    def _scope(self, context: BuildContext) -> Scope:
        if self.agents is None or isinstance(self.of, str):
            return Scope()
        positions, _ = self._chosen(context.records.axes)
        return Scope(group=Group(np.unique(positions).astype(np.uint32), []))

    def _build(self, context: BuildContext) -> Recording:
        axes = context.records.axes
        positions, labels = self._chosen(axes)
        dims = {context.kind.tag or "agent": labels}
        built: engine.Measure
        if isinstance(self.of, str):
            values = axes.numbers("Panel must name", self.of, may_be_vector=True)
            if values.ndim > 1:
                along = axes.attributes[self.of].along
                dims |= dimension_of(self.name, along, axes.labels_along(along), values.shape[1])
            context.attribute(self.of, "reads_first")
            context.acts(Walk.NONE)
            built = engine.AttributePanel(values, positions)
        else:
            compiled = _compiled(context, "panel", self.name, self.of, None, Walk.ALL)
            built = engine.CompiledPanel(compiled, context.agents, context.members, positions)
        return Recording(Section.of(Variable(self.name, self.name, tuple(dims)), **dims), built)


def _checked_source(source: Any) -> OfAgent:
    return str(source) if isinstance(source, str) else checked_function(source, "agent", "world")


def _checked_agents(agents: Any) -> Any:
    if not isinstance(agents, range) and checks.any_array("agents", agents).dtype == bool:
        chosen: Any = checks.booleans("agents", agents, ("agent",))
        is_empty = not np.any(chosen)
    else:
        chosen = tuple(dict.fromkeys(checks.members("agents", agents)))
        is_empty = not chosen
    if is_empty:
        raise ValueError("agents picks nobody for the Panel")
    return chosen


def _compiled(
    context: BuildContext, kind: str, name: str, function: Any, parameters: Any, walk: Walk
) -> engine.Compiled:
    """Its draws depend on its name alone, so that no other measure moves them."""
    bound = bind(context, f"the {kind} {name!r}", function, parameters=parameters, returns=())
    bound.settle_types()
    return bound.build(context, context.streams.of("mean", zlib.crc32(name.encode())), walk)
