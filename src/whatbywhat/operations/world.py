"""The user's rule for the world."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from .._bridge.context import BuildContext
from .._bridge.stages import ATTRIBUTES, RECORDS, Walk
from .._compiler.functions import checked_function, checked_parameters
from .._core import engine
from .rules import CompiledOperation


class WorldRule(CompiledOperation):
    """Compiles your function of the world, and calls it once in a step.

    Parameters
    ----------
    function : callable
        ``function(world)``, with the world of a `Rule`. Like a `TurnRule`, it may assign to the
        world's variables and to any agent, read whole columns, and call ``world.trade``.
    parameters : mapping, optional
        Numbers or arrays, which the function reads as ``world.<name>``.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def inflate(world):
    ...     world.price *= 1 + world.rate
    >>> people = ww.Population.from_attributes({"money": [1, 2]})
    >>> rule = ww.WorldRule(inflate, parameters={"rate": 0.5})
    >>> ww.Economy(people, [rule], world={"price": 1.0}).run(2).price.values
    array([1.  , 1.5 , 2.25])
    """

    _called_for, _visits_agents = "world", False

    def __init__(
        self, function: Callable[[Any], object], *, parameters: Mapping[str, Any] | None = None
    ) -> None:
        self.function = checked_function(function, "world")
        self.parameters = checked_parameters(parameters)

    def _build(self, context: BuildContext) -> engine.Operation:
        bound = self._bound(context)
        compiled = bound.build(context, context.stream("world"), Walk.NONE)
        if any(key.table in (ATTRIBUTES, RECORDS) for key in context.stage.access.writes_first):
            context.may_disturb(bound.title)
        return engine.WorldRule(compiled)
