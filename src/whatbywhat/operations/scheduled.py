"""When and on whom an operation acts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import Condition
from .._bridge.scope import NEVER, Group, Scope
from .._bridge.stages import Key
from .._core import engine
from .._support import checks, spec
from .._support.labels import Axes
from .._support.references import Aligned
from .base import Operation, checked_operations, flattened


class Scheduled(Operation):
    """Runs operations only at some steps, or only on some agents.

    Parameters
    ----------
    operation : operation or list
        What is run. The operations of a list run in its order.
    start, stop, every : int
        It runs at the steps ``range(start, stop, every)``. The first step is 1, and by default
        there is no end.
    agents : array_like, mapping or str, optional
        A mask, a list of positions or names, a mapping from attributes to a value or a list of
        values, or the name of an attribute that is not zero for them. Pairs are drawn among these
        agents, and a tax or a market involves them alone.

    Notes
    -----
    The group follows the changes that rules make to its attributes. An operation with a network
    cannot be scheduled for such a group.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.Scheduled(ww.Tax(0.1), start=100, agents={"region": "north"})
    Scheduled(operation=Tax(rate=0.1), start=100, agents={'region': 'north'})
    """

    def __init__(
        self,
        operation: Operation | Sequence[Operation],
        *,
        start: int = 1,
        stop: int | None = None,
        every: int = 1,
        agents: Any = None,
    ) -> None:
        if isinstance(operation, list | tuple):
            operation = checked_operations(operation)
        else:
            checks.instance("operation", operation, Operation, "an operation such as Tax(0.1)")
        self.operation: Any = operation
        self.start = checks.integer("start", start, 0)
        self.stop = None if stop is None else checks.integer("stop", stop, self.start)
        self.every = checks.integer("every", every, 1)
        self.agents = None if agents is None else _checked_group(agents)

    def _aligned(self, axes: Axes) -> Self:
        """Return a twin with the group as a mask."""
        aligned = super()._aligned(axes)
        if self.agents is not None:
            axes = axes.of_kind(self._kind_of_group(axes))
        group = getattr(self.agents, "source", None) or self.agents
        if isinstance(self.agents, Aligned) and not axes.attributes.keys() >= _wanted(group).keys():
            return aligned
        if group is None or (mask := _mask(group, axes)) is group:
            return aligned
        if isinstance(self.agents, Aligned) and np.array_equal(mask, self.agents):
            return aligned
        return aligned._with({"agents": mask})

    def _kind_of_group(self, axes: Axes) -> str | None:
        first = next(iter(axes.kinds), None)
        kinds = {one._kind or first for one in self._inner() if one._core()._visits_agents}
        if len(kinds) > 1:
            raise ValueError(
                f"agents picks from one kind, but these operations act on {len(kinds)} kinds; "
                "schedule them apart"
            )
        return kinds.pop() if kinds else None

    def _inner(self) -> tuple[Operation, ...]:
        is_list = isinstance(self.operation, tuple)
        return flattened(self.operation if is_list else [self.operation])

    def _flattened(self) -> tuple[Operation, ...]:
        inner = self._inner()
        if inner == (self.operation,):
            return (self,)
        return tuple(
            self._with(
                {"operation": one} | ({} if one._core()._visits_agents else {"agents": None})
            )
            for one in inner
        )

    def _settle_types(self, context: BuildContext) -> set[Key]:
        return self._only._settle_types(context)

    @property
    def _only(self) -> Operation:
        """Return its operation. It has just one once it has been flattened."""
        return cast(Operation, self.operation)

    def _core(self) -> Operation:
        return self if isinstance(self.operation, tuple) else self._only._core()

    def _groups(self) -> tuple[Any, ...]:
        return (*([] if self.agents is None else [self.agents]), *self.operation._groups())

    def _build(self, context: BuildContext) -> engine.Operation:
        steps = range(self.start, NEVER if self.stop is None else self.stop, self.every)
        schedules, group = context.scope
        if self.agents is not None:
            group = self._group_within(group, context)
        context.declare(Condition(lambda time: time >= self.start or not steps))
        with context.within(Scope((*schedules, steps), group)):
            return self._only._build(context)

    def _group_within(self, outer: Group | None, context: BuildContext) -> Group:
        axes, tests = context.records.axes, list(outer.tests if outer else ())
        mask = np.asarray(self.agents)
        wanted = _wanted(getattr(self.agents, "source", None))
        if wanted and wanted.keys() <= axes.attributes.keys():
            mask = np.ones(context.agents, bool)
            for name, values in wanted.items():
                column = axes.attributes[name].values
                # A network cannot follow a group, so only a rule's changes are refused there.
                if name in (
                    context.kind.assigned if self._core()._has_network else context.kind.changeable
                ):
                    context.attribute(name, "reads_first")
                    tests.append(
                        (column, _in_type(name, column, values or (0,)), values is not None)
                    )
                else:
                    context.rely_on(name, "a Scheduled operation's group")
                    _require_present(name, column, values or ())
                    mask &= _has(name, column, values, axes)
        members = np.flatnonzero(mask).astype(np.uint32)
        members = np.intersect1d(outer.candidates, members) if outer else members
        if not len(members):
            raise ValueError(
                f"agents picks nobody for {spec.built_in(type(self._core())).__name__}"
            )
        return Group(members, tests)


def _checked_group(agents: Any) -> Any:
    if isinstance(agents, str):
        return agents
    if isinstance(agents, Mapping):
        for name in agents:
            checks.instance("a key of agents", name, str, "an attribute's name")
            if np.ndim(agents[name]) and not np.size(agents[name]):
                raise ValueError(f"agents picks nobody, as it lists no value of {name!r}")
        return {
            name: tuple(np.ravel(value).tolist()) if np.ndim(value) else np.asarray(value).item()
            for name, value in agents.items()
        }
    if not isinstance(agents, range) and checks.any_array("agents", agents).dtype == bool:
        return checks.booleans("agents", agents, ("agent",))
    return checks.members("agents", agents)


def _wanted(group: Any) -> dict[str, tuple[Any, ...] | None]:
    """Return the values that a member may have of each attribute, with None for any but zero."""
    if isinstance(group, dict):
        return {name: one if isinstance(one, tuple) else (one,) for name, one in group.items()}
    return {group: None} if isinstance(group, str) else {}


def _mask(group: Any, axes: Axes) -> NDArray[np.bool_]:
    count = axes.agent.size
    if isinstance(group, np.ndarray):
        if group.shape != (count,):
            raise ValueError(f"agents is a mask of shape {group.shape}, for {count} agents")
        return group
    if isinstance(group, str) and group in (axes.agent.names or ()):
        if group in axes.attributes:
            raise ValueError(
                f"agents={group!r} is both an attribute and an agent; write [{group!r}] for the "
                "agent, or a mapping for the attribute"
            )
        group = (group,)
    mask = np.full(count, not isinstance(group, tuple))
    if isinstance(group, tuple):
        mask[axes.agent.positions("agents", group)] = True
        return mask
    can_be_stored = True
    for name, values in _wanted(group).items():
        column = axes.attribute("agents must name an attribute", name)
        mask &= _has(name, column, values, axes)
        if column.dtype.kind not in "bif":  # so no rule will give it to anybody
            _require_present(name, column, values or ())
        can_be_stored &= all(isinstance(value, str | int | float) for value in values or ())
    return Aligned.of(mask, group if can_be_stored else None)


def _has(name: str, column: NDArray[Any], values: Any, axes: Axes) -> NDArray[np.bool_]:
    if values is not None:
        return np.isin(column, values)
    if column.dtype.kind not in "biuf":
        raise TypeError(f"agents={name!r} needs numbers; give a value, as in {{{name!r}: ...}}")
    if np.isnan(column).any():
        who = axes.agent.describe(int(np.isnan(column).argmax()))
        raise ValueError(f"agents cannot be {name!r}, as {who} has none")
    return np.asarray(column != 0)


def _require_present(name: str, column: NDArray[Any], values: tuple[Any, ...]) -> None:
    present = np.unique(column).tolist() if values else []
    for value in values:
        if value not in present:
            raise ValueError(f"no agent has {name} = {value!r}; {checks.nearest(value, present)}")


def _in_type(name: str, column: NDArray[Any], values: tuple[Any, ...]) -> NDArray[Any]:
    for value in values:
        if not isinstance(value, int | float) or np.array(value).astype(column.dtype) != value:
            raise ValueError(f"no agent can have {name} = {value!r}, as it holds {column.dtype}")
    return np.array(values).astype(column.dtype)
