"""Many runs, on any executor, as one Dataset."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike

from .._files.atomic import PathLike
from .._support import checks
from .._support.progress_bar import progress_bar
from ..economy import Economy
from ..history.dataset import new_dataset
from ..measures import Measure
from .collect import Collector
from .dispatch import dispatch
from .folder import open_folder
from .outcomes import Outcomes
from .request import SweepRequest
from .workers import workers_for

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    Points: TypeAlias = Mapping[str, Iterable[Any]] | pd.DataFrame

Factory = Callable[..., Economy]


def sweep(
    factory: Factory,
    parameters: Points,
    *,
    steps: int,
    replicates: int = 1,
    seed: int,
    executor: Any = None,
    every: int = 1,
    record: Sequence[str | Measure] | None = None,
    follow: ArrayLike | None = None,
    by: str | None = None,
    until: Callable[[Any], object] | None = None,
    until_gain: float | None = None,
    outcomes: Outcomes | Sequence[str] | None = None,
    common_seeds: bool = False,
    out: PathLike | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Run a model at each point of a grid of parameters.

    Parameters
    ----------
    factory : callable
        ``factory(seed=..., **point)`` returns an `Economy`.
    parameters : mapping or pandas.DataFrame
        For each name, a list of numbers, strings or booleans. Give other values, such as graphs, as
        a mapping from a label to each. A DataFrame lists the points instead, one in each row, and
        the result then has the dimension ``point``.
    steps : int
        The length of each run.
    replicates : int
        The number of runs at each point.
    seed : int
        A run's own seed comes from this, its point and its replicate, and from nothing else. It is
        in the result as ``run_seed``.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        By default all local cores are used. Each run has one thread.
    every : int
        Record the steps that are multiples of this, and the last.
    record : list, optional
        What to record beyond the default, such as "inequality" or a `Mean`.
    follow : list, optional
        Record the holdings and prices of these agents, given by position or by name.
    by : str, optional
        Record the measures also for each value of this attribute.
    until : callable, optional
        A run stops after the first step in which ``until(world)`` is true. The result then has each
        run's ``settled_step``, which is NaN if the steps ran out first.
    until_gain : float, optional
        A run stops at equilibrium, when no operation gains more than this. That too gives a
        ``settled_step``.
    outcomes : mapping or list of str, optional
        By name, functions that turn a run's history into a number or a vector. Only these come
        back, in place of the histories. The built-in ones can be listed by name.
    common_seeds : bool
        Whether a replicate has the same seed at all points, which steadies their differences.
    out : path, optional
        A folder that keeps finished runs. The same call skips them, with a larger grid too. A kept
        run is used only if the factory still builds the same economy for it.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    xarray.Dataset
        The histories or outcomes, by parameter and replicate. A run that fails is NaN, with its
        cause in ``error``, and gives a warning.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> runs = ww.sweep(ww.paper.money, {"nu": [0.1, 0.2]}, steps=10, replicates=3, seed=1)
    >>> dict(runs.trade_share.sizes)
    {'nu': 2, 'replicate': 3, 'step': 11, 'product': 3}
    """
    request = SweepRequest(
        factory,
        parameters,
        seed=seed,
        replicates=replicates,
        outcomes=outcomes,
        common_seeds=common_seeds,
        steps=steps,
        every=every,
        record=record,
        follow=follow,
        by=by,
        until=until,
        until_gain=until_gain,
    )
    collector = carry_out(request, executor, out, progress)
    for warning in collector.warnings():
        warnings.warn(warning, stacklevel=2)
    return collector.dataset()


def carry_out(
    request: SweepRequest, executor: Any, out: PathLike | None, progress: bool
) -> Collector:
    progress, collector = checks.flag("progress", progress), Collector(request)
    if request.experiment.outcomes:
        new_dataset({}, {})  # so that forked workers inherit xarray, which is slow to import
    with ExitStack() as stack:
        workers = stack.enter_context(closing(workers_for(request, executor)))
        folder = None if out is None else stack.enter_context(open_folder(out, request))
        for batch in folder.still_valid(workers) if folder else ():
            collector.add(batch)
        waiting, task = collector.missing(), request.task(fingerprints=folder is not None)
        report = stack.enter_context(progress_bar(len(waiting), "run", progress))
        for batch in dispatch(task, waiting, workers):
            if folder:
                folder.keep(batch)
            collector.add(batch)
            report(len(batch))
    for warning in folder.warnings if folder else ():
        warnings.warn(warning, stacklevel=3)
    return collector
