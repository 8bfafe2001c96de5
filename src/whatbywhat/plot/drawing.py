"""What all plots share: axes, legends, and labels that stay plain text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from .._support import checks
from .._support.checks import Floats
from ..history.dataset import run_axes

if TYPE_CHECKING:
    import xarray as xr

THEORY: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8}  # how it is drawn

_BAND_POINTS = 2000
_LEGEND_WIDTH, _HANDLE_WIDTH = 64, 5  # in characters


def one_run(history: Any, needs_products: bool = False) -> "xr.Dataset":
    import xarray as xr

    if (
        not isinstance(history, xr.Dataset)
        or "step" not in history.coords
        or "run" in history.attrs
    ):
        raise TypeError(f"history must be what Economy.run returns, not {checks.brief(history)}")
    if needs_products and "mean_log_price" not in history:
        raise ValueError("this plot needs products, and the history's agents have only attributes")
    extra = run_axes(history)
    if "mean_log_price" in history:
        extra = [str(d) for d in history["mean_log_price"].dims if d not in ("step", "product")]
    if extra:
        raise ValueError(f"history holds many runs; select one by {', '.join(map(str, extra))}")
    if "step" not in history.dims or getattr(history.get("mean_log_price"), "ndim", 2) < 2:
        raise ValueError("history must keep its step and product dimensions; select with lists")
    return _own_part(history)


def _own_part(history: "xr.Dataset") -> "xr.Dataset":
    """A run out of a sweep has NaN for other runs' markets and products. Drop those, and put
    first the product that its prices are in."""
    if "log_closing_price" in history:
        traded = history["log_closing_price"].notnull().any("step")
        if not traded.any():
            history = history.drop_vars(["closing_price", "log_closing_price"])
        if traded.ndim:
            history = history.isel(market=traded.values)
    if "numeraire" not in history.coords:
        return history
    labels = history["product"].values.tolist()
    held = np.flatnonzero(history["mean_log_price"].notnull().any("step").values).tolist()
    order = sorted(held, key=lambda k: labels[k] != history["numeraire"].item())
    history = history.isel(product=order).drop_vars("numeraire")
    if "other_product" in history.dims:
        history = history.isel(other_product=order)
    if "closing_price" in history:
        moved, closes = {old: new for new, old in enumerate(order)}, history["closing_price"]
        roles = {
            role: [moved.get(k, -1) for k in np.atleast_1d(closes.attrs[role])]
            for role in ("asset", "cash")
        }
        history = history.assign(closing_price=closes.assign_attrs(roles))
    return history


def new_axes(ax: Axes | None) -> Axes:
    if ax is not None:
        checks.instance("ax", ax, Axes, "one matplotlib Axes")
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def draw_band(ax: Axes, steps: Floats, low: Floats, high: Floats, color: str = "C0") -> Artist:
    """Matplotlib thins long lines, but not long polygons."""
    starts = np.arange(0, len(steps), max(1, len(steps) // _BAND_POINTS))
    low, high = np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
    return ax.fill_between(steps[starts], low, high, color=color, alpha=0.25, linewidth=0)


def finish(ax: Axes, across: str, up: str, legend: Sequence[tuple[Artist, str]]) -> Axes:
    write(ax.xaxis.label, across)
    write(ax.yaxis.label, up)
    if across == "step":
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    if legend:
        # The labels go in afterwards, or one that starts with an underscore would be dropped.
        box = ax.legend(
            [artist for artist, _ in legend],
            ["-"] * len(legend),
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=max(1, _LEGEND_WIDTH // (_HANDLE_WIDTH + max(len(label) for _, label in legend))),
            columnspacing=1,
            handlelength=1.5,
            frameon=False,
            fontsize="small",
        )
        for text, (_, label) in zip(box.get_texts(), legend, strict=True):
            write(text, label)
    return ax


def write(text: Text, content: str) -> None:
    text.set(text=content, parse_math=False, usetex=False)


def distinct_texts(labels: Sequence[Any]) -> list[str]:
    """Write labels as text. Numbers get three digits, or as many more as tell them apart."""
    for digits in range(3, 18):
        texts = [f"{one:.{digits}g}" if isinstance(one, float) else str(one) for one in labels]
        if len(set(texts)) == len(set(labels)):
            break
    return texts
