"""A population, the operations that make up a step, and the history so far."""

import copy as copying
import json
import os
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from . import _checks as checks
from . import _spec, history
from ._layout import Layout, checked_options
from ._machine import usable_cores
from ._runner import Runner
from ._schedule import Periodic, progress_bar, run_in_batches
from .history import Segment
from .operations import Operation
from .population import Population

if TYPE_CHECKING:
    import xarray as xr

Path = str | os.PathLike[str]


class Economy:
    """Runs `operations` on `population`, in order, at every step.

    A `seed` fixes every bit of the result, whatever the threads or the CPU; without one, a seed
    is drawn and recorded. `threads` defaults to the usable cores. With `copy=False` the economy
    changes the given population instead of a copy, which halves the memory.

    >>> import whatbywhat as ww
    >>> population = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CobbDouglas())
    >>> economy = ww.Economy(population, [ww.Barter()], seed=1)
    >>> economy.run(5).trades.values[:3]
    array([0, 1, 1])
    >>> economy.population.inventories.round(3)
    array([[2.5, 2.5],
           [2.5, 2.5]])
    """

    def __init__(
        self,
        population: Population,
        operations: Sequence[Operation],
        *,
        seed: int | None = None,
        threads: int | None = None,
        copy: bool = True,
    ) -> None:
        checks.instance("population", population, Population, "a Population")
        self._operations: tuple[Operation, ...] = checks.instances(
            "operations", operations, Operation, "operations, such as Barter()"
        )
        self._seed = checks.seed_or_drawn(seed)
        self._threads = _checked_threads(threads)
        self._population = copying.copy(population) if checks.flag("copy", copy) else population
        self._stepping = self._warned = False
        self._parameters: str | None = None
        # A weak reference, so that a large economy is freed as soon as it is dropped.
        self._runner = Runner(
            self._population, self._operations, self._seed, self.threads, weakref.ref(self)
        )

    def __repr__(self) -> str:
        operations = ", ".join(type(operation).__name__ for operation in self._operations)
        return (
            f"<Economy at step {self.time:,}: {len(self._population):,} agents, "
            f"{len(self._population.products)} products, [{operations}], seed {self._seed}>"
        )

    @property
    def population(self) -> Population:
        return self._population

    @property
    def operations(self) -> tuple[Operation, ...]:
        return self._operations

    @property
    def seed(self) -> int:
        return self._seed

    @property
    def time(self) -> int:
        """The number of steps finished."""
        return self._runner.loop.time

    @property
    def threads(self) -> int:
        """The most threads that a step uses. Assign to change it."""
        return self._threads or usable_cores()

    @threads.setter
    def threads(self, threads: int | None) -> None:
        with self._between_steps():
            self._threads = _checked_threads(threads)
            self._runner.use_threads(self.threads, self.time)

    @property
    def history(self) -> "xr.Dataset":
        """Step 0, each `every`-th step, and the last."""
        with self._population._access.claim(write=self.time == 0):
            datasets = [
                history.to_dataset(layout, rows.copy()) for layout, rows in self._segments()
            ]
        dataset = history.joined(datasets, "step")
        dataset.attrs = history.provenance(self._seed) | {"parameters": self._describe()}
        return dataset

    def run(
        self,
        steps: int,
        *,
        every: int = 1,
        record: Sequence[str] | None = None,
        follow: ArrayLike | None = None,
        until_gain: float | None = None,
        progress: bool = False,
        checkpoint: Path | None = None,
        checkpoint_steps: int | None = None,
        checkpoint_seconds: float | None = None,
        snapshots: Path | None = None,
        snapshot_steps: int | None = None,
    ) -> "xr.Dataset":
        """Run `steps` more steps, and return the history so far.

        every
            Record the steps that are multiples of this, and the last.
        record, follow
            What to record beyond the default: any of "spreads", "pair_trades" and
            "recipe_shares", and the paths of the agents with these numbers. Both stay in force
            for later runs until they are given again.
        until_gain
            Stop early at equilibrium, when no allowed operation gains more than this. The
            history's `equilibrium` attribute is then 1, and 0 if the steps ran out first.
        progress
            Show a progress bar.
        checkpoint, checkpoint_steps, checkpoint_seconds
            Save to this file at the end, and at every so many steps or seconds.
        snapshots, snapshot_steps
            Write all agents to a netCDF file in this folder: at step 0, at every so many steps
            (by default `every`), and at the end.

        Ctrl-C stops between two steps. The history is kept, and the economy can go on.
        """
        steps, every = checks.integer("steps", steps, 0), checks.integer("every", every, 1)
        if until_gain is not None:
            until_gain = checks.number("until_gain", until_gain, checks.NOT_NEGATIVE)
        progress = checks.flag("progress", progress)
        layout = self._layout(record, follow)
        with self._between_steps():
            saving = _checkpoints(self._save, checkpoint, checkpoint_steps, checkpoint_seconds)
            streaming = self._snapshots(snapshots, snapshot_steps, every)
            self._runner.prepare(layout, steps, every)
            first_row = self._runner.recorder.kept
            for chore in streaming:  # also makes up for one that an interruption cut off
                chore.perform_if_due(self.time, last=False)
            with progress_bar(steps, "step", progress) as report:
                settled = run_in_batches(
                    self._runner, steps, every, until_gain, streaming + saving, report
                )
            self._runner.check_range()
        self._warn(first_row)
        dataset = self.history
        if until_gain is not None:
            dataset.attrs["equilibrium"] = int(settled)
        return dataset

    def step(self) -> None:
        """Run and record one step, without building the history."""
        self._advance(1, 1, self._runner.layout)
        if not self._warned:
            self._warn(self._runner.recorder.kept - 1)

    def save(self, path: Path) -> None:
        """Write a checkpoint. An earlier file at `path` is replaced only by a complete one."""
        with self._between_steps():
            self._save(path)

    @classmethod
    def load(
        cls,
        path: Path,
        *,
        functions: Sequence[Callable[..., Any]] = (),
        threads: int | None = None,
    ) -> Self:
        """Read a checkpoint, which goes on to the same bits as the economy that wrote it.

        A checkpoint holds no code. `functions` gives again that of a `CustomUtility`, and then
        those of the `Custom` operations in order.
        """
        from ._checkpoint import read_checkpoint

        threads = _checked_threads(threads)
        economy = cls.__new__(cls)
        read_checkpoint(
            path, functions, lambda state: economy.__setstate__(state | {"threads": threads})
        )
        return economy

    @contextmanager
    def _between_steps(self) -> Iterator[None]:
        with self._population._access.claim(write=True):
            if self._stepping:
                raise RuntimeError(
                    "an economy cannot be run, saved or copied from inside its own step; "
                    "use run(checkpoint=...), or call step() in a loop"
                )
            try:
                self._stepping = True
                yield
            finally:
                self._stepping = False

    def _advance(self, steps: int, every: int, layout: Layout) -> None:
        with self._between_steps():
            self._runner.prepare(layout, steps, every)
            run_in_batches(self._runner, steps, every, None, (), None)

    def _run_bare(self, steps: int, every: int, record: Any, follow: Any) -> Segment:
        """For a sweep: on one thread, and without the Dataset."""
        if self._runner.threads > 1:
            self.threads = 1
        self._advance(steps, every, self._layout(record, follow))
        self._runner.check_range()
        return self._runner.segments()[-1]

    def _segments(self) -> list[Segment]:
        if self.time == 0 and not self._stepping:
            self._runner.record_start(keep=False)
        return self._runner.segments()

    def _layout(self, record: Any, follow: Any) -> Layout:
        layout = self._runner.layout
        if record is not None:
            wanted = checked_options(record)
            if "recipe_shares" in wanted and not layout.recipes:
                raise ValueError("record asks for 'recipe_shares', but the economy has no Produce")
            layout = layout._replace(record=wanted)
        if follow is not None:
            agents = checks.positions("follow", follow, layout.agents).ravel().tolist()
            layout = layout._replace(follow=tuple(dict.fromkeys(agents)))
        return layout

    def _snapshots(self, folder: Path | None, steps: int | None, every: int) -> list[Periodic]:
        if folder is None:
            if steps is not None:
                raise ValueError("snapshot_steps needs snapshots, the folder to write to")
            return []
        from ._files.results import open_snapshot_folder, write_snapshot

        steps = every if steps is None else checks.integer("snapshot_steps", steps, 1)
        opened = open_snapshot_folder(folder, must_be_new=self.time == 0)

        def write() -> None:
            agents = self._population.to_dataset().assign_attrs(history.provenance(self._seed))
            write_snapshot(opened, self.time, agents)

        return [Periodic(write, steps)]

    def _warn(self, first_row: int) -> None:
        rows = self._runner.recorded()[first_row:]
        self._warned |= history.warn_of_roundoff(rows, stacklevel=3)
        self._warned |= history.warn_of_overflow(self._runner.layout, rows, stacklevel=3)

    def _describe(self) -> str:
        if self._parameters is None:
            specs = {"utility": self._population.utility, "operations": self._operations}
            encoded = {name: _spec.encode(spec, _spec.summarise) for name, spec in specs.items()}
            self._parameters = json.dumps({"agents": len(self._population)} | encoded)
        return self._parameters

    def _save(self, path: Path) -> None:
        from ._checkpoint import write_checkpoint

        write_checkpoint(path, self._state())

    def _state(self) -> dict[str, Any]:
        """Views of all that a restart needs."""
        return {
            "population": self._population,
            "operations": self._operations,
            "seed": self._seed,
            "threads": self._threads,
            "time": self.time,
            "state": self._runner.assembly.state,
            "segments": self._runner.segments(),
            "kept": self._runner.recorder.kept,
        }

    def __getstate__(self) -> dict[str, Any]:
        with self._between_steps():
            state = self._state()
            moving = {name: copying.deepcopy(state[name]) for name in ("state", "segments")}
            return state | moving | {"population": copying.copy(self._population)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Economy.__init__(
            self,
            state["population"],
            state["operations"],
            seed=state["seed"],
            threads=state["threads"],
            copy=False,
        )
        self._runner.restore(state["time"], state["state"], state["segments"], state["kept"])


def _checked_threads(threads: Any) -> int | None:
    return None if threads is None else checks.integer("threads", threads, 1, 4096)


def _checkpoints(
    save: Callable[[Path], None], path: Path | None, steps: int | None, seconds: float | None
) -> list[Periodic]:
    if path is None:
        if steps is not None or seconds is not None:
            raise ValueError("checkpoint_steps and checkpoint_seconds need checkpoint, the file")
        return []
    from ._files.atomic import require_writable

    if steps is not None:
        steps = checks.integer("checkpoint_steps", steps, 1)
    if seconds is not None:
        seconds = checks.number("checkpoint_seconds", seconds, checks.POSITIVE)
    require_writable(path)
    return [Periodic(lambda: save(path), steps, seconds)]
