"""Fits parameters to data by the method of simulated moments, in two stages.

The first stage weights each moment by its variance at the centre of the bounds. The second
weights them by their covariance at the first stage's best point, which is the efficient choice.
"""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._files.atomic import PathLike
from .._support import checks
from .._support.checks import Floats
from .._support.extras import require_extra
from .._support.labels import spelled, vector_labels
from .._support.progress_bar import progress_bar
from ..economy import Economy
from ..history.dataset import new_dataset
from .bounds import Bounds, Box
from .request import SweepRequest
from .sweeps import carry_out

if TYPE_CHECKING:
    import xarray as xr

_PILOT_RUNS = 8
_NEAR_BOUND = 0.005  # of the range
_ROUND_OFF = 1e-11  # of a moment's size
_NO_INFORMATION = 1e-9  # keeps the information matrix, in units of the ranges, invertible


@dataclasses.dataclass(frozen=True)
class Calibration:
    """What `calibrate` found.

    Attributes
    ----------
    parameters, standard_errors : dict of float
        The estimates and their standard errors, by name.
    intervals : dict of pairs
        By name, with the confidence that was asked for.
    covariance : numpy.ndarray
        Of the parameters, in their order.
    moments : xarray.Dataset
        Along ``moment``: the ``target``, the ``fitted`` value, and the ``standard_error`` of their
        difference.
    j_statistic : float
        That of Hansen's test of the fit.
    degrees_of_freedom : int
        Of that test.
    p_value : float or None
        A small one says that no parameters give the targets. Without more moments than parameters
        there is nothing to test, and it is None.
    converged : bool
        Whether the search came to rest.
    runs, failed_runs : int
        How many runs it took, and how many of them failed.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def late_price(history):
    ...     return history.mean_log_price.values[2, 1]
    >>> model, bounds = ww.paper.relaxation, {"nu": (0.1, 0.9)}
    >>> options = {"steps": 2, "seed": 1, "replicates": 4, "generations": 20}
    >>> fit = ww.studies.calibrate(model, bounds, moments=late_price, target=[-0.8], **options)
    >>> fit.converged, list(fit.intervals)
    (True, ['nu'])
    """

    parameters: dict[str, float]
    standard_errors: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    covariance: Floats = dataclasses.field(repr=False)
    moments: xr.Dataset = dataclasses.field(repr=False)
    j_statistic: float
    degrees_of_freedom: int
    p_value: float | None
    converged: bool
    runs: int
    failed_runs: int


def calibrate(
    factory: Callable[..., Economy],
    bounds: Bounds,
    *,
    moments: Callable[[xr.Dataset], ArrayLike],
    target: ArrayLike | Mapping[str, float],
    steps: int,
    seed: int,
    replicates: int = 10,
    generations: int = 60,
    confidence: float = 0.95,
    executor: Any = None,
    out: PathLike | None = None,
    progress: bool = False,
    **run_options: Any,
) -> Calibration:
    """Find the parameters at which a model's moments come closest to the data's.

    It needs the extra ``studies``. It warns if a parameter lies on a bound, if the moments do not
    identify it, if a moment follows from the others, if runs fail, and if the search does not come
    to rest.

    Parameters
    ----------
    factory : callable
        ``factory(seed=..., **point)`` returns an `Economy`.
    bounds : mapping
        For each parameter, the (low, high) within which to search. It takes whole numbers if it is
        given as a range, or if the factory declares it as an int.
    moments : callable
        ``moments(history)`` returns a run's statistics, whose mean over the replicates is fitted.
    target : array_like or mapping
        The data's moments. If both they and the model's have labels, as a mapping or a Series does,
        they are matched by those, and otherwise by position.
    steps : int
        The length of each run. The uncertainty assumes that the data are as noisy as one run, so
        match it to their length.
    seed : int
        It fixes the runs and the search.
    replicates : int
        The runs at each point. Their seeds are the same at all points.
    generations : int
        The most that each stage's differential evolution may take. Each is one sweep.
    confidence : float
        Of the intervals.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the runs are made. By default all local cores are used.
    out : path, optional
        A folder that keeps finished runs, which the same call then skips.
    progress : bool
        Whether to show a progress bar.
    **run_options
        Further arguments of `sweep`, such as ``every`` and ``record``.

    Returns
    -------
    Calibration
        The fitted parameters, their uncertainty and the quality of the fit.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def late_price(history):
    ...     return history.mean_log_price.values[2, 1]
    >>> model, bounds = ww.paper.relaxation, {"nu": (0.1, 0.9)}
    >>> options = {"steps": 2, "seed": 1, "replicates": 4, "generations": 20}
    >>> fit = ww.studies.calibrate(model, bounds, moments=late_price, target=[-0.8], **options)
    >>> round(fit.parameters["nu"], 1)
    0.5
    """
    require_extra("studies", "scipy", "calibration")
    from scipy import stats

    box, (names, wanted) = Box(factory, bounds), _checked_target(target)
    replicates = checks.integer("replicates", replicates, 1)
    generations = checks.integer("generations", generations, 1)
    confidence = checks.number("confidence", confidence, checks.FRACTION)
    options = {"outcomes": {"moments": checks.function("moments", moments)}, "steps": steps}
    count, seed = len(wanted), checks.valid_seed(seed)
    with progress_bar(None, "run", checks.flag("progress", progress)) as report:
        model = _Model(factory, box, options | run_options, executor, out, report, count, names)
        search = _Search(model, wanted, replicates, seed)
        pilot = model.sample(np.full(len(box), 0.5), max(replicates, _PILOT_RUNS), seed)
        rough, _ = search.best(np.diag(1 / _covariance(pilot, wanted).diagonal()), generations, 1.0)
        sample = model.sample(rough, 100 + 10 * count, seed ^ 1)
        # The target and the replicates' mean are both noisy. Hartlap's factor unbiases the inverse.
        noise = _covariance(sample, wanted) * (1 + 1 / replicates)
        free = _independent(sample, np.array(list(search.known.values())))
        weights, among = np.zeros((count, count)), np.ix_(free, free)
        weights[among] = _inverse(noise[among]) * (len(sample) - len(free) - 2) / (len(sample) - 1)
        best, converged = search.best(weights, generations, 0.02)
        fitted, covariance = search.means(best[None])[0], search.covariance_at(best, weights)
    freedom, names = max(0, len(free) - len(box)), model.names or list(range(count))
    covariance *= (1 + 2 * freedom / len(sample)) * np.outer(box.width, box.width)  # noisy weights
    values, errors = box.scaled(best), np.sqrt(covariance.diagonal())
    margins = errors * stats.norm.ppf((1 + confidence) / 2)
    redundant = [
        f"the moment {names[k]!r} follows from those before it, so the fit leaves it out"
        for k in range(count)
        if k not in free
    ]
    for message in [*_doubts(box, values, errors, converged), *redundant, *model.doubts()]:
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    misfit = float((fitted - wanted) @ weights @ (fitted - wanted))
    table = {"target": wanted, "fitted": fitted, "standard_error": np.sqrt(noise.diagonal())}
    ends = zip((values - margins).tolist(), (values + margins).tolist(), strict=True)
    return Calibration(
        parameters={name: own.tolist()[0] for name, own in box.frame(values[None]).items()},
        standard_errors=dict(zip(box.names, errors.tolist(), strict=True)),
        intervals=dict(zip(box.names, ends, strict=True)),
        covariance=covariance,
        moments=new_dataset({k: ("moment", own) for k, own in table.items()}, {"moment": names}),
        j_statistic=misfit,
        degrees_of_freedom=freedom,
        p_value=float(stats.chi2.sf(misfit, freedom)) if freedom else None,
        converged=converged,
        runs=model.runs,
        failed_runs=model.failed_runs,
    )


@dataclasses.dataclass
class _Model:
    """Runs points of the unit cube. The search is the same in every call, so a restart meets its
    sweeps again in the same order, each in a folder of its own."""

    factory: Any
    box: Box
    options: dict[str, Any]
    executor: Any
    out: PathLike | None
    report: Callable[[int], object]
    count: int  # of moments
    names: list[Any] | None  # of the moments: the target's, or else those of the first runs
    sweeps: int = 0
    runs: int = 0
    failed_runs: int = 0
    first_failure: str = "its moments were not finite"
    warned: dict[type, Warning] = dataclasses.field(default_factory=dict)

    def moments(self, unit: Floats, replicates: int, seed: int) -> Floats:
        """By (point, replicate, moment), with NaN for a run that failed."""
        frame = self.box.frame(self.box.scaled(unit))
        options = self.options | {"replicates": replicates, "seed": seed, "common_seeds": True}
        request = SweepRequest(self.factory, frame, **options)
        if not self.sweeps:
            request.validate()
        self.sweeps += 1
        name = f"sweep-{self.sweeps:04d}-of-{replicates}-from-{seed}"
        folder = None if self.out is None else Path(self.out) / name
        collector = carry_out(request, self.executor, folder, progress=False)
        values = np.full((len(unit), replicates, self.count), np.nan)
        if collector.is_done.any():
            values = self._in_order(collector.dataset()["moments"]).reshape(
                len(unit), replicates, -1
            )
        if values.shape[2] != self.count:
            raise ValueError(f"target has {self.count} values, but moments gives {values.shape[2]}")
        if self.sweeps == 1 and collector.is_done.all():  # of seeds that are not passed on
            self.warned = {type(warning): warning for warning in collector.warnings()}
        if collector.errors and not self.failed_runs:
            run = min(collector.errors)
            self.first_failure = f"{request.grid.describe(run)}: {collector.errors[run]}"
        self.runs += len(request.grid)
        has_failed = ~np.isfinite(values).all(axis=2, keepdims=True)
        self.failed_runs += int(has_failed.sum())
        self.report(len(request.grid))
        return np.where(has_failed, np.nan, values)

    def _in_order(self, moments: xr.DataArray) -> Floats:
        """A target's labels that the moments share none of only name them."""
        labels = moments[moments.dims[2]].values.tolist() if moments.ndim > 2 else []
        if labels == list(range(len(labels))):
            return np.asarray(moments)
        self.names = self.names or labels
        places = {spelled(label): k for k, label in enumerate(labels)}
        absent = [name for name in self.names if spelled(name) not in places]
        if len(absent) == len(self.names):
            return np.asarray(moments)
        if absent:
            hint = checks.nearest(absent[0], labels)
            raise ValueError(f"the moment {absent[0]!r} is not among those of the runs; {hint}")
        return np.asarray(moments)[:, :, [places[spelled(name)] for name in self.names]]

    def sample(self, unit: Floats, replicates: int, seed: int) -> Floats:
        """The runs at one point that succeed."""
        (values,) = self.moments(unit[None], replicates, seed)
        good = values[np.isfinite(values).all(axis=1)]
        if len(good) < replicates / 2:
            point = dict(zip(self.box.names, self.box.scaled(unit).tolist(), strict=True))
            raise RuntimeError(f"most runs at {point} fail; the first was {self.first_failure}")
        return np.asarray(good)

    def doubts(self) -> list[str]:
        failures = (
            f"{self.failed_runs:,} of {self.runs:,} runs failed, and the search avoided their "
            f"points; the first was {self.first_failure}"
        )
        return [*map(str, self.warned.values()), *[failures] * bool(self.failed_runs)]


class _Search:
    def __init__(self, model: _Model, wanted: Floats, replicates: int, seed: int) -> None:
        self.model, self.wanted, self.replicates, self.seed = model, wanted, replicates, seed
        self.known: dict[tuple[float, ...], Floats] = {}  # the mean moments, by point

    def means(self, unit: Floats) -> Floats:
        points = [tuple(point) for point in unit.round(12).tolist()]
        if new := [point for point in dict.fromkeys(points) if point not in self.known]:
            means = self.model.moments(np.array(new), self.replicates, self.seed).mean(axis=1)
            self.known.update(zip(new, means, strict=True))
        return np.array([self.known[point] for point in points])

    def best(self, weights: Floats, generations: int, tolerance: float) -> tuple[Floats, bool]:
        """It rests when its points' misfits agree to `tolerance`, or the points themselves do."""
        from scipy import optimize

        def misfits(columns: Floats) -> Floats:
            gaps = self.means(columns.T) - self.wanted
            sums = np.einsum("pi,ij,pj->p", gaps, weights, gaps)
            return np.where(np.isfinite(sums), sums, np.inf)

        def has_collapsed(intermediate_result: Any) -> bool:
            return bool(np.ptp(intermediate_result.population, axis=0).max() < 1e-6)

        dimensions = len(self.model.box)
        start: str | Floats = "latinhypercube"
        size = 8 + 6 * dimensions
        if self.known:  # the best so far, and some of the first, so that it can still travel
            met = np.array(list(self.known))
            ranked = met[np.argsort(misfits(met.T), kind="stable")]
            start = np.concatenate([ranked[: size - size // 3], met[: size // 3]])
        found = optimize.differential_evolution(
            misfits,
            [(0, 1)] * dimensions,
            maxiter=generations,
            popsize=-(-size // dimensions),
            init=start,
            tol=0,  # relative to the misfit, which is huge if some moment cannot be matched
            atol=tolerance,
            recombination=0.9,
            polish=False,
            callback=has_collapsed,
            vectorized=True,
            updating="deferred",
            rng=self.seed,
        )
        if not np.isfinite(found.fun):
            raise RuntimeError(
                f"runs fail at every point; the first was {self.model.first_failure}"
            )
        return found.x, bool(found.success or has_collapsed(found))

    def covariance_at(self, best: Floats, weights: Floats) -> Floats:
        """(J' W J)^-1 in the unit cube. The slopes J are taken over about two standard errors to
        either side, which is where they matter, and which smooths a jagged model."""
        box = self.model.box
        least = np.where(box.is_whole, 1 / box.width, 1e-3)
        reach = np.maximum(0.05, least)
        for _ in range(2):
            above, below = (np.clip(best + sign * np.diag(reach), 0, 1) for sign in (1, -1))
            means = self.means(np.concatenate([above, below])).reshape(2, len(box), -1)
            ends = np.array([box.scaled(above).diagonal(), box.scaled(below).diagonal()])
            failed = np.isnan(means).any(axis=2)  # such a side gives way to the best point
            means[failed] = self.means(best[None])[0]
            spans = -np.diff(np.where(failed, box.scaled(best), ends), axis=0)[0] / box.width
            slopes = (means[0] - means[1]) / np.maximum(spans, 1e-12)[:, None]
            covariance = _inverse(slopes @ weights @ slopes.T + _NO_INFORMATION * np.eye(len(box)))
            reach = np.maximum(np.minimum(2 * np.sqrt(covariance.diagonal()), 0.2), least)
        return covariance


def _checked_target(target: Any) -> tuple[list[Any] | None, Floats]:
    names = vector_labels(target)
    given = list(target.values()) if isinstance(target, Mapping) else target
    wanted = checks.floats(
        "target", given if np.ndim(given) else [given], checks.FINITE, ("moment",)
    )
    if not len(wanted):
        raise ValueError("target is empty")
    return None if names is None else list(names), np.asarray(wanted)


def _independent(sample: Floats, means: Floats) -> list[int]:
    """The moments that are no linear function of earlier ones, as the last of some shares is. A
    relation must hold in the runs of `sample`, and also in the `means` at other points."""
    seen = np.concatenate([sample, means[np.isfinite(means).all(axis=1)]])
    sizes = np.abs(seen).max(axis=0)
    deviations = (seen - sample.mean(axis=0)) / np.where(sizes > 0, sizes, 1)
    found: list[int] = []
    for k, own in enumerate(deviations.T):
        fitted = deviations[:, found] @ np.linalg.lstsq(deviations[:, found], own)[0]
        is_noisy = np.ptp(own[: len(sample)]) > 1e3 * _ROUND_OFF
        if not is_noisy or np.abs(own - fitted).max() > _ROUND_OFF:
            found.append(k)
    return found


def _covariance(sample: Floats, wanted: Floats) -> Floats:
    """A moment without noise is taken to be known to a millionth."""
    size = np.maximum(np.abs(sample).max(axis=0), np.abs(wanted))
    floor = np.diag((1e-6 * np.where(size > 0, size, 1)) ** 2)
    return np.asarray(np.atleast_2d(np.cov(sample.T)) + floor)


def _inverse(matrix: Floats) -> Floats:
    """Through the correlations, as the rows may differ in size by many orders."""
    scales = np.outer(*[np.sqrt(matrix.diagonal())] * 2)
    return np.asarray(np.linalg.inv(matrix / scales + 1e-12 * np.eye(len(matrix))) / scales)


def _doubts(box: Box, values: Floats, errors: Floats, converged: bool) -> list[str]:
    found = [] if converged else ["the search had not come to rest; raise generations"]
    for name, value, error, low, high in zip(
        box.names, values, errors, box.low, box.high, strict=True
    ):
        if 4 * error > high - low:
            found.append(
                f"{name} is not identified: these moments leave it free over its whole range"
            )
        elif min(value - low, high - value) <= _NEAR_BOUND * (high - low):
            found.append(
                f"{name} lies on a bound, at {value:.4g}, so its interval does not hold; "
                "widen the bounds if the model allows"
            )
    return found
