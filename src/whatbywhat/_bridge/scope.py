"""When and on whom an operation acts."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import engine

NEVER = 2**62  # the stop of a schedule that has none


class Group:
    """The `candidates` who pass the `tests`. Each of those is an attribute that rules change, some
    of its values, and whether a member has one of them."""

    def __init__(
        self, candidates: NDArray[np.uint32], tests: list[tuple[NDArray[Any], NDArray[Any], bool]]
    ) -> None:
        self.candidates, self.tests = candidates, tests
        self.members = engine.Members(candidates, tests)


class Scope(NamedTuple):
    """When and on whom the operation that is being built acts."""

    schedules: tuple[range, ...] = ()  # it runs at the steps that are in all of them
    group: Group | None = None  # None for all agents

    @property
    def end(self) -> float:
        return min((steps.stop for steps in self.schedules if steps.stop < NEVER), default=math.inf)

    def is_due(self, step: int) -> bool:
        return all(step in steps for steps in self.schedules)

    def acts_after(self, time: int) -> bool:
        return self.next_step(time) < math.inf

    def next_step(self, time: int) -> float:
        """No earlier step after `time` is due."""
        step: float = time + 1
        for steps in self.schedules:
            later = steps[max(0, -((steps.start - time - 1) // steps.step)) :]
            step = max(step, later.start if later else math.inf)
        return step
