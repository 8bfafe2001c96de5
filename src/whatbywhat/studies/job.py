"""A sweep as it was asked for, checked."""

import functools
import inspect
import os
import zlib
from typing import Any

import numpy as np

from .._support import checks, spec
from .._support.machine import require_memory
from ..economy.plan import RunPlan
from .grid import Grid
from .task import Cancellation, Factory, Task, perform_one

_LEAST_ENTRY_BYTES = 15 * 8  # with two products, and nothing more recorded
_RUN_BYTES = 100  # its seed, its flags and its place in the queue


class Job:
    def __init__(
        self, factory: Any, parameters: Any, replicates: Any, seed: Any, plan: RunPlan
    ) -> None:
        replicates = checks.integer("replicates", replicates, 1)
        self.grid, self.plan = Grid(parameters, replicates, checks.valid_seed(seed)), plan
        _require_fit(factory, self.grid)
        self.factory: Factory = factory
        self.cancellation = Cancellation()
        require_room(self.grid, _LEAST_ENTRY_BYTES * (1 + plan.steps // plan.every))

    def settings(self) -> dict[str, Any]:
        """What all of a folder's runs have in common."""
        bound = self.factory.keywords if isinstance(self.factory, functools.partial) else {}
        follow = self.plan.follow
        return {
            "factory": spec.function_name(self.factory),
            "arguments": {name: _summary(value) for name, value in sorted(bound.items())},
            "seed": self.grid.seed,
            "steps": self.plan.steps,
            "every": self.plan.every,
            "record": list(self.plan.record or ()),
            "follow": None if follow is None else list(follow),
        }

    def task(self, fingerprints: bool, steps: int | None = None) -> Task:
        """With `steps`, only the start of each run."""
        plan = self.plan if steps is None else self.plan._replace(steps=steps)
        built_twice = 0 if steps is None and self.grid.replicates > 1 else None
        return Task(plan, fingerprints, built_twice, os.getpid(), self.cancellation)

    def validate(self) -> None:
        """Raise what the first run would, unless the last can start: then the point is at fault."""
        task = self.task(fingerprints=False, steps=0)
        try:
            perform_one(self.factory, task, self.grid.run(len(self.grid) - 1))
        except (ValueError, TypeError):
            perform_one(self.factory, task, self.grid.run(0))


def require_room(grid: Grid, history_bytes: int) -> None:
    """Twice the histories, as the Dataset may need a copy."""
    size = len(grid) * (2 * history_bytes + _RUN_BYTES)
    remedy = "raise every, record less, or split the sweep"
    require_memory(size, f"the histories of {len(grid):,} runs", remedy)


def _require_fit(factory: Any, grid: Grid) -> None:
    if not callable(factory):
        raise TypeError(f"factory must be a function, not {checks.brief(factory)}")
    signature, name = inspect.signature(factory), spec.function_name(factory)
    accepted = signature.parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
    if not takes_any and (unknown := sorted(grid.labels.keys() - accepted.keys())):
        hint = checks.nearest(unknown[0], accepted)
        raise TypeError(f"{name} has no parameter {unknown[0]!r}; {hint}")
    try:
        signature.bind(seed=0, **grid.run(0).point)
    except TypeError as error:
        raise TypeError(f"{name} cannot be called as factory(seed=..., **point): {error}") from None


def _summary(value: Any) -> Any:
    """The same in every process, so an object without a plain form goes by its type."""
    if isinstance(value, spec.Spec):
        return _summary(spec.encode(value, spec.summarise))
    if isinstance(value, np.ndarray | np.generic):
        return zlib.crc32(value.tobytes()) if value.ndim else _summary(value.item())
    if isinstance(value, list | tuple):
        return [_summary(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _summary(item) for key, item in value.items()}
    return value if isinstance(value, str | int | float | None) else type(value).__name__
