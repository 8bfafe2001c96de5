"""A choice among operations."""

from __future__ import annotations

from .._bridge.context import BuildContext
from .._core import engine
from .._support import checks
from .barter import Barter
from .base import Choice, Operation, choose_among


class BestOf(Operation):
    """Each agent does only the operation that gains it most (section 2 of the paper).

    A pair barters if that beats the best that each partner could do alone. Otherwise each does its
    own best operation, if that gains anything.

    Parameters
    ----------
    *operations : Produce, TradeAtRate or Barter
        At most one may be a `Barter`. A tie goes to the first.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> best = ww.BestOf(ww.Produce([ww.Recipe({0: 1.5}, 1)]), ww.Barter())
    >>> economy = ww.Economy(pair, [best], seed=1)
    >>> economy.step()
    >>> economy.history.trades.values
    array([0, 1])
    """

    def __init__(self, *operations: Choice) -> None:
        content = "operations with a gain: Barter, Produce and TradeAtRate"
        self.operations: tuple[Choice, ...] = checks.instances(
            "BestOf", operations, Choice, content
        )
        if not operations:
            raise ValueError("BestOf needs at least one operation")
        if sum(isinstance(operation, Barter) for operation in operations) > 1:
            raise ValueError("BestOf takes one Barter at most, as an agent meets one partner")

    @property
    def _has_network(self) -> bool:
        return any(operation._has_network for operation in self.operations)

    def _build(self, context: BuildContext) -> engine.Operation:
        barter_last = sorted(self.operations, key=lambda operation: operation._is_paired)
        return choose_among(barter_last, context, competing=True)
