"""The user's own rules, compiled."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from .._bridge.context import BuildContext
from .._compiler.functions import BoundFunction, checked_function, checked_parameters, names_in
from .._core import engine
from .._support.spec import function_name
from .base import Operation
from .network import as_network, build_matching


class CompiledOperation(Operation):
    _needs_python = True
    function: Callable[..., object]
    parameters: dict[str, Any] | None

    def _assigned_attributes(self) -> set[str]:
        return names_in(self.function)[1]

    def _rule(self, context: BuildContext, pairing: engine.Pairing | None) -> engine.Operation:
        title = f"the rule {function_name(self.function)}"
        context.may_disturb(title)
        agents = 1 if pairing is None else 2
        bound = BoundFunction(context, title, self.function, self.parameters, agents)
        compiled = bound.build(context.stream("rule"))
        return engine.Rule(compiled, pairing, reads_attributes=bool(bound.attributes))


class Rule(CompiledOperation):
    """Calls `function(agent, world)` for every agent, compiled by Numba.

    `agent` has `.inventory` and `.prices` by product position, and each numeric attribute by name.
    All may be assigned. `.index` is its position. `world` has `.step`, the mean holdings `.mean`,
    each of `parameters` by name, and the random draws `.uniform()` and `.normal()`.

    A function is compiled once, whatever its parameters' values.
    """

    def __init__(
        self, function: Callable[[Any, Any], object], *, parameters: Mapping[str, Any] | None = None
    ) -> None:
        self.function = checked_function(function, "agent", "world")
        self.parameters = checked_parameters(parameters)

    def _build(self, context: BuildContext) -> engine.Operation:
        return self._rule(context, None)


class PairRule(CompiledOperation):
    """Calls `function(one, other, world)` for every pair of a random matching.

    The arguments are as for `Rule`, and `network` is as for `Barter`. Either partner is as
    likely to come first.
    """

    def __init__(
        self,
        function: Callable[[Any, Any, Any], object],
        *,
        parameters: Mapping[str, Any] | None = None,
        network: Any = None,
    ) -> None:
        self.function = checked_function(function, "one", "other", "world")
        self.parameters = checked_parameters(parameters)
        self.network = None if network is None else as_network(network)

    def _build(self, context: BuildContext) -> engine.Operation:
        return self._rule(context, context.among_members(build_matching(context, self.network)[0]))
