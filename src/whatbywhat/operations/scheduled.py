"""When and on whom an operation acts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import Condition
from .._bridge.scope import NEVER, Scope
from .._core import engine
from .._support import checks, spec
from .._support.labels import Axes
from .base import Operation


class Scheduled(Operation):
    """Runs `operation` only at the steps `range(start, stop, every)`, and only on `agents`.

    The first step is 1. `agents` is a mask, a list of numbers or names, or a mapping from
    attributes to a value or a list of values. Pairs are drawn among those agents, and a tax or a
    market involves them alone.

    >>> import whatbywhat as ww
    >>> Scheduled(ww.Tax(0.1), start=100, agents={"region": "north"})
    Scheduled(operation=Tax(rate=0.1), start=100, agents={'region': 'north'})
    """

    def __init__(
        self,
        operation: Operation,
        *,
        start: int = 1,
        stop: int | None = None,
        every: int = 1,
        agents: Any = None,
    ) -> None:
        checks.instance("operation", operation, Operation, "an operation such as Tax(0.1)")
        self.operation = operation
        self.start = checks.integer("start", start, 0)
        self.stop = None if stop is None else checks.integer("stop", stop, self.start)
        self.every = checks.integer("every", every, 1)
        self.agents = None if agents is None else _checked_group(agents)

    def _aligned(self, axes: Axes) -> Self:
        """With the group as a mask."""
        aligned = super()._aligned(axes)
        if aligned.agents is None or (mask := _mask(aligned.agents, axes)) is aligned.agents:
            return aligned
        twin = object.__new__(type(self))
        twin.__setstate__(vars(aligned) | {"agents": mask})
        return twin

    def _assigned_attributes(self) -> set[str]:
        return self.operation._assigned_attributes()

    def _core(self) -> Operation:
        return self.operation._core()

    def _groups(self) -> tuple[Any, ...]:
        return (*([] if self.agents is None else [self.agents]), *self.operation._groups())

    def _build(self, context: BuildContext) -> engine.Operation:
        steps = range(self.start, NEVER if self.stop is None else self.stop, self.every)
        schedules, members = context.scope
        if self.agents is not None:
            own = np.flatnonzero(self.agents).astype(np.uint32)
            members = own if members is None else np.intersect1d(members, own)
            if not len(members):
                raise ValueError(
                    f"agents picks nobody for {spec.built_in(type(self._core())).__name__}"
                )
        context.declare(Condition(lambda time: time >= self.start or not steps))
        with context.within(Scope((*schedules, steps), members)):
            group = None if members is None else context.among_members(engine.Pairing(len(members)))
            built = self.operation._build(context)
        return engine.Scheduled(built, steps.start, steps.stop, steps.step, group)


def _checked_group(agents: Any) -> Any:
    if isinstance(agents, Mapping):
        for name in agents:
            checks.instance("a key of agents", name, str, "an attribute's name")
        return {
            name: tuple(np.ravel(value).tolist()) if np.ndim(value) else np.asarray(value).item()
            for name, value in agents.items()
        }
    if not isinstance(agents, range) and np.asarray(agents).dtype == bool:
        return checks.booleans("agents", agents, ("agent",))
    return checks.members("agents", agents)


def _mask(group: Any, axes: Axes) -> NDArray[np.bool_]:
    count = axes.agent.size
    if isinstance(group, np.ndarray):
        if group.shape != (count,):
            raise ValueError(f"agents is a mask of shape {group.shape}, for {count} agents")
        return group
    mask = np.full(count, isinstance(group, dict))
    if not isinstance(group, dict):
        mask[axes.agent.positions("agents", group)] = True
        return mask
    for name, wanted in group.items():
        values = axes.attribute("agents must name an attribute", name)
        present = np.unique(values).tolist()
        for value in wanted if isinstance(wanted, tuple) else (wanted,):
            if value not in present:
                raise ValueError(
                    f"no agent has {name} = {value!r}; {checks.nearest(value, present)}"
                )
        mask &= np.isin(values, wanted)
    return mask
