"""The user's own rules, compiled."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from .._bridge.context import BuildContext
from .._compiler.binding import BoundFunction
from .._compiler.functions import checked_function, checked_parameters
from .._compiler.interface import Role
from .._core import engine
from .._support.spec import function_name
from .base import Operation
from .network import as_network, build_matching


class CompiledOperation(Operation):
    _needs_python = True
    function: Callable[..., object]
    parameters: dict[str, Any] | None

    _called_for: ClassVar[Role]

    def _bound(self, context: BuildContext) -> BoundFunction:
        title = f"the rule {function_name(self.function)}"
        return BoundFunction(context, title, self.function, self._called_for, self.parameters)

    def _assigned_attributes(self, context: BuildContext) -> set[str]:
        return self._bound(context).assigned

    def _compiled(self, context: BuildContext) -> engine.Compiled:
        bound = self._bound(context)
        context.may_disturb(bound.title)
        return bound.build(context, context.stream("rule"))


class Rule(CompiledOperation):
    """Calls `function(agent, world)` for every agent, compiled.

    `agent` has `.inventory` and `.prices` by product, and each numeric attribute by name. All may
    be assigned. `.index` is its position. `world` has `.step`, `.agents`, the mean holdings
    `.mean`, a market's `.closing_price`, each of `parameters` by name, and the random draws
    `.uniform(low, high)`, `.normal(mean, deviation)` and `.integer(count)`.

    A function is compiled once, whatever its parameters' values.
    """

    _called_for = "agent"

    def __init__(
        self, function: Callable[[Any, Any], object], *, parameters: Mapping[str, Any] | None = None
    ) -> None:
        self.function = checked_function(function, "agent", "world")
        self.parameters = checked_parameters(parameters)

    def _build(self, context: BuildContext) -> engine.Operation:
        return engine.Rule(self._compiled(context), None)


class PairRule(CompiledOperation):
    """Calls `function(one, other, world)` for every pair of a random matching.

    The arguments are as for `Rule`, and `network` is as for `Barter`. Either partner is as
    likely to come first.
    """

    _called_for = "pair"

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
        pairing = context.among_members(build_matching(context, self.network)[0])
        return engine.Rule(self._compiled(context), pairing)
