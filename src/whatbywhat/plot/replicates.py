"""Views that show how much replicates differ."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from .._support import checks
from .._support.checks import Floats
from .drawing import THEORY, distinct_texts, draw_band, finish, new_axes, one_run

if TYPE_CHECKING:
    import xarray as xr

_BAND = 0.05, 0.5, 0.95  # quantiles
_CONFIDENCE = 0.95
_MOST_LINES = 10  # as many as there are colours


def bands(
    result: xr.Dataset, variable: str, *, by: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the median over a sweep's replicates, in a band that holds the middle 90% of them.

    Parameters
    ----------
    result : xarray.Dataset
        What `sweep` returned. Failed runs are left out. A run that settled early keeps its last
        value.
    variable : str
        A variable of the history is drawn over the steps, and an outcome over the parameter that is
        left.
    by : str, optional
        A parameter, with a line for each of its values.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> runs = ww.sweep(ww.paper.market, {"nu": [0.3, 0.7]}, steps=20, replicates=10, seed=1)
    >>> ax = ww.plot.bands(runs, "closing_price", by="nu")
    """
    values = _variable(result, "result", variable)
    if "replicate" not in values.dims:
        raise ValueError(f"{variable} has no replicates; result must come from a sweep")
    if by in values.coords and values[by].dims == ("point",) and by != "point":
        if len(set(values[by].values.tolist())) < values.sizes["point"]:
            raise ValueError(f"several points have the same {by!r}; select some, or use by='point'")
        values = values.swap_dims(point=by)
    if by is not None and (by not in values.dims or by in ("replicate", "step")):
        known = [dim for dim in values.dims if dim not in ("replicate", "step")]
        raise ValueError(f"{variable} does not vary with {by!r}; {checks.nearest(by, known)}")
    kept = by, "replicate", "step"
    values = values.squeeze([d for d in values.dims if values.sizes[d] == 1 and d not in kept])
    left = [str(dim) for dim in values.dims if dim not in kept]
    across = "step" if "step" in values.dims else left.pop() if left else None
    by = left.pop() if by is None and len(left) == 1 else by
    if across is None and by is not None:
        across, by = by, None
    if across is None or left:
        raise ValueError(
            f"{variable} must vary with the step or one parameter, and with by; "
            f"it has {values.dims}, so select from those"
        )
    if by and values.sizes[by] > _MOST_LINES:
        raise ValueError(f"{by} has {values.sizes[by]} values; select at most {_MOST_LINES}")
    is_numeric = values[across].dtype.kind in "iuf"
    values = values.sortby(across) if is_numeric else values
    places = values[across].values if is_numeric else np.arange(values.sizes[across])
    ax, legend = new_axes(ax), []
    for k, label in enumerate(distinct_texts(values[by].values.tolist()) if by else [None]):
        runs = (values.isel({by: k}) if by else values).transpose(across, "replicate").values
        shown = ~np.isnan(runs).all(axis=1)
        if shown.any():
            _warn_of_missing_runs(variable, runs[shown], across, places[shown])
            low, middle, high = np.nanquantile(runs[shown], _BAND, axis=1)
            style = "-" if across == "step" else "o-"
            line = ax.plot(places[shown], middle, style, color=f"C{k}")[0]
            band = draw_band(ax, places[shown], low, high, f"C{k}")
            legend.append((line, f"{by} = {label}" if by else "median"))
    if not legend:
        raise ValueError(f"{variable} is NaN in every run")
    if not is_numeric:
        ax.set_xticks(places, map(str, values[across].values), parse_math=False, usetex=False)
    title = values.attrs.get("long_name", variable)
    return finish(ax, across, title, [*legend, (band, "middle 90% of the runs")])


def counterfactual(
    policy: xr.Dataset | Sequence[xr.Dataset],
    baseline: xr.Dataset | Sequence[xr.Dataset],
    variable: str = "gini",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a variable under a policy, against the run without it. The gap is shaded.

    Parameters
    ----------
    policy, baseline : xarray.Dataset or list
        Two histories. Given replicates of paired runs, it draws the mean effect with its 95%
        confidence interval instead. They are two lists of histories, or two points of a sweep with
        ``common_seeds``.
    variable : str
        What is compared.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> economies = [ww.beyond.wealth(agents=500, tax=tax, seed=1) for tax in (0.05, 0.01)]
    >>> policy, baseline = (one.run(100, record=["inequality"]) for one in economies)
    >>> ax = ww.plot.counterfactual(policy, baseline, "gini")
    """
    given = {"policy": policy, "baseline": baseline}
    if any(isinstance(one, list | tuple) or _has_replicates(one) for one in given.values()):
        changed, plain = (_replicates(one, name, variable) for name, one in given.items())
        return _effect(changed, plain, ax)
    changed, plain = (_series(one_run(one), name, variable) for name, one in given.items())
    ax = new_axes(ax)
    legend: list[tuple[Any, str]] = [
        (ax.plot(plain["step"], plain, color="C7")[0], "without the policy"),
        (ax.plot(changed["step"], changed, color="C0")[0], "with it"),
    ]
    steps, ours, theirs = np.intersect1d(changed["step"], plain["step"], return_indices=True)
    ax.fill_between(steps, changed.values[ours], plain.values[theirs], alpha=0.15, linewidth=0)
    return finish(ax, "step", changed.attrs.get("long_name", variable), legend)


def _has_replicates(runs: Any) -> bool:
    return "replicate" in getattr(runs, "dims", ())


def _variable(runs: Any, name: str, variable: str) -> xr.DataArray:
    import xarray as xr

    checks.instance(name, runs, xr.Dataset, "a history or the result of a sweep")
    if variable not in runs:
        raise ValueError(f"{name} has no {variable!r}; {checks.nearest(variable, runs)}")
    found: xr.DataArray = runs[variable].astype(float)
    if "settled_step" not in runs or "step" not in found.coords:
        return found
    if "step" in found.dims:
        return _with_last_values_kept(found, runs["settled_step"])
    if (runs["settled_step"] < found["step"]).any():
        warnings.warn(
            f"runs that settled before step {int(found['step'])} have no {variable} there, and are "
            "left out; make it an outcome of the sweep instead",
            stacklevel=3,
        )
    return found


def _with_last_values_kept(values: xr.DataArray, settled_steps: xr.DataArray) -> xr.DataArray:
    """A run that has settled records nothing more, but stays as it is.

    The step at which it settled may be one that no other run recorded. Such steps are dropped.
    """
    steps = values["step"]
    last = values.where(steps == settled_steps).max("step")
    held = values.where(~(steps > settled_steps), last)
    is_lacking = held.isnull() & held.notnull().any("step") & steps.isin(settled_steps)
    kept: xr.DataArray = held.isel(step=~is_lacking.any(set(held.dims) - {"step"}).values)
    return kept.transpose(*values.dims).assign_attrs(values.attrs)


def _warn_of_missing_runs(variable: str, runs: Floats, across: str, places: Floats) -> None:
    """Runs that are NaN throughout have failed, which the sweep has said."""
    is_missing = np.isnan(runs) & ~np.isnan(runs).all(axis=0)
    if across == "step" and is_missing.any():
        first = int(is_missing.any(axis=1).argmax())
        warnings.warn(
            f"{is_missing[first].sum()} of the runs have no {variable} at step {places[first]}, so "
            "the line and its band there are those of the others",
            stacklevel=3,
        )


def _series(runs: Any, name: str, variable: str, *leading: str) -> xr.DataArray:
    values = _variable(runs, name, variable)
    if set(values.dims) != {*leading, "step"}:
        raise ValueError(f"{variable} must be one number a step; select from {values.dims}")
    return values.transpose(*leading, "step")


def _replicates(runs: Any, name: str, variable: str) -> xr.DataArray:
    """Return the replicates, with each one's seed as text in the coordinate `seed`."""
    import xarray as xr

    if isinstance(runs, list | tuple) and runs:
        each = [_series(one_run(history), name, variable) for history in runs]
        values = xr.concat(each, "replicate", join="inner", coords="minimal", compat="override")
        # One run out of a sweep has the sweep's seed as its attribute.
        seeds = [
            one["run_seed"].item() if "run_seed" in one else one.attrs.get("seed") for one in runs
        ]
    elif _has_replicates(runs):
        values = _series(runs, name, variable, "replicate")
        seeds = runs["run_seed"].values.tolist() if "run_seed" in runs else [None] * len(values)
    else:
        raise ValueError(f"{name} has no replicates; give them for both runs, or for neither")
    return values.assign_coords(seed=("replicate", list(map(str, seeds))))


def _effect(changed: xr.DataArray, plain: xr.DataArray, ax: Axes | None) -> Axes:
    seeds = changed["seed"].values.tolist()
    if seeds != plain["seed"].values.tolist():
        raise ValueError(
            "policy and baseline are not paired, as their seeds differ; branch each policy from "
            "its baseline, or sweep with common_seeds=True"
        )
    if len(set(seeds)) < len(seeds) and "None" not in seeds:
        raise ValueError("two replicates have the same seed, so they are not independent")
    steps, ours, theirs = np.intersect1d(changed["step"], plain["step"], return_indices=True)
    effects = changed.values[:, ours] - plain.values[:, theirs]
    counts = np.isfinite(effects).sum(axis=0)
    if not (shown := counts > 1).any():
        raise ValueError("an interval needs at least two pairs of runs, with a step in common")
    steps, effects, counts = steps[shown], effects[:, shown], counts[shown]
    sizes, which = np.unique(counts, return_inverse=True)
    factors = np.array([_students_t(size - 1) for size in sizes])[which]
    mean = np.nanmean(effects, axis=0)
    margin = factors * np.nanstd(effects, axis=0, ddof=1) / np.sqrt(counts)
    ax = new_axes(ax)
    legend = [
        (ax.plot(steps, mean, color="C0")[0], f"mean of {counts.max()} pairs of runs"),
        (draw_band(ax, steps, mean - margin, mean + margin), "95% confidence interval"),
    ]
    ax.axhline(0, **THEORY)
    return finish(ax, "step", f"effect on {changed.attrs.get('long_name', changed.name)}", legend)


def _students_t(freedom: int) -> float:
    """Return the two-sided bound. With t = sqrt(freedom) tan a, the density is cos(a)^(freedom -
    1)."""
    angles: Floats = np.linspace(0, min(np.pi / 2, 10 / np.sqrt(freedom)), 4001)
    mass = np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1))
    return float(np.sqrt(freedom) * np.tan(np.interp(_CONFIDENCE * mass[-1], mass, angles[1:])))
