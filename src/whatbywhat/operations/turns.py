"""The user's rule for one agent at a time."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from .._bridge.context import BuildContext
from .._bridge.declarations import FailureNote
from .._bridge.stages import Walk
from .._compiler.functions import checked_function, checked_parameters
from .._core import engine
from .._support import checks
from .._support.machine import require_memory
from .meetings import checked_attribute
from .rules import CompiledOperation
from .weighted_network import with_weights

_ORDERS = "shuffled", "fixed", "random"


class TurnRule(CompiledOperation):
    """Compiles your function, and calls it for one agent at a time.

    Each call sees what the earlier ones have done. It may change any agent, as in
    ``world.firms[k].stock -= 1``, and the world's variables, and may call ``world.trade``.

    Parameters
    ----------
    function : callable
        ``function(agent, world)``. It may assign to the agent's attributes, ``inventory`` and
        ``prices``, to those of any other agent, and to the world's variables.
    kind : str, optional
        The kind of agent that takes the turns. The default is the first.
    parameters : mapping, optional
        Numbers or arrays, which the function reads as ``world.<name>``.
    network : Network, graph or sparse matrix, optional
        The function can then loop over ``world.neighbours(agent)``, which gives each neighbour with
        the weight of its edge.
    order : str
        "shuffled" gives each agent one turn, in a fresh random order. "fixed" goes by position.
        "random" draws the agent of each turn anew, so some have several turns and others none.
    by : str, optional
        The name of an attribute. The agents go in its rising order, as it is when the rule begins,
        and ``order`` settles ties.
    turns : int, optional
        How many turns there are in random order. The default is the number of agents.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def take(agent, world):
    ...     agent.cake = min(2, world.cake)
    ...     world.cake -= agent.cake
    >>> queue = ww.Population.from_attributes({"age": [30, 10, 20], "cake": 0})
    >>> economy = ww.Economy(queue, [ww.TurnRule(take, by="age")], world={"cake": 3})
    >>> economy.step()
    >>> economy.population.attributes["cake"]
    array([0, 2, 1])
    """

    _called_for, _walks_network = "turn", True

    def __init__(
        self,
        function: Callable[[Any, Any], object],
        *,
        kind: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        network: Any = None,
        order: str = "shuffled",
        by: str | None = None,
        turns: int | None = None,
    ) -> None:
        self.function = checked_function(function, "agent", "world")
        self.kind = checks.kind_name("kind", kind)
        self.parameters = checked_parameters(parameters)
        self.network = with_weights(network)
        if not isinstance(order, str) or order not in _ORDERS:
            raise ValueError(f"order cannot be {order!r}; {checks.nearest(order, _ORDERS)}")
        self.order = str(order)
        self.by = checked_attribute("by", by)
        self.turns = None if turns is None else checks.integer("turns", turns, 0, 2**32 - 256)
        if turns is not None and order != "random":
            raise ValueError(f'turns is for order="random", as in {order} order each agent has one')

    def _build(self, context: BuildContext) -> engine.Operation:
        records, lacking, by, keys = context.records, engine.Failure(), self.by, None
        if by is not None:
            keys = records.axes.numbers("by must name", by)
            context.attribute(by, "reads_first")
            require_memory(32 * (self.turns or 0), "the order of the turns", "use fewer turns")
        order = engine.TurnOrder(
            engine.Ordering[f"{self.order.upper()}_ORDER"],
            context.acting,
            context.members,
            -1 if self.turns is None else self.turns,
            keys,
            context.stream("turns"),
        )
        title = self._bound(context).title

        def error() -> Exception | None:
            if not lacking.fault:
                return None
            who = records.describe_agent(lacking.agent)
            return ValueError(f"{title} at step {lacking.step} goes by {by}, but {who} has none")

        context.declare(FailureNote(error))
        return engine.TurnRule(self._compiled(context, Walk.TURNS), order, lacking)
