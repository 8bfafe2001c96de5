"""A run's observers: its checkpoints, its snapshots and its progress bar."""

import errno
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import perf_counter
from typing import Any

from .._files.atomic import FileInUse, PathLike, remove_drafts, require_writable, spare_path
from .._files.lock import writing_to
from .._files.results import last_snapshot, snapshot_path, write_dataset
from .._support.progress_bar import progress_bar
from ..history.dataset import provenance
from .batches import Observer
from .checkpoint import write_checkpoint
from .lineage import format_1_name
from .plan import RunPlan
from .runner import Runner


class Checkpoints(Observer):
    def __init__(self, runner: Runner, path: PathLike, plan: RunPlan) -> None:
        require_writable(path)
        self.runner, self.path = runner, path
        self.steps, self.seconds = plan.checkpoint_steps, plan.checkpoint_seconds
        self.written_at, self.has_left_spare = perf_counter(), False

    def after_batch(self, time: int, is_last: bool) -> None:
        by_steps = self.steps is not None and time % self.steps == 0
        by_clock = self.seconds is not None and perf_counter() - self.written_at >= self.seconds
        if is_last or by_steps or by_clock:
            self._write()
            self.written_at = perf_counter()

    def _write(self) -> None:
        """Somebody who looks at the last checkpoint must not end the run."""
        try:
            write_checkpoint(self.path, self.runner)
        except FileInUse as error:
            self.has_left_spare = True
            message = f"the checkpoint {self.path} was not replaced: {error.strerror}"
            warnings.warn(message, RuntimeWarning, stacklevel=6)
        else:
            if self.has_left_spare:
                self.has_left_spare = False
                with suppress(OSError):
                    spare_path(self.path).unlink()


class Snapshots(Observer):
    """A folder only ever holds one run's, so it is enough to look at its latest."""

    steps: int

    def __init__(self, runner: Runner, folder: Path, plan: RunPlan) -> None:
        self.runner, self.folder, self.steps = runner, folder, plan.snapshot_steps or plan.every
        require_writable(snapshot_path(folder, runner.time))
        remove_drafts(folder)
        runner.note_edits()
        lineage = runner.lineage
        self.name = lineage.name or runner.fingerprint()
        if latest := last_snapshot(folder):
            step, attributes = latest
            name = attributes.get("run") or format_1_name(attributes.get("seed", -1))
            if not (lineage.owns(name, step) or (name == self.name and runner.time)):
                advice = "it holds another run's snapshots; use another folder"
                raise FileExistsError(errno.EEXIST, advice, str(folder))
        lineage.name = self.name

    def before_run(self) -> None:
        """Write the one of step 0, or one that an interruption cut off."""
        if not snapshot_path(self.folder, self.runner.time).exists():
            self.after_batch(self.runner.time, is_last=False)

    def after_batch(self, time: int, is_last: bool) -> None:
        if is_last or time % self.steps == 0:
            self.runner.check_range()
            agents = _all_kinds(self.runner).expand_dims(step=[time])
            agents.attrs = provenance(self.runner.seed) | {"run": self.name}
            write_dataset(snapshot_path(self.folder, time), agents)
            self.runner.lineage.last_steps[self.name] = time


def _all_kinds(runner: Runner) -> Any:
    """A later kind's agents lie along its name, and its variables are called "<kind>.<name>"."""
    (_, first), *others = runner.populations.items()
    whole = first.to_dataset()
    for kind, population in others:
        own = population.to_dataset()
        names = {name: f"{kind}.{name}" for name in (*own.variables, *own.dims)}
        whole = whole.merge(own.rename(names | {"agent": kind} if "agent" in names else names))
    return whole


class Doubts(Observer):
    """Warns at once, as a run that waits for equilibrium may be very long."""

    def __init__(self, runner: Runner) -> None:
        self.watch, self.has_warned = runner.equilibrium, False

    def after_batch(self, time: int, is_last: bool) -> None:
        if self.watch.doubt and not self.has_warned:
            self.has_warned = True
            warnings.warn(self.watch.doubt, stacklevel=5)


class ProgressBar(Observer):
    def __init__(self, time: int, report: Callable[[int], object]) -> None:
        self.time, self.report = time, report

    def after_batch(self, time: int, is_last: bool) -> None:
        self.report(time - self.time)
        self.time = time


@contextmanager
def observing(
    runner: Runner,
    plan: RunPlan,
    checkpoint: PathLike | None,
    snapshots: PathLike | None,
    progress: bool,
) -> Iterator[list[Observer]]:
    """Snapshots come before checkpoints, so that a resumed run lacks none."""
    saving = [] if checkpoint is None else [Checkpoints(runner, checkpoint, plan)]
    with ExitStack() as stack:
        streaming = []
        if snapshots is not None:
            stack.enter_context(writing_to(Path(snapshots)))
            streaming = [Snapshots(runner, Path(snapshots), plan)]
        report = stack.enter_context(progress_bar(plan.steps, "step", progress))
        yield [ProgressBar(runner.time, report), *streaming, *saving, Doubts(runner)]
