"""The user's own part of a step."""

from collections.abc import Callable
from typing import Any

from .. import _checks as checks
from .._assembly import Assembly
from .._core import engine
from .base import Operation


class Custom(Operation):
    """Calls `function(economy)`: a tax, a policy, a probe.

    It may read the population and assign to its inventories and prices. `economy.time` is the
    number of steps finished before this one. If it raises, the step is undone.
    """

    def __init__(self, function: Callable[[Any], object]) -> None:
        if not callable(function):
            raise TypeError(f"function must be callable, not {checks.brief(function)}")
        self.function = function

    def _kernel(self, assembly: Assembly) -> engine.Operation:
        assembly.calls_python = True
        economy = assembly.economy
        return engine.Callback(lambda: self.function(economy()))
