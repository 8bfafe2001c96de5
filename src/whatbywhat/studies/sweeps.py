"""Many runs, on any executor, as one Dataset."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._files.atomic import PathLike
from .._support import checks
from .._support.progress import progress_bar
from ..economy import Economy
from ..economy.plan import RunPlan
from .collect import Collector
from .dispatch import dispatch
from .folder import open_folder
from .job import Job
from .workers import workers_for

if TYPE_CHECKING:
    import xarray as xr


def sweep(
    factory: Callable[..., Economy],
    parameters: Mapping[str, Iterable[Any]],
    *,
    steps: int,
    replicates: int = 1,
    seed: int,
    executor: Any = None,
    every: int = 1,
    record: Sequence[str] | None = None,
    follow: ArrayLike | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> "xr.Dataset":
    """Run `factory(seed=..., **point)` at each point of a grid, `replicates` times.

    parameters
        For each name, a list of numbers, strings or booleans. Give other values, such as graphs,
        as a mapping from a label to each.
    seed
        A run's own seed comes from this, its point and its replicate, and from nothing else. It
        is in the result as `run_seed`.
    executor
        A `concurrent.futures.Executor` or a `dask.distributed.Client`. By default, all local
        cores. Each run has one thread.
    every, record, follow, progress
        As for `Economy.run`.
    out
        A folder that keeps finished runs. The same call skips them, with a larger grid too. A
        kept run is used only if the factory still builds the same economy for it.

    A run that fails is NaN in the result, with its cause in `error`, and gives a warning.

    >>> import whatbywhat as ww
    >>> runs = ww.sweep(ww.paper.money, {"nu": [0.1, 0.2]}, steps=10, replicates=3, seed=1)
    >>> dict(runs.trade_share.sizes)
    {'nu': 2, 'replicate': 3, 'step': 11, 'product': 3}
    """
    job = Job(
        factory,
        parameters,
        replicates,
        seed,
        RunPlan.checked(steps, every, record=record, follow=follow),
    )
    progress, collector = checks.flag("progress", progress), Collector(job.grid)
    with ExitStack() as stack:
        workers = stack.enter_context(closing(workers_for(job, executor)))
        folder = None if out is None else stack.enter_context(open_folder(out, job))
        for batch in folder.still_valid(workers) if folder else ():
            collector.add(batch)
        waiting, task = collector.missing(), job.task(fingerprints=folder is not None)
        report = stack.enter_context(progress_bar(len(waiting), "run", progress))
        for batch in dispatch(task, waiting, workers):
            if folder:
                folder.keep(batch)
            collector.add(batch)
            report(len(batch))
    for warning in [*(folder.warnings if folder else ()), *collector.warnings()]:
        warnings.warn(warning, stacklevel=2)
    return collector.dataset(job.settings())
