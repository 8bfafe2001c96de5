"""Gathers finished runs into one Dataset."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import history
from .._checks import Floats
from .._core import engine
from .._layout import Layout
from .._machine import require_memory
from .grid import Grid
from .job import Batch

if TYPE_CHECKING:
    import xarray as xr

_FAILURES_SHOWN = 5


class Collector:
    """Runs of one shape share an array. Its pages are taken only as they are written."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.groups: dict[tuple[Layout, bytes], tuple[Floats, list[int]]] = {}
        self.errors: dict[int, str] = {}

    def add(self, batch: Batch) -> None:
        for run, outcome in batch.items():
            if isinstance(outcome, str):
                self.errors[run] = outcome
                continue
            key = outcome.layout, outcome.rows[:, engine.Column.STEP].tobytes()
            if key not in self.groups:
                size = 2 * len(self.grid) * outcome.rows.nbytes
                remedy = "raise every, record less, or split the sweep"
                require_memory(size, f"the histories of {len(self.grid):,} runs", remedy)
                self.groups[key] = np.empty((len(self.grid), *outcome.rows.shape)), []
            rows, runs = self.groups[key]
            rows[run] = outcome.rows
            runs.append(run)

    def missing(self) -> list[int]:
        done = {run for _, runs in self.groups.values() for run in runs}
        return [run for run in range(len(self.grid)) if run not in done]

    def describe_failures(self) -> str:
        if not self.errors:
            return ""
        lines = [f"{len(self.errors):,} of {len(self.grid):,} runs failed:"]
        for run in sorted(self.errors)[:_FAILURES_SHOWN]:
            lines.append(f"  {self.grid.describe(run)}: {self.errors[run]}")
        if len(self.errors) > _FAILURES_SHOWN:
            lines.append(f"  and {len(self.errors) - _FAILURES_SHOWN:,} more")
        return "\n".join(lines)

    def warn_of_arithmetic(self, stacklevel: int) -> None:
        """Once for the sweep, as a single run would."""
        runs = [(key[0], rows[run]) for key, (rows, done) in self.groups.items() for run in done]
        any(history.warn_of_roundoff(rows, stacklevel + 2) for _, rows in runs)
        any(history.warn_of_overflow(layout, rows, stacklevel + 2) for layout, rows in runs)

    def dataset(self, settings: dict[str, Any]) -> "xr.Dataset":
        import xarray as xr

        grid, every_run = self.grid, range(len(self.grid))
        parts = []
        for (layout, _), (rows, runs) in sorted(self.groups.items(), key=lambda g: min(g[1][1])):
            chosen = np.unique(runs)
            held = rows if len(chosen) == len(rows) else rows[chosen]
            parts.append(history.to_dataset(layout, held, ("run",)).assign_coords(run=chosen))
        flat = history.joined(parts, "run").reindex(run=every_run, copy=False)
        flat["run_seed"] = "run", np.array([grid.seed_of(run) for run in every_run])
        flat["failed"] = "run", np.isin(every_run, list(self.errors))
        flat["error"] = "run", np.array([self.errors.get(run, "") for run in every_run], object)
        axes = grid.labels | {"replicate": list(range(grid.shape[-1]))}
        variables = {
            name: ((*axes, *v.dims[1:]), v.values.reshape(*grid.shape, *v.shape[1:]), v.attrs)
            for name, v in flat.data_vars.items()
        }
        attrs = history.provenance(grid.seed) | {"parameters": json.dumps(settings)}
        return xr.Dataset(variables, axes | dict(flat.drop_vars("run").coords), attrs)
