"""The user's own rules, compiled."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.declarations import FailureNote
from .._compiler.binding import BoundFunction
from .._compiler.functions import checked_function, checked_parameters
from .._compiler.interface import Role
from .._core import engine
from .._support.spec import function_name
from .base import Operation
from .meetings import build_matching, build_peers, checked_attribute
from .network import as_network


class CompiledOperation(Operation):
    _needs_python, _needs_products = True, False
    function: Callable[..., object]
    parameters: dict[str, Any] | None

    _called_for: ClassVar[Role]

    def _bound(self, context: BuildContext) -> BoundFunction:
        title = f"the rule {function_name(self.function)}"
        return BoundFunction(context, title, self.function, self._called_for, self.parameters)

    def _assigned_attributes(self, context: BuildContext) -> set[str]:
        return self._bound(context).assigned

    def _fingerprinted(self) -> dict[str, Any]:
        """Sweep folders of the first releases know all arrays of parameters as real."""
        arguments = super()._fingerprinted()
        if self.parameters:
            given = self.parameters.items()
            arguments["parameters"] = {n: 1.0 * v if np.ndim(v) else v for n, v in given}
        return arguments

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
        return engine.Rule(self._compiled(context))


class PairRule(CompiledOperation):
    """Calls `function(one, other, world)` for every pair of a random matching.

    The arguments are as for `Rule`, and `network` and `within` are as for `Barter`. Either partner
    is as likely to come first. `world.trade(buyer, seller, product, amount, payment_product,
    payment)` moves goods both ways, and counts as a barter in the history.
    """

    _called_for = "pair"

    def __init__(
        self,
        function: Callable[[Any, Any, Any], object],
        *,
        parameters: Mapping[str, Any] | None = None,
        network: Any = None,
        within: str | None = None,
    ) -> None:
        self.function = checked_function(function, "one", "other", "world")
        self.parameters = checked_parameters(parameters)
        self.network = None if network is None else as_network(network)
        self.within = checked_attribute("within", within)

    def _build(self, context: BuildContext) -> engine.Operation:
        pairing, _ = build_matching(context, self.network, self.within)
        return engine.PairRule(self._compiled(context), pairing)


class PeerRule(CompiledOperation):
    """Calls `function(agent, peer, world)` for every agent, who looks at one other.

    `peer` is read-only, and is as it was when the rule began. It is a random other agent, or a
    neighbour in `network`, or one with the same value of the attribute `within`. Or else it is the
    agent whose position stands in the attribute `partner`, where -1 stands for nobody. An agent
    with no peer sits out.
    """

    _called_for = "peer"

    def __init__(
        self,
        function: Callable[[Any, Any, Any], object],
        *,
        parameters: Mapping[str, Any] | None = None,
        network: Any = None,
        within: str | None = None,
        partner: str | None = None,
    ) -> None:
        self.function = checked_function(function, "agent", "peer", "world")
        self.parameters = checked_parameters(parameters)
        self.network = None if network is None else as_network(network)
        self.within = checked_attribute("within", within)
        self.partner = checked_attribute("partner", partner)
        if partner is not None and (network is not None or within is not None):
            raise ValueError("partner says who the peer is, so leave out network and within")

    def _build(self, context: BuildContext) -> engine.Operation:
        if self.partner is None:
            peers = build_peers(context, self.network, self.within)
        else:
            peers = self._named_peers(context, self.partner)
        return engine.PeerRule(self._compiled(context), peers)

    def _named_peers(self, context: BuildContext, partner: str) -> engine.Peers:
        records, failure = context.records, engine.Failure()
        named = records.axes.numbers("partner must name", partner)

        def complaint(agent: int, when: str = "") -> Exception:
            return ValueError(
                f"the rule {function_name(self.function)}{when} finds {partner} = "
                f"{failure.value if when else named[agent]:g} for {records.describe_agent(agent)}, "
                f"but positions are 0 to {len(records) - 1}, or -1 for nobody"
            )

        if partner not in context.assigned and context.scope.group is None:
            is_wrong = (named < engine.NO_PEER) | (named >= len(records)) | (named % 1 > 0)
            if is_wrong.any():
                raise complaint(int(is_wrong.argmax()))
        context.declare(
            FailureNote(
                lambda: (
                    complaint(failure.agent, f" at step {failure.step}") if failure.fault else None
                )
            )
        )
        return engine.NamedPeers(named, failure)
