"""Several rounds of some operations within one step."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from .._bridge.context import BuildContext
from .._bridge.declarations import AfterRun
from .._bridge.stages import Walk
from .._compiler.binding import bind
from .._compiler.functions import checked_function, first_line_of
from .._core import engine
from .._support import checks
from .._support.spec import function_name
from .base import Operation, checked_operations, flattened


class Repeat(Operation):
    """Runs some operations several times within a step, with fresh draws in each round.

    Parameters
    ----------
    operations : list
        They run in this order in each round.
    times : int
        The most rounds in a step.
    until : callable, optional
        ``until(world)`` is compiled, and sees what a `WorldRule` sees. No round follows one after
        which it is true. If the rounds run out first, the run ends with a warning.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def halve(world):
    ...     world.gap /= 2
    >>> rounds = ww.Repeat([ww.WorldRule(halve)], 20, until=lambda world: world.gap < 0.1)
    >>> people = ww.Population.from_attributes({"money": [1, 2]})
    >>> ww.Economy(people, [rounds], world={"gap": 1.0}).run(1).gap.values
    array([1.    , 0.0625])
    """

    _needs_products = _visits_agents = False

    def __init__(
        self,
        operations: Sequence[Operation],
        times: int,
        *,
        until: Callable[[Any], object] | None = None,
    ) -> None:
        self.operations = checked_operations(operations)
        self.times = checks.integer("times", times, 1, 2**40)
        self.until = None if until is None else checked_function(until, "world")
        if not self.operations:
            raise ValueError("operations is empty, so there is nothing to repeat")

    def _flattened(self) -> tuple[Operation, ...]:
        """Its own stage comes last, and decides whether another round follows."""
        return *flattened(self.operations), self

    def _build(self, context: BuildContext) -> engine.Operation:
        if self.until is None:
            context.acts(Walk.NONE)
            return engine.EndOfRound(self.times, None)
        built = engine.EndOfRound(self.times, build_test(context, self.until))
        until, times = self.until, self.times

        def warning() -> Warning | None:
            count, built.unsettled = built.unsettled, 0
            if not count:
                return None
            return RuntimeWarning(
                f"a Repeat did not settle: {function_name(until)} was still false after {times:,} "
                f"rounds at step {built.first_unsettled_step}, and {count:,} times in all; raise "
                f"times, or loosen until\n  {first_line_of(until)}"
            )

        context.declare(AfterRun(warning))
        return built


def build_test(context: BuildContext, until: Callable[[Any], object]) -> engine.Test:
    bound = bind(context, f"the condition {function_name(until)}", until, role="world", returns=())
    bound.settle_types()
    return engine.WorldRule(bound.build(context, context.stream("until"), Walk.NONE))
