"""What a worker does. Runs travel as bare entries, as building a Dataset costs more than a run."""

import os
import random
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from .._support import checks, spec
from ..economy.batches import Observer, ending_attributes
from ..economy.economy import Economy, run_without_warning, runner_of
from ..economy.notes import Notes, notes_on
from ..economy.plan import RunPlan
from ..economy.reuse import ModelCache
from ..economy.valuation import price_gap_warning
from ..history.dataset import history_dataset, provenance
from ..history.schema import Segment, joined
from ..history.warnings import arithmetic_warnings
from .grid import PlannedRun
from .outcomes import BUILT_IN, Outcomes, cause_of, evaluated, price_gap

Factory = Callable[..., Economy]


class Experiment(NamedTuple):
    """What all runs share. Forked workers inherit it, so it may hold any functions."""

    factory: Factory
    plan: RunPlan
    outcomes: Outcomes
    fingerprint: str  # of the outcomes and the user's measures; empty if there are none


class Finished(NamedTuple):
    segment: Segment  # the history, or else the outcomes
    fingerprint: str | None  # of the economy as it was built, and then the experiment's
    seed: int | None  # the economy's own, or None if it drew one
    is_repeatable: bool = True  # as far as was checked
    settled_step: int | None = None
    warnings: tuple[Warning, ...] = ()  # that the caller cannot tell from the segment
    calls_users_code: bool = False  # known only for the start of a run
    notes: Notes | None = None  # known for the first run that a worker finishes in a batch


# By run, its result or else the cause of its failure.
Batch = dict[int, Finished | str]
Result = tuple[Batch, float]  # and the seconds that it took

# A wait for workers ends this often, which lets Ctrl-C through on Windows.
PATIENCE_SECONDS = 0.25


class Cancellation(Observer):
    """Ends runs on threads of this process, which cannot be killed. A copy is never set."""

    def __init__(self) -> None:
        self.event = threading.Event()
        self.building = threading.Lock()  # for threads that seed the global generators

    def __reduce__(self) -> tuple[Any, ...]:
        return Cancellation, ()

    def after_batch(self, time: int, is_last: bool) -> None:
        if self.event.is_set():
            raise CancelledError


class Task(NamedTuple):
    first_steps: int | None  # to run only the start, and return that as a history
    fingerprints: bool  # whether they are wanted
    built_twice: int | None  # the run at which to check that the seed fixes the economy
    caller: int  # the process that waits for the results
    cancellation: Cancellation


def perform(
    experiment: Experiment, task: Task, runs: Sequence[PlannedRun], models: ModelCache | None = None
) -> Result:
    """A worker that lasts from batch to batch may bring its own cache."""
    batch: Batch = {}
    started, models, wants_notes = perf_counter(), models or ModelCache(), True
    for run in runs:
        if task.cancellation.event.is_set():
            break
        try:
            batch[run.number] = perform_one(experiment, task, run, models, wants_notes)
            wants_notes = False
        except (Exception, SystemExit) as error:
            batch[run.number] = cause_of(error)
    return batch, perf_counter() - started


def perform_one(
    experiment: Experiment,
    task: Task,
    run: PlannedRun,
    models: ModelCache,
    wants_notes: bool = False,
) -> Finished:
    factory, plan, outcomes, twin = experiment.factory, experiment.plan, experiment.outcomes, None
    if task.first_steps is not None:
        plan, outcomes = plan._replace(steps=task.first_steps), {}
    if run.number == task.built_twice:
        twin = runner_of(_built(factory, task, run)).fingerprint()
    with models.in_use():
        economy = _built(factory, task, run)
    runner = runner_of(economy)
    fingerprint = runner.fingerprint() if task.fingerprints or twin else None
    settled, _, warnings = run_without_warning(economy, plan, 1, [task.cancellation])
    models.take_back(runner)
    finished = Finished(
        runner.store.current,
        fingerprint and fingerprint + experiment.fingerprint,
        None if runner.seed_was_drawn else runner.seed,
        twin in (None, fingerprint),
        runner.time if settled else None,
        tuple(filter(None, (runner.equilibrium.doubt, *warnings))),
    )
    if task.first_steps is not None:
        own = [one for one in experiment.outcomes.values() if one not in BUILT_IN.values()]
        model = (
            economy.population.utility,
            economy.operations,
            runner.recorded.record,
            own,
            plan.until,
        )
        is_called = bool(spec.function_names(spec.encode(model, lambda _: None)))
        finished = finished._replace(calls_users_code=is_called)
    if wants_notes and not outcomes:
        names = {place.variable.name for place in runner.store.schema.places}
        finished = finished._replace(notes=notes_on(runner, names))
    if not outcomes:
        return finished
    # Without the attribute `parameters`, which takes a fifth of a small run to write.
    history = history_dataset(joined(runner.store.segments), provenance(runner.seed))
    history.attrs |= ending_attributes(runner, plan, settled)
    warnings = [*finished.warnings, *arithmetic_warnings(finished.segment)]
    if price_gap in outcomes.values() and (warning := price_gap_warning(runner)):
        warnings.insert(0, warning)
    return finished._replace(segment=evaluated(outcomes, history), warnings=tuple(warnings))


def _built(factory: Factory, task: Task, run: PlannedRun) -> Economy:
    if os.getpid() == task.caller:
        economy = factory(seed=run.seed, **run.point)
    else:  # workers would all go on from one state of the global generators
        with task.cancellation.building:
            np.random.seed(divmod(run.seed, 2**32))
            random.seed(run.seed)
            economy = factory(seed=run.seed, **run.point)
    checks.instance("what the factory returns", economy, Economy, "an Economy")
    return economy
