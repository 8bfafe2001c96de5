"""Views of sweeps, sensitivity indices and calibrations."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from .._support import checks
from .drawing import distinct_texts, finish, new_axes, write

if TYPE_CHECKING:
    import xarray as xr

_MOST_TICKS = 12


def phase_diagram(
    runs: "xr.Dataset",
    outcome: str,
    x: str | None = None,
    y: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a sweep's outcome over two parameters, averaged over the replicates that have it.

    A cell in which none has it is grey. A table of points is drawn as dots.

    Parameters
    ----------
    runs : xarray.Dataset
        What `sweep` returned.
    outcome : str
        What the colour shows.
    x, y : str, optional
        The parameters on the two axes. By default they are the two that vary.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> grid = {"nu": [0.1, 0.5, 0.9], "rate": [0.5, 0.95]}
    >>> runs = ww.sweep(ww.paper.money, grid, steps=30, seed=1, outcomes=["money_share"])
    >>> ax = ww.plot.phase_diagram(runs, "money_share")
    """
    if outcome not in _dataset("runs", runs, "sweep"):
        raise ValueError(f"runs has no {outcome!r}; {checks.nearest(outcome, runs)}")
    values = runs[outcome].astype(float)
    if "step" in values.coords and (runs.get("settled_step", np.nan) < values["step"]).any():
        warnings.warn(
            f"runs that settled earlier have no {outcome} at this step, and are left out; make it "
            "an outcome of the sweep instead",
            stacklevel=2,
        )
    values = values.mean("replicate") if "replicate" in values.dims else values
    values = values.squeeze([d for d in values.dims if values.sizes[d] == 1 and d not in (x, y)])
    is_table = values.dims == ("point",)
    varied = [str(name) for name in (values.coords if is_table else values.dims) if name != "point"]
    for name in (x, y):
        if name is not None and name not in varied:
            raise ValueError(f"runs does not vary {name!r}; {checks.nearest(name, varied)}")
    others = [name for name in varied if name not in (x, y)]
    if len(varied) < 2 or (len(varied) > 2 and not (is_table and x and y)):
        raise ValueError(f"{outcome} must vary with two parameters; select from {tuple(varied)}")
    x, y, ax = x or others.pop(0), y or others.pop(0), new_axes(ax)
    if is_table:
        across, up = _places(ax.xaxis, values[x].values), _places(ax.yaxis, values[y].values)
        drawn: Any = ax.scatter(across, up, c=values.values, plotnonfinite=True)
    else:
        cells = values.sortby([x, y]).transpose(y, x)
        drawn = ax.pcolormesh(*(np.arange(cells.sizes[n] + 1) - 0.5 for n in (x, y)), cells.values)
        for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
            _label_ticks(axis, cells[name].values.tolist(), _MOST_TICKS)
    drawn.set_cmap(drawn.get_cmap().with_extremes(bad="0.8"))
    write(ax.figure.colorbar(drawn, ax=ax).ax.yaxis.label, outcome)
    return finish(ax, x, y, [])


def indices(result: "xr.Dataset", outcome: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw how much each parameter matters to an outcome, with intervals.

    Parameters
    ----------
    result : xarray.Dataset
        What `studies.sensitivity` returned.
    outcome : str, optional
        Which one, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> bounds = {"nu": (0.1, 0.9), "cap": (0.5, 0.9)}
    >>> options = {"outcomes": ["price_gap"], "steps": 5, "samples": 16, "seed": 1}
    >>> found = ww.studies.sensitivity(ww.paper.relaxation, bounds, **options)
    >>> ax = ww.plot.indices(found)
    """
    result = _dataset("result", result, "studies.sensitivity")
    figures = [name for name in ("first_order", "total_order", "mu_star") if name in result]
    if not figures:
        raise ValueError("result holds no indices; it must come from studies.sensitivity")
    known = np.atleast_1d(result["outcome"].values).tolist()
    if outcome is None and len(known) > 1:
        raise ValueError(f"result has several outcomes; choose one of {known}")
    if outcome is not None and outcome not in known:
        raise ValueError(f"result has no outcome {outcome!r}; {checks.nearest(outcome, known)}")
    outcome = outcome or known[0]
    own = result.sel(outcome=outcome) if "outcome" in result.dims else result
    own, ax, legend = own.sortby(figures[-1]), new_axes(ax), []
    height = 0.8 / len(figures)
    for k, name in enumerate(figures):
        places = np.arange(own.sizes["parameter"]) + 0.4 - (k + 0.5) * height
        margins = (own[f"{name}_high"] - own[name]).values
        bars = ax.barh(places, own[name].values, height, xerr=margins, error_kw={"linewidth": 1})
        legend.append((bars[0], name.replace("_order", " order")))
    _label_ticks(ax.yaxis, own["parameter"].values.tolist())
    ax.axvline(0, color="black", linewidth=0.8)
    is_morris = figures == ["mu_star"]
    meaning = "mean size of the effect on" if is_morris else "share of the variance of"
    return finish(ax, f"{meaning} {outcome}", "", [] if is_morris else legend)


def fit(calibration: Any, *, ax: Axes | None = None) -> Axes:
    """Draw how far each fitted moment lies from its target, in standard errors.

    Parameters
    ----------
    calibration : Calibration
        What `studies.calibrate` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def late_price(history):
    ...     return history.mean_log_price.values[2, 1]
    >>> model, bounds = ww.paper.relaxation, {"nu": (0.1, 0.9)}
    >>> options = {"steps": 2, "seed": 1, "replicates": 4, "generations": 20}
    >>> fit = ww.studies.calibrate(model, bounds, moments=late_price, target=[-0.8], **options)
    >>> ax = ww.plot.fit(fit)
    """
    moments = _dataset("calibration", getattr(calibration, "moments", None), "studies.calibrate")
    moments, ax = moments.isel(moment=slice(None, None, -1)), new_axes(ax)
    fitted, target = moments["fitted"].values, moments["target"].values
    gaps = (fitted - target) / moments["standard_error"].values
    legend = [
        (ax.axvline(0, color="black", linewidth=0.8), "target"),
        (ax.axvspan(-2, 2, color="C0", alpha=0.15, linewidth=0), "within two standard errors"),
        (ax.plot(gaps, np.arange(len(gaps)), "o")[0], "fitted"),
    ]
    rows = zip(moments["moment"].values.tolist(), fitted, target, strict=True)
    _label_ticks(ax.yaxis, [f"{name}: {ours:.3g} for {theirs:.3g}" for name, ours, theirs in rows])
    ax.set_ylim(-0.5, len(gaps) - 0.5)
    return finish(ax, "fitted minus target, in standard errors", "", legend)


def _dataset(name: str, given: Any, source: str) -> "xr.Dataset":
    import xarray as xr

    checks.instance(name, given, xr.Dataset, f"what {source} returns")
    dataset: xr.Dataset = given
    return dataset


def _places(axis: Any, values: Any) -> Any:
    if values.dtype.kind in "iuf":
        return values
    labels, places = np.unique(values, return_inverse=True)
    _label_ticks(axis, labels.tolist(), _MOST_TICKS)
    return places


def _label_ticks(axis: Any, labels: list[Any], most: int | None = None) -> None:
    shown = range(0, len(labels), -(-len(labels) // (most or len(labels))))
    texts = distinct_texts(labels)
    axis.set_ticks(shown, [texts[k] for k in shown], parse_math=False, usetex=False)
