"""The agents that a measure counts, which `where=` narrows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import AfterRun
from .._bridge.scope import Group, Scope
from .._core import engine
from .._support import checks


def checked_where(where: Any) -> str | None:
    return checks.optional_name("where", where, "an attribute's name")


def scope_of(context: BuildContext, where: str | None) -> Scope:
    """Return the agents whose attribute is not zero, who are found anew at each recorded step."""
    if where is None:
        return Scope()
    flags = context.records.axes.numbers("where must name", where)
    if np.isnan(flags).any():
        who = context.records.describe_agent(int(np.isnan(flags).argmax()))
        raise ValueError(f"where cannot be {where!r}, as {who} has none")
    context.attribute(where, "reads_first")
    everybody = np.arange(context.agents, dtype=np.uint32)
    return Scope(group=Group(everybody, [(flags, np.zeros(1, flags.dtype), False)]))


def counted_attribute(context: BuildContext, measure: str, name: str) -> NDArray[Any]:
    """Return an attribute in which every agent who counts now has a number."""
    values = context.records.axes.numbers(f"{measure} must name", name)
    counted = None if context.members is None else context.members.current()
    own = values if counted is None else values[counted]
    if len(own) and (missing := checks.first_outside(own, checks.FINITE)) is not None:
        who = context.records.describe_agent(missing[0] if counted is None else counted[missing])
        raise ValueError(f"{measure} needs numbers, but {who} has {own[missing]} for {name!r}")
    context.attribute(name)
    return values


def explaining_gaps(
    context: BuildContext, built: engine.AgentValues, variable: str, where: str | None
) -> engine.AgentValues:
    """Have every run warn of the first step at which the measure had to record NaN."""
    within = ", or none in some group," if context.groups else ""

    def warning() -> Warning | None:
        empty, gap = built.first_empty_step, built.first_gap_step
        built.first_empty_step = built.first_gap_step = -1
        if gap >= 0:
            return RuntimeWarning(
                f"{variable} is NaN at step {gap}, as an agent whom it counts has no number"
            )
        if empty >= 0:
            return RuntimeWarning(
                f"{variable} has NaN at step {empty}, as no agent{within} is counted there: "
                f"{where} is zero for them all"
            )
        return None

    context.declare(AfterRun(warning))
    return built
