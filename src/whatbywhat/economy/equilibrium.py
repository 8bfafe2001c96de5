"""Whether a quiet step, in which no operation gained more than the tolerance, is an equilibrium."""

import math
from collections.abc import Callable

from .._bridge.context import BuildContext, Scope


class EquilibriumWatch:
    def __init__(self, context: BuildContext) -> None:
        self.context = context
        self.last_quiet: tuple[int, float] | None = None  # the step, and the tolerance
        self.untried: list[Scope] = []  # of markets that have not opened since the quiet began
        self.doubt: Warning | None = None  # set once it is clear that this run cannot tell

    def is_reached(self, time: int, tolerance: float, could_gain: Callable[[], bool]) -> bool:
        """Call it after every quiet step. `could_gain` looks at the meetings not drawn."""
        context = self.context
        coming = [(name, scope) for name, scope in context.disturbances if scope.acts_after(time)]
        if self.last_quiet != (time - 1, tolerance):
            self.untried = list(context.markets)
        self.last_quiet = time, tolerance
        self.untried = [scope for scope in self.untried if not scope.is_due(time)]
        if any(scope.is_due(time) for _, scope in context.disturbances):
            self.untried = list(context.markets)  # which may have closed before it acted
        if not all(holds(time) for holds in context.equilibrium_conditions):
            return False
        if endless := [name for name, scope in coming if scope.end == math.inf]:
            self.doubt = RuntimeWarning(
                f"until_gain cannot tell an equilibrium while {endless[0]} may disturb the agents, "
                "so this run does all of its steps; end that operation with "
                "Scheduled(..., stop=...), or look at largest_gain in the history"
            )
        return not (coming or any(scope.acts_after(time) for scope in self.untried) or could_gain())
