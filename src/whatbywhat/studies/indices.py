"""Which parameters matter: Sobol's indices and Morris's screening, by SALib."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files.atomic import PathLike
from .._support import checks
from .._support.checks import Floats
from .._support.extras import require_extra
from ..economy import Economy
from ..history.dataset import new_dataset
from .bounds import Bounds, Box
from .grid import require_few_runs
from .outcomes import Outcomes, checked_outcomes
from .request import SweepRequest
from .sweeps import carry_out

if TYPE_CHECKING:
    import xarray as xr

_RESAMPLES = 500
_LEAST_SAMPLES = 4
_ROUND_OFF = 1e-12  # of an outcome's size
# By method: our name for each figure, SALib's, and that of its interval's half-width.
_FIGURES = {
    "sobol": (("first_order", "S1", "S1_conf"), ("total_order", "ST", "ST_conf")),
    "morris": (("mu_star", "mu_star", "mu_star_conf"), ("mu", "mu", ""), ("sigma", "sigma", "")),
}


def sensitivity(
    factory: Callable[..., Economy],
    bounds: Bounds,
    *,
    outcomes: Outcomes | Sequence[str],
    steps: int,
    samples: int,
    seed: int,
    method: str = "sobol",
    replicates: int = 1,
    confidence: float = 0.95,
    executor: Any = None,
    out: PathLike | None = None,
    progress: bool = False,
    **run_options: Any,
) -> xr.Dataset:
    """Find how much each parameter moves each outcome.

    It needs the extra ``studies``. A sample with a run that fails or is not finite is left out
    whole, with a warning.

    Parameters
    ----------
    factory : callable
        ``factory(seed=..., **point)`` returns an `Economy`.
    bounds : mapping
        For each of the D parameters, its (low, high). It takes whole numbers if it is given as a
        range, or if the factory declares it as an int.
    outcomes : mapping or list of str
        By name, functions that turn a run's history into a number or a vector. The built-in ones
        can be listed by name.
    steps : int
        The length of each run.
    samples : int
        Sobol's method runs samples x (D + 2) points, and this should be a power of two. Morris's
        runs samples x (D + 1) points, and needs far fewer.
    seed : int
        It fixes the samples and the runs.
    method : {"sobol", "morris"}
        With "sobol", ``first_order`` is the share of the outcome's variance that the parameter
        explains alone, and ``total_order`` includes its interactions. With "morris", ``mu_star`` is
        the mean size of the parameter's effect over its range, ``mu`` keeps the sign, and ``sigma``
        is its spread.
    replicates : int
        The outcomes are averaged over this many seeds, which are the same at all points. With more
        than one, ``noise_share`` is the share of the averages' variance that is due to chance.
    confidence : float
        Of the bootstrap intervals, which are in ``<figure>_low`` and ``<figure>_high``.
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
    xarray.Dataset
        The figures by outcome and parameter, with each outcome's ``failed_runs`` and
        ``samples_used``.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> bounds = {"nu": (0.1, 0.9), "cap": (0.5, 0.9)}
    >>> options = {"outcomes": ["price_gap"], "steps": 5, "samples": 16, "seed": 1}
    >>> found = ww.studies.sensitivity(ww.paper.relaxation, bounds, **options)
    >>> found.total_order.idxmax("parameter").item()
    'nu'
    """
    require_extra("studies", "SALib", "sensitivity analysis")
    if method not in tuple(_FIGURES):
        raise ValueError(f"there is no method {method!r}; {checks.nearest(method, _FIGURES)}")
    box, outcomes = Box(factory, bounds), checked_outcomes(outcomes or {})
    samples, seed = checks.integer("samples", samples, _LEAST_SAMPLES), checks.valid_seed(seed)
    confidence = checks.number("confidence", confidence, checks.FRACTION)
    require_few_runs(samples * (len(box) + 2), "samples")
    problem = {"num_vars": len(box), "names": box.names, "bounds": [[0.0, 1.0]] * len(box)}
    design = _design(problem, method, samples, seed)
    points, point_of = np.unique(box.scaled(design), axis=0, return_inverse=True)
    options = {"common_seeds": True, "replicates": replicates, "steps": steps} | run_options
    request = SweepRequest(factory, box.frame(points), seed=seed, outcomes=outcomes, **options)
    request.validate()
    collector = carry_out(request, executor, out, progress)
    for warning in collector.warnings():
        warnings.warn(warning, stacklevel=2)
    runs = collector.dataset()
    columns, found = _numbers_of(runs, outcomes), []
    for name, values in columns.items():
        by_sample = values[point_of.ravel()].reshape(samples, -1, values.shape[1])
        is_whole = np.isfinite(by_sample).all(axis=(1, 2))
        figures = {"failed_runs": np.sum(~np.isfinite(values)), "samples_used": is_whole.sum()}
        _report_gaps(name, int(figures["failed_runs"]), int(is_whole.sum()), samples)
        used, kept = design.reshape(samples, -1, len(box))[is_whole], by_sample[is_whole]
        means = _unless_constant(name, kept)
        means = _in_steps_of_cube(means, used, box) if method == "morris" else means
        figures |= _analysed(problem, method, used, means, confidence, seed)
        if values.shape[1] > 1:
            figures["noise_share"] = _noise_share(kept) if means.any() else 0.0
        found.append(figures)
    variables = {
        key: (("outcome", "parameter")[: 1 + np.ndim(first)], [figures[key] for figures in found])
        for key, first in found[0].items()
    }
    attributes = runs.attrs | {"method": method, "samples": samples, "confidence": confidence}
    return new_dataset(variables, {"outcome": list(columns), "parameter": box.names}, attributes)


def _design(problem: dict[str, Any], method: str, samples: int, seed: int) -> Floats:
    from SALib.sample import morris, sobol

    if method == "morris":
        return np.asarray(morris.sample(problem, samples, seed=_salib_seed(seed)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # the intervals still hold
        drawn = sobol.sample(problem, samples, calc_second_order=False, seed=_salib_seed(seed))
    return np.asarray(drawn)


def _salib_seed(seed: int) -> int:
    """SALib takes 0 for no seed."""
    return 1 + seed % (2**32 - 1)


def _numbers_of(runs: xr.Dataset, outcomes: Outcomes) -> dict[str, Floats]:
    """By (point, replicate). Each part of a vector counts as an outcome."""
    columns = {}
    for name in outcomes:
        values = runs[name]
        if values.ndim == 2:
            columns[name] = values.values
        else:
            labels = enumerate(values[values.dims[2]].values.tolist())
            columns |= {f"{name}[{label}]": values.values[:, :, k] for k, label in labels}
    return columns


def _report_gaps(name: str, failed: int, used: int, samples: int) -> None:
    gaps = f"the outcome {name!r} is missing or not finite in {failed:,} runs"
    if used < max(_LEAST_SAMPLES, samples / 4):
        raise RuntimeError(f"{gaps}, which leaves {used} of {samples} samples; narrow the bounds")
    if failed:
        message = (
            f"{gaps}, so its indices rest on {used:,} of {samples:,} samples and describe only "
            "the part of the bounds where runs succeed"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _unless_constant(name: str, runs: Floats) -> Floats:
    """The means over the replicates, or zeros if only round-off tells them apart."""
    means: Floats = runs.mean(axis=2)
    # What is left of two equal numbers after a subtraction is a few of their last places.
    mantissas, exponents = np.frexp(runs[runs != 0])
    whole = (mantissas * 2.0**53).astype(np.int64)
    last_place = np.ldexp((whole & -whole).astype(float), exponents - 53).min(initial=np.inf)
    is_remainder = last_place < 1e-9 and np.abs(runs).max() < 2**12 * last_place
    if np.ptp(means) > _ROUND_OFF * np.abs(runs).max() and not is_remainder:
        return means
    nearly = " but for round-off" if np.ptp(means) else ""
    message = f"the outcome {name!r} is the same in every run{nearly}, so no parameter matters"
    warnings.warn(message, RuntimeWarning, stacklevel=3)
    return np.zeros_like(means)


def _noise_share(runs: Floats) -> float:
    """What a seed does to all points alike is no part of the variance between them."""
    own = runs - runs.mean(axis=(0, 1))
    return min(1.0, own.var(axis=2, ddof=1).mean() / runs.shape[2] / runs.mean(axis=2).var())


def _in_steps_of_cube(values: Floats, design: Floats, box: Box) -> Floats:
    """SALib divides each change by its step in the unit cube, but a whole parameter's true step
    is another share of its range. The changes are scaled to make up for that."""
    in_cube = np.diff(design, axis=1).sum(axis=2)
    true = np.diff(box.scaled(design) / (box.high - box.low), axis=1).sum(axis=2)
    return np.cumsum(np.column_stack([values[:, 0], np.diff(values) * in_cube / true]), axis=1)


def _analysed(
    problem: dict[str, Any],
    method: str,
    design: Floats,
    values: Floats,
    confidence: float,
    seed: int,
) -> dict[str, Any]:
    from SALib.analyze import morris, sobol

    options = {"num_resamples": _RESAMPLES, "conf_level": confidence, "seed": _salib_seed(seed)}
    if not np.ptp(values):
        result = {key: np.zeros(design.shape[2]) for keys in _FIGURES[method] for key in keys}
    elif method == "morris":
        result = morris.analyze(problem, np.concatenate(design), values.ravel(), **options)
    else:
        result = sobol.analyze(problem, values.ravel(), calc_second_order=False, **options)
    figures = {}
    for ours, theirs, margin in _FIGURES[method]:
        figures[ours] = value = np.asarray(result[theirs])
        if margin:
            figures[f"{ours}_low"] = value - np.asarray(result[margin])
            figures[f"{ours}_high"] = value + np.asarray(result[margin])
    return figures
