"""What a worker does. Runs travel as bare rows, as building a Dataset costs more than a run."""

import functools
import inspect
import zlib
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from .. import _checks as checks
from .. import _spec
from .._layout import checked_options
from ..economy import Economy
from ..history import Segment
from .grid import Grid

# For each run, its history or else the cause of its failure.
Batch = dict[int, Segment | str]


class Job:
    def __init__(
        self,
        factory: Any,
        parameters: Any,
        steps: Any,
        replicates: Any,
        seed: Any,
        every: Any = 1,
        record: Any = None,
        follow: Any = None,
    ) -> None:
        replicates = checks.integer("replicates", replicates, 1)
        self.grid = Grid(parameters, replicates, checks.valid_seed(seed))
        _require_fit(factory, self.grid)
        self.factory: Callable[..., Economy] = factory
        self.steps = checks.integer("steps", steps, 0)
        self.every = checks.integer("every", every, 1)
        self.record = None if record is None else checked_options(record)
        self.follow = None if follow is None else checks.positions("follow", follow, 2**31).tolist()

    def settings(self) -> dict[str, Any]:
        """What must stay the same for stored runs to belong to this sweep."""
        bound = self.factory.keywords if isinstance(self.factory, functools.partial) else {}
        return {
            "factory": _spec.function_name(self.factory),
            "arguments": {name: _summary(value) for name, value in sorted(bound.items())},
            "seed": self.grid.seed,
            "steps": self.steps,
            "every": self.every,
            "record": list(self.record or ()),
            "follow": self.follow,
        }

    def __call__(self, runs: Sequence[int]) -> tuple[Batch, float]:
        """The runs, and the seconds that they took."""
        batch: Batch = {}
        started = perf_counter()
        for run in runs:
            try:
                batch[run] = self._run(run, self.steps)
            except (Exception, SystemExit) as error:
                batch[run] = cause_of(error)
        return batch, perf_counter() - started

    def rehearse(self) -> None:
        """Raise what the first run would, unless the last can start: then the point is at fault."""
        try:
            self._run(len(self.grid) - 1, steps=0)
        except (ValueError, TypeError):
            self._run(0, steps=0)

    def _run(self, run: int, steps: int) -> Segment:
        economy = self.factory(seed=self.grid.seed_of(run), **self.grid.point(run))
        checks.instance("what the factory returns", economy, Economy, "an Economy")
        return economy._run_bare(steps, self.every, self.record, self.follow)


def cause_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _require_fit(factory: Any, grid: Grid) -> None:
    if not callable(factory):
        raise TypeError(f"factory must be a function, not {checks.brief(factory)}")
    signature, name = inspect.signature(factory), _spec.function_name(factory)
    accepted = signature.parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        for parameter in grid.labels.keys() - accepted.keys():
            hint = checks.nearest(parameter, accepted)
            raise TypeError(f"{name} has no parameter {parameter!r}; {hint}")
    try:
        signature.bind(seed=0, **grid.point(0))
    except TypeError as error:
        raise TypeError(f"{name} cannot be called as factory(seed=..., **point): {error}") from None


def _summary(value: Any) -> Any:
    """The same in every process, so an object without a plain form goes by its type."""
    if isinstance(value, _spec.Spec):
        return _summary(_spec.encode(value, _spec.summarise))
    if isinstance(value, np.ndarray | np.generic):
        return zlib.crc32(value.tobytes()) if value.ndim else _summary(value.item())
    if isinstance(value, list | tuple):
        return [_summary(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _summary(item) for key, item in value.items()}
    return value if isinstance(value, str | int | float | None) else type(value).__name__
