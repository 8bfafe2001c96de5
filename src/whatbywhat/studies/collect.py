"""Gathers finished runs into one Dataset."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.checks import Floats
from ..economy.notes import Notes
from ..history.dataset import new_dataset, provenance, unpacked
from ..history.schema import STEP_COLUMN, Segment, is_laid_out_as, union, widen_into
from ..history.warnings import arithmetic_warnings
from .outcomes import NotNumbers, cause_of
from .performing import Batch, Finished
from .request import SweepRequest, require_room

if TYPE_CHECKING:
    import xarray as xr

_FAILURES_SHOWN = 5


class Collector:
    """Runs that are shaped like the first to arrive share an array, which becomes the result."""

    def __init__(self, request: SweepRequest) -> None:
        self.request, self.grid = request, request.grid
        self.has_outcomes = bool(request.experiment.outcomes)
        self.settled_steps = np.full(len(self.grid), np.nan)
        self.noted: dict[type, Warning] = {}  # one of each kind
        self.notes: Notes = {}
        self.usual: Segment | None = None
        self.usual_steps = b""
        self.unusual: dict[int, Segment] = {}
        self.errors: dict[int, str] = {}
        self.is_done = np.zeros(len(self.grid), dtype=bool)
        self.seeds = np.zeros(len(self.grid), dtype=np.uint64)  # the economies' own
        self.has_drawn_seeds = self.has_other_chance = False

    def add(self, batch: Batch) -> None:
        for run, result in batch.items():
            if isinstance(result, str):
                self.errors[run] = result
            else:
                self._add_finished(run, result)
        if self.usual is None and len(self.errors) >= min(_FAILURES_SHOWN, len(self.grid)):
            kinds = {cause.partition(": ")[0] for cause in self.errors.values()}
            if kinds == {NotNumbers.__name__}:
                raise TypeError(self.errors[min(self.errors)].partition(": ")[2])

    def _add_finished(self, run: int, result: Finished) -> None:
        schema, entries = segment = result.segment
        if self.usual is None:
            require_room(self.grid, entries.nbytes)
            self.usual = Segment(schema, np.empty((len(self.grid), *entries.shape)))
            self.usual_steps = segment.steps.tobytes()
        if schema == self.usual.schema and segment.steps.tobytes() == self.usual_steps:
            self.usual.entries[run] = entries
        else:
            try:
                union(self.usual.schema, schema)
            except ValueError as error:  # a number in one run, and a vector in another
                self.errors[run] = cause_of(error)
                return
            self.unusual[run] = segment
        if result.settled_step is not None:
            self.settled_steps[run] = result.settled_step
        for warning in result.warnings:
            self.noted.setdefault(type(warning), warning)
        self.notes.update(result.notes or {})
        self.is_done[run] = True
        self.seeds[run] = run if result.seed is None else result.seed
        self.has_drawn_seeds |= result.seed is None
        self.has_other_chance |= not result.is_repeatable

    def missing(self) -> list[int]:
        return np.flatnonzero(~self.is_done).tolist()

    def warnings(self) -> list[Warning]:
        """Once for the sweep, as a single run would give them. If all runs failed, it raises."""
        if self.usual is None:
            raise RuntimeError(self._describe_failures())
        messages = [self._describe_failures(), self._describe_seeds()]
        self.usual.entries[~self.is_done] = np.nan
        self.usual.entries[list(self.unusual)] = np.nan
        by_kind = self.noted
        for segment in () if self.has_outcomes else [self.usual, *self.unusual.values()]:
            by_kind = {type(warning): warning for warning in arithmetic_warnings(segment)} | by_kind
        return [*(RuntimeWarning(message) for message in messages if message), *by_kind.values()]

    def _describe_failures(self) -> str:
        if not self.errors:
            return ""
        lines = [f"{len(self.errors):,} of {len(self.grid):,} runs failed:"]
        for run in sorted(self.errors)[:_FAILURES_SHOWN]:
            lines.append(f"  {self.grid.describe(run)}: {self.errors[run]}")
        if len(self.errors) > _FAILURES_SHOWN:
            lines.append(f"  and {len(self.errors) - _FAILURES_SHOWN:,} more")
        return "\n".join(lines)

    def _describe_seeds(self) -> str:
        remedy = "pass the factory's seed on, as in Economy(..., seed=seed)"
        if self.has_drawn_seeds:
            return (
                f"the factory's economies drew their own seeds, so run_seed repeats none; {remedy}"
            )
        points = np.flatnonzero(self.is_done) // self.grid.replicates
        pairs = np.column_stack([points.astype(np.uint64), self.seeds[self.is_done]])
        if len(np.unique(pairs, axis=0)) < len(pairs):
            return f"replicates have the same seed, so they are not independent; {remedy}"
        if self.has_other_chance:
            return (
                "the factory builds different economies from one seed, so runs cannot be repeated, "
                "and workers may repeat each other's draws; draw from np.random.default_rng(seed)"
            )
        return ""

    def _segment_of(self, run: int) -> Segment:
        assert self.usual is not None
        return self.unusual.get(run) or Segment(self.usual.schema, self.usual.entries[run])

    def _all_entries(self) -> tuple[Segment, Floats]:
        """(runs, steps, columns), with NaN for what a run lacks, and those steps."""
        assert self.usual is not None
        steps = np.frombuffer(self.usual_steps)
        if not self.unusual and is_laid_out_as(self.usual.schema, union(self.usual.schema)):
            self.usual.entries[~self.is_done] = np.nan
            return Segment(union(self.usual.schema), self.usual.entries), steps
        segments = {run: self._segment_of(run) for run in np.flatnonzero(self.is_done).tolist()}
        schema = union(*dict.fromkeys(segment.schema for segment in segments.values()))
        steps = np.unique(np.concatenate([steps, *(part.steps for part in self.unusual.values())]))
        require_room(self.grid, 8 * len(steps) * schema.width // 2)
        entries = np.full((len(self.grid), len(steps), schema.width), np.nan)
        for run, segment in segments.items():
            widened = np.empty((len(segment.entries), schema.width))
            widen_into(widened, schema, segment)
            entries[run, np.searchsorted(steps, widened[:, STEP_COLUMN])] = widened
        return Segment(schema, entries), steps

    def dataset(self) -> "xr.Dataset":
        grid, every_run = self.grid, range(len(self.grid))
        dims, ((schema, entries), steps) = tuple(grid.axes), self._all_entries()
        entries = entries.reshape(*grid.shape, *entries.shape[1:])
        variables, coordinates = unpacked(Segment(schema, entries), steps, dims)
        for name, note in self.notes.items():
            if name in variables:
                variables[name][2].update(note)
        if self.has_outcomes:
            del coordinates["step"]
            for name, (own, values, notes) in variables.items():
                variables[name] = (*dims, *own[len(dims) + 1 :]), values.squeeze(len(dims)), notes

        def by_run(values: Any, dtype: Any = None) -> Any:
            return dims, np.array(values, dtype).reshape(grid.shape)

        variables["failed"] = by_run(~self.is_done)
        variables["error"] = by_run([self.errors.get(run, "") for run in every_run], object)
        # Python's integers: `where` would round NumPy's, and `sel(drop=True)` drop a coordinate.
        variables["run_seed"] = by_run([grid.seed_of(run) for run in every_run], object)
        if self.request.experiment.plan.may_end_early:
            variables["settled_step"] = by_run(self.settled_steps)
        if not self.has_outcomes and (numeraires := self._numeraires()):
            shown = dict(zip(schema.labels("product"), coordinates["product"], strict=True))
            coordinates["numeraire"] = by_run([shown[label] for label in numeraires])
        for named in (variables, coordinates):
            for name in named.keys() & grid.labels.keys():
                named[f"recorded_{name}"] = named.pop(name)
        attributes = provenance(grid.seed) | {"parameters": json.dumps(self.request.settings())}
        return new_dataset(variables, grid.coordinates() | coordinates, attributes)

    def _numeraires(self) -> list[Any]:
        """By run, the product that its prices are in. Empty if all runs have the same products."""
        assert self.usual is not None
        usual = self.usual.schema.labels("product")
        own = {run: segment.schema.labels("product") for run, segment in self.unusual.items()}
        if all(products == usual for products in own.values()):
            return []
        first = own.get(int(self.is_done.argmax()), usual)  # stands in for failed runs
        return [
            (own.get(run, usual) if done else first)[0] for run, done in enumerate(self.is_done)
        ]
