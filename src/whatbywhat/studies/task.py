"""What a worker does. Runs travel as bare entries, as building a Dataset costs more than a run."""

import os
import random
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from ..economy.batches import Observer, run_in_batches
from ..economy.economy import Economy, runner_of
from ..economy.plan import RunPlan
from ..history.schema import Segment
from .grid import Run

Factory = Callable[..., Economy]


class Finished(NamedTuple):
    segment: Segment
    fingerprint: str | None  # of the economy as it was built
    seed: int | None  # the economy's own, or None if it drew one
    is_repeatable: bool = True  # as far as was checked


# By run, its result or else the cause of its failure.
Batch = dict[int, Finished | str]
Result = tuple[Batch, float]  # and the seconds that it took

# A wait for workers ends this often, which lets Ctrl-C through on Windows.
PATIENCE_SECONDS = 0.25


class Cancellation(Observer):
    """Ends runs on threads of this process, which cannot be killed. A copy is never set."""

    def __init__(self) -> None:
        self.event = threading.Event()

    def __reduce__(self) -> tuple[Any, ...]:
        return Cancellation, ()

    def after_batch(self, time: int, is_last: bool) -> None:
        if self.event.is_set():
            raise CancelledError


class Task(NamedTuple):
    plan: RunPlan
    fingerprints: bool  # whether they are wanted
    built_twice: int | None  # the run at which to check that the seed fixes the economy
    caller: int  # the process that waits for the results
    cancellation: Cancellation


def perform(factory: Factory, task: Task, runs: Sequence[Run]) -> Result:
    batch: Batch = {}
    started = perf_counter()
    for run in runs:
        if task.cancellation.event.is_set():
            break
        try:
            batch[run.number] = perform_one(factory, task, run)
        except (Exception, SystemExit) as error:
            batch[run.number] = cause_of(error)
    return batch, perf_counter() - started


def perform_one(factory: Factory, task: Task, run: Run) -> Finished:
    twin = None
    if run.number == task.built_twice:
        twin = runner_of(_built(factory, task, run)).fingerprint()
    economy = _built(factory, task, run)
    runner = runner_of(economy)
    fingerprint = runner.fingerprint() if task.fingerprints or twin else None
    runner.prepare(task.plan, threads=1)
    run_in_batches(runner, task.plan, [task.cancellation])
    runner.check_range()
    seed = None if runner.seed_was_drawn else runner.seed
    return Finished(runner.recorder.current, fingerprint, seed, twin in (None, fingerprint))


def _built(factory: Factory, task: Task, run: Run) -> Economy:
    if os.getpid() != task.caller:
        # Forked workers would all go on from one state of the global generators.
        np.random.seed(divmod(run.seed, 2**32))
        random.seed(run.seed)
    economy = factory(seed=run.seed, **run.point)
    checks.instance("what the factory returns", economy, Economy, "an Economy")
    return economy


def cause_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
