"""The user's own part of a step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._bridge.context import BuildContext
from .._bridge.declarations import PythonCall
from .._bridge.stages import EVERYTHING, Walk
from .._core import engine
from .._support import checks
from .base import Operation


class Custom(Operation):
    """Calls a plain Python function once in a step. It is slower than a `Rule`.

    Parameters
    ----------
    function : callable
        ``function(economy)`` may read the economy. It may assign to the population's inventories
        and prices, to its attributes and to the world's variables, which keep their types.
        ``economy.time`` is the number of steps finished before this one. If it raises, the step is
        undone.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def level(economy):
    ...     economy.world["most"] = economy.population.attributes["money"].max()
    ...     economy.population.attributes["money"] = economy.world["most"]
    >>> people = ww.Population.from_attributes({"money": [1.0, 4.0]})
    >>> economy = ww.Economy(people, [ww.Custom(level)], world={"most": 0.0})
    >>> economy.step()
    >>> economy.population.attributes["money"]
    array([4., 4.])
    """

    _needs_python, _needs_products = True, False

    def __init__(self, function: Callable[[Any], object]) -> None:
        self.function = checks.function("function", function)

    def _assigns_anything(self, context: BuildContext) -> bool:
        return True

    def _build(self, context: BuildContext) -> engine.Operation:
        if context.scope.group is not None:
            raise ValueError("Custom sees the whole economy, so it cannot be scheduled for a group")
        context.declare(PythonCall(context.scope))
        context.may_disturb("Custom")
        context.acts(Walk.NONE, reads_first=EVERYTHING, writes_first=EVERYTHING)
        economy = context.economy
        return engine.Callback(lambda: self.function(economy()))
