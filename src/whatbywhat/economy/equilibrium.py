"""Whether a quiet step, in which no operation gained more than the tolerance, is an equilibrium."""

import math
from collections.abc import Callable

from .._bridge.context import BuildContext
from .._bridge.declarations import Auction, Condition, Disturbance
from .._bridge.scope import Scope


class EquilibriumWatch:
    def __init__(self, context: BuildContext) -> None:
        self.disturbances = context.declared(Disturbance)
        self.conditions = context.declared(Condition)
        self.markets = [auction.scope for auction in context.declared(Auction)]
        self.last_quiet: tuple[int, float] | None = None  # the step, and the tolerance
        self.untried: list[Scope] = []  # of markets that have not opened since the quiet began
        self.doubt: Warning | None = None  # set once it is clear that this run cannot tell

    def is_reached(self, time: int, tolerance: float, could_gain: Callable[[], bool]) -> bool:
        """Call it after every quiet step. `could_gain` looks at the meetings not drawn."""
        coming = [(name, scope) for name, scope in self.disturbances if scope.acts_after(time)]
        if self.last_quiet != (time - 1, tolerance):
            self.untried = list(self.markets)
        self.last_quiet = time, tolerance
        self.untried = [scope for scope in self.untried if not scope.is_due(time)]
        if any(scope.is_due(time) for _, scope in self.disturbances):
            self.untried = list(self.markets)  # which may have closed before it acted
        if not all(condition.holds(time) for condition in self.conditions):
            return False
        if endless := [name for name, scope in coming if scope.end == math.inf]:
            self.doubt = RuntimeWarning(
                f"until_gain cannot tell an equilibrium while {endless[0]} may disturb the agents, "
                "so this run does all of its steps; end that operation with "
                "Scheduled(..., stop=...), or look at largest_gain in the history"
            )
        return not (coming or any(scope.acts_after(time) for scope in self.untried) or could_gain())
