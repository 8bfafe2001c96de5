"""A sweep as it was asked for, checked."""

import functools
import os
import zlib
from typing import Any

import numpy as np

from .._support import checks, spec
from .._support.fingerprint import fingerprint
from .._support.frames import as_pandas
from .._support.machine import require_memory
from ..economy.plan import RunPlan
from ..economy.reuse import ModelCache
from ..measures import measures_wealth
from .grid import Grid, Points
from .outcomes import checked_outcomes, gini
from .performing import Cancellation, Experiment, Task, perform_one

_LEAST_ENTRY_BYTES = 2 * 8  # the step, and one variable
_RUN_BYTES = 100  # its seed, its flags and its place in the queue


class SweepRequest:
    def __init__(
        self,
        factory: Any,
        parameters: Any,
        *,
        seed: Any,
        replicates: Any = 1,
        outcomes: Any = None,
        common_seeds: Any = False,
        **run_options: Any,
    ) -> None:
        plan, outcomes = RunPlan.checked(**run_options), checked_outcomes(outcomes)
        parameters = as_pandas(parameters)
        self.grid = (Points if hasattr(parameters, "iloc") and parameters.ndim == 2 else Grid)(
            parameters,
            checks.integer("replicates", replicates, 1),
            checks.valid_seed(seed),
            checks.flag("common_seeds", common_seeds),
        )
        _require_fit(factory, self.grid)
        record = plan.record or ()
        if "trade_log" in record:
            raise ValueError("a sweep cannot return trade logs; repeat one run from its run_seed")
        if clashes := sorted(outcomes.keys() & self.grid.labels.keys()):
            raise ValueError(f"{clashes[0]!r} names both a parameter and an outcome")
        if gini in outcomes.values() and not any(map(measures_wealth, record)):
            plan = RunPlan.checked(**plan.options() | {"record": (*record, "inequality")})
        own = [measure for measure in record if not isinstance(measure, str)]
        mark = fingerprint(outcomes, plan.record) if outcomes or own else ""
        mark += "" if plan.until is None else fingerprint(plan.until)
        self.experiment, self.cancellation = (
            Experiment(factory, plan, outcomes, mark),
            Cancellation(),
        )
        entries = 1 if plan.may_end_early else 1 + plan.steps // plan.every
        require_room(self.grid, 8 * len(outcomes) or _LEAST_ENTRY_BYTES * entries)

    def settings(self) -> dict[str, Any]:
        """What all of a folder's runs have in common. What format 1 lacks is None by default."""
        factory, plan, outcomes, _ = self.experiment
        bound = factory.keywords if isinstance(factory, functools.partial) else {}
        # Outcomes may change from call to call, and with them what they need to have recorded.
        record = [] if outcomes else [_setting(item) for item in plan.record or ()]
        return {
            "factory": spec.function_name(factory),
            "arguments": {name: _summary(value) for name, value in sorted(bound.items())},
            "seed": self.grid.seed,
            "steps": plan.steps,
            "every": plan.every,
            "record": record,
            "follow": None if plan.follow is None else list(plan.follow),
            "by": plan.by,
            "until_gain": plan.until_gain,
            "until": plan.until and spec.function_name(plan.until),
            "common_seeds": self.grid.common_seeds or None,
        }

    def task(self, fingerprints: bool, first_steps: int | None = None) -> Task:
        built_twice = 0 if first_steps is None and self.grid.replicates > 1 else None
        return Task(first_steps, fingerprints, built_twice, os.getpid(), self.cancellation)

    def validate(self) -> None:
        """Raise what the first run would, unless the last can start: then the point is at fault.
        This also compiles the model's rules, which workers that are forked later inherit."""
        task = self.task(fingerprints=False, first_steps=0)
        try:
            perform_one(self.experiment, task, self.grid.run(len(self.grid) - 1), ModelCache())
        except (ValueError, TypeError):
            perform_one(self.experiment, task, self.grid.run(0), ModelCache())


def _setting(measure: Any) -> Any:
    return measure if isinstance(measure, str) else getattr(measure, "name", repr(measure))


def require_room(grid: Grid, history_bytes: int) -> None:
    """Twice the histories, as the Dataset may need a copy."""
    size = len(grid) * (2 * history_bytes + _RUN_BYTES)
    remedy = "ask for outcomes, raise every, record less, or split the sweep"
    require_memory(size, f"the histories of {len(grid):,} runs", remedy)


def _require_fit(factory: Any, grid: Grid) -> None:
    if not callable(factory):
        raise TypeError(f"factory must be a function, not {checks.brief(factory)}")
    signature, name = spec.signature_of(factory), spec.function_name(factory)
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
