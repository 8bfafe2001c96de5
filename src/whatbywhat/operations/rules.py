"""The user's own rules, compiled."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any, ClassVar

import numpy as np

from .._bridge.context import BuildContext, Execution
from .._bridge.declarations import FailureNote, Reference
from .._bridge.stages import Key, Walk
from .._compiler.binding import bind
from .._compiler.functions import checked_function, checked_parameters
from .._compiler.interface import Role
from .._compiler.users_function import UsersFunction
from .._core import engine
from .._support import checks
from .._support.products import Products
from .._support.spec import function_name
from .adjacency import Adjacency
from .base import Operation
from .meetings import build_matching, build_peers, checked_attribute, doubt_of_positions
from .network import as_graph
from .weighted_network import Network, with_weights


class CompiledOperation(Operation):
    _needs_python, _needs_products = True, False
    function: Callable[..., object]
    parameters: dict[str, Any] | None

    _called_for: ClassVar[Role]
    _walks_network: ClassVar[bool] = False  # its network is for `world.neighbours`

    def _bound(self, context: BuildContext) -> UsersFunction:
        if id(self) not in context.functions:
            title = f"the rule {function_name(self.function)}"
            network = vars(self)["network"] if self._walks_network else None
            how = {"role": self._called_for, "parameters": self.parameters, "network": network}
            context.functions[id(self)] = bind(context, title, self.function, **how)
        bound: UsersFunction = context.functions[id(self)]
        return bound

    def _settle_types(self, context: BuildContext) -> set[Key]:
        return self._bound(context).settle_types()

    def _assigns_anything(self, context: BuildContext) -> bool:
        return context.execution is Execution.PLAIN

    @property
    def _has_network(self) -> bool:
        return super()._has_network and not self._walks_network

    def _subject(self, products: Products) -> Hashable:
        return function_name(self.function)

    def _fingerprinted(self) -> dict[str, Any]:
        """Sweep folders of the first releases know all arrays of parameters as real."""
        arguments = super()._fingerprinted()
        if self.parameters:
            given = self.parameters.items()
            arguments["parameters"] = {n: 1.0 * v if np.ndim(v) else v for n, v in given}
        return arguments

    def _compiled(self, context: BuildContext, walk: Walk) -> engine.Compiled:
        bound = self._bound(context)
        context.may_disturb(bound.title)
        return bound.build(context, context.stream("rule"), walk)


class Rule(CompiledOperation):
    """Compiles your function, and calls it for every agent.

    It needs the extra ``compile``, unless the economy has ``compiled=False``. The manual's guide
    to rules says what a function may use.

    Parameters
    ----------
    function : callable
        ``function(agent, world)``. It may assign to ``agent.inventory`` and ``agent.prices``, which
        are by product, and to each numeric attribute by name. The world has the step, the mean
        holdings and random draws, among other things.
    parameters : mapping, optional
        Numbers or arrays, which the function reads as ``world.<name>``. New values of the same
        types need no new compilation.
    kind : str, optional
        The kind of agent that it acts on. The default is the first.
    network : Network, graph or sparse matrix, optional
        The function can then loop over ``world.neighbours(agent)``, which gives each neighbour
        with the weight of the edge that leads to it.

    Notes
    -----
    The function may read any agent, as in ``world.firms[k]``, and sees it as it was when the rule
    began. To change other agents, use a `TurnRule`.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def earn(agent, world):
    ...     agent.money *= 1 + world.interest
    >>> savers = ww.Population.from_attributes({"money": [100.0, 200.0]})
    >>> economy = ww.Economy(savers, [ww.Rule(earn, parameters={"interest": 0.5})])
    >>> economy.step()
    >>> economy.population.attributes["money"]
    array([150., 300.])
    """

    _called_for, _walks_network = "agent", True

    def __init__(
        self,
        function: Callable[[Any, Any], object],
        *,
        parameters: Mapping[str, Any] | None = None,
        kind: str | None = None,
        network: Any = None,
    ) -> None:
        self.function = checked_function(function, "agent", "world")
        self.parameters = checked_parameters(parameters)
        self.kind = checks.kind_name("kind", kind)
        self.network = with_weights(network)

    def _build(self, context: BuildContext) -> engine.Operation:
        return engine.Rule(self._compiled(context, Walk.EACH))


class PairRule(CompiledOperation):
    """Compiles your function, and calls it for every pair of a random matching.

    Parameters
    ----------
    function : callable
        ``function(one, other, world)``. It may assign to both agents' attributes, ``inventory`` and
        ``prices``, and draw from the world. Either partner is as likely to come first.
        ``world.trade(buyer, seller, product, amount, payment_product, payment)`` moves goods both
        ways, and counts as a barter in the history.
    parameters : mapping, optional
        Numbers or arrays, which the function reads as ``world.<name>``.
    network : graph, sparse matrix or array_like, optional
        Who can meet whom, as a networkx graph, a SciPy sparse matrix or a list of edges. By default
        anybody may meet anybody.
    within : str, optional
        The name of an attribute. Only agents with the same value then meet.
    kind : str, optional
        The kind of agent that it acts on. The default is the first.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def share(one, other, world):
    ...     one.money = other.money = (one.money + other.money) / 2
    >>> people = ww.Population.from_attributes({"money": [0.0, 8.0]})
    >>> economy = ww.Economy(people, [ww.PairRule(share)])
    >>> economy.step()
    >>> economy.population.attributes["money"]
    array([4., 4.])
    """

    _called_for = "pair"

    def __init__(
        self,
        function: Callable[[Any, Any, Any], object],
        *,
        parameters: Mapping[str, Any] | None = None,
        network: Any = None,
        within: str | None = None,
        kind: str | None = None,
    ) -> None:
        self.function = checked_function(function, "one", "other", "world")
        self.parameters = checked_parameters(parameters)
        self.network = None if network is None else as_graph(network)
        self.within = checked_attribute("within", within)
        self.kind = checks.kind_name("kind", kind)

    def _build(self, context: BuildContext) -> engine.Operation:
        pairing, _ = build_matching(context, self.network, self.within)
        return engine.PairRule(self._compiled(context, Walk.PAIRS), pairing)


class PeerRule(CompiledOperation):
    """Compiles your function, and calls it for every agent, who looks at one other.

    By default the peer is a random other agent. An agent with no peer sits out.

    Parameters
    ----------
    function : callable
        ``function(agent, peer, world)``. It may assign to the agent's attributes, ``inventory`` and
        ``prices``, and draw from the world. The peer is read-only, and is as it was when the rule
        began.
    parameters : mapping, optional
        Numbers or arrays, which the function reads as ``world.<name>``.
    network : graph, sparse matrix or array_like, optional
        A networkx graph, a SciPy sparse matrix or a list of edges, in which the peer is a random
        neighbour. With a `Network`, it is drawn along the agent's outgoing edges, by their weights.
    within : str, optional
        The name of an attribute. The peer has the same value of it.
    partner : str, optional
        The name of an attribute that holds the peer's position, or -1 for nobody.
    kind : str, optional
        The kind of agent that it acts on. The default is the first.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def copy(agent, peer, world):
    ...     agent.opinion = peer.opinion
    >>> people = ww.Population.from_attributes({"opinion": [1, 2, 3], "idol": [2, 0, -1]})
    >>> economy = ww.Economy(people, [ww.PeerRule(copy, partner="idol")])
    >>> economy.step()
    >>> economy.population.attributes["opinion"]
    array([3, 1, 3])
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
        kind: str | None = None,
    ) -> None:
        self.function = checked_function(function, "agent", "peer", "world")
        self.parameters = checked_parameters(parameters)
        is_weighted = isinstance(network, Network | Adjacency)
        self.network = network if network is None or is_weighted else as_graph(network)
        self.within = checked_attribute("within", within)
        self.kind = checks.kind_name("kind", kind)
        self.partner = checked_attribute("partner", partner)
        if partner is not None and (network is not None or within is not None):
            raise ValueError("partner says who the peer is, so leave out network and within")

    def _build(self, context: BuildContext) -> engine.Operation:
        if self.partner is None:
            peers = build_peers(context, self.network, self.within)
        else:
            peers = self._named_peers(context, self.partner)
        return engine.PeerRule(self._compiled(context, Walk.ALL), peers)

    def _named_peers(self, context: BuildContext, partner: str) -> engine.Peers:
        records, failure = context.records, engine.Failure()
        named = records.axes.numbers("partner must name", partner)
        context.attribute(partner)
        context.declare(Reference(context.kind.name, partner, context.kind.name))

        def complaint(agent: int, when: str = "") -> Exception:
            return ValueError(
                f"the rule {function_name(self.function)}{when} finds {partner} = "
                f"{failure.value if when else named[agent]:g} for {records.describe_agent(agent)}, "
                f"but positions are 0 to {len(records) - 1}, or -1 for nobody"
            )

        is_fixed = partner not in context.kind.assigned and context.scope.group is None

        def check_positions() -> None:
            if is_fixed:
                is_wrong = (named < engine.NO_PEER) | (named >= len(records)) | (named % 1 > 0)
                if is_wrong.any():
                    raise complaint(int(is_wrong.argmax()))
            if doubt := doubt_of_positions(records.axes, partner):
                warnings.warn(doubt, RuntimeWarning, stacklevel=2)

        context.check_values(check_positions)
        context.declare(
            FailureNote(
                lambda: (
                    complaint(failure.agent, f" at step {failure.step}") if failure.fault else None
                )
            )
        )
        return engine.NamedPeers(named, failure)
