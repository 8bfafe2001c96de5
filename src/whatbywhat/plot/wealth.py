"""Views of wealth and its distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from ..economy import Economy
from ..population import Population
from ..population.valuation import Prices
from ..stats import wealth_shares
from .drawing import THEORY, finish, new_axes, one_run

if TYPE_CHECKING:
    import xarray as xr

Owners = Population | Economy  # an economy's loans are counted

_MOST_POINTS = 2000
_MOST_GROUPS = 10  # as many as there are colours


def inequality(history: xr.Dataset, of: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the Gini coefficient, and the shares that the richest hold.

    Parameters
    ----------
    history : xarray.Dataset
        Of a run that recorded inequality.
    of : str, optional
        The attribute that `Inequality` measured. By default it draws that of wealth.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> history = ww.beyond.wealth(agents=500, seed=1).run(100, record=["inequality"])
    >>> ax = ww.plot.inequality(history)
    """
    history, prefix = one_run(history), f"{of}_" if of else ""
    if f"{prefix}gini" not in history:
        measure = f"Inequality({of!r})" if of else '"inequality"'
        raise ValueError(f"history has no Gini coefficient; run with record=[{measure}]")
    ax, steps = new_axes(ax), history["step"]
    legend = [(ax.plot(steps, history[f"{prefix}gini"], color="black")[0], "Gini")]
    for top in history["top"].values[::-1]:
        line = ax.plot(steps, history[f"{prefix}top_share"].sel(top=top), linewidth=1)[0]
        legend.append((line, f"top {100 * top:g}%"))
    ax.set_ylim(0, None)
    return finish(ax, "step", f"Gini coefficient, or share of all {of or 'wealth'}", legend)


def lorenz(
    populations: Owners | Mapping[str, Owners],
    *,
    prices: Prices | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the share of wealth that the poorest agents hold.

    Parameters
    ----------
    populations : Population, Economy or mapping
        A mapping gives a curve for each label.
    prices : str, array_like or mapping, optional
        At which wealth is valued: "fundamental" for the ratios of the totals, "agents" for the
        geometric mean of the agents' prices, or your own price for each product. The default is the
        first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> economy = ww.beyond.wealth(agents=500, seed=1)
    >>> history = economy.run(100)
    >>> ax = ww.plot.lorenz(economy)
    """
    named, ax = _wealth_of(populations, prices), new_axes(ax)
    legend = []
    for label, wealth in named.items():
        held = np.concatenate([[0], np.cumsum(wealth)]) / wealth.sum()
        agents = np.linspace(0, 1, len(held))
        shown = len(wealth) - _thinned(len(held))
        gini = 2 * np.trapezoid(agents - held, agents)
        legend.append((ax.plot(agents[shown], held[shown])[0], f"{label} (Gini {gini:.2f})"))
    equal = ax.plot([0, 1], [0, 1], **THEORY)[0]
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return finish(
        ax,
        "poorest share of the agents",
        "their share of all wealth",
        [*legend, (equal, "equality")],
    )


def wealth_distribution(
    populations: Owners | Mapping[str, Owners],
    *,
    prices: Prices | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the share of agents with at least a given wealth. A power law is a line here.

    Parameters
    ----------
    populations : Population, Economy or mapping
        A mapping gives a curve for each label.
    prices : str, array_like or mapping, optional
        At which wealth is valued: "fundamental" for the ratios of the totals, "agents" for the
        geometric mean of the agents' prices, or your own price for each product. The default is the
        first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> economy = ww.beyond.wealth(agents=500, seed=1)
    >>> history = economy.run(100)
    >>> ax = ww.plot.wealth_distribution(economy)
    """
    named, ax = _wealth_of(populations, prices), new_axes(ax)
    legend = []
    for label, wealth in named.items():
        ranks = _thinned(len(wealth))
        line = ax.loglog(wealth[::-1][ranks] / wealth.mean(), (ranks + 1) / len(wealth))[0]
        legend.append((line, label))
    low, high = ax.get_xlim()
    if high < 100 * low:  # matplotlib's own labels between the decades collide
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
        ax.xaxis.set(major_formatter="{x:.10g}", minor_formatter=NullFormatter())
    return finish(ax, "wealth over its mean", "share of agents with at least this", legend)


def groups(history: xr.Dataset, variable: str = "wealth_share", *, ax: Axes | None = None) -> Axes:
    """Draw a measure for each group, or for the first ten of them.

    Parameters
    ----------
    history : xarray.Dataset
        Of a run with ``by``.
    variable : str
        It draws the history's ``group_<variable>``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> history = ww.beyond.credit(agents=100, seed=1).run(50, record=["inequality"], by="kind")
    >>> ax = ww.plot.groups(history, "wealth_share")
    """
    history, name = one_run(history), f"group_{variable.removeprefix('group_')}"
    if name not in history:
        known = [
            str(key).removeprefix("group_") for key in history if str(key).startswith("group_")
        ]
        hint = checks.nearest(variable, known) if known else "run with by= and a measure to record"
        raise ValueError(f"history has no {name}; {hint}")
    series, ax = history[name], new_axes(ax)
    legend = [
        (ax.plot(history["step"], series.values[:, k])[0], str(label))
        for k, label in enumerate(series["group"].values[:_MOST_GROUPS])
    ]
    return finish(ax, "step", series.attrs.get("long_name", name), legend)


def mobility(moves: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw where the agents of each class ended.

    Parameters
    ----------
    moves : array_like
        The matrix that `stats.mobility` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> moves = ww.stats.mobility([1, 2, 3, 4], [1, 3, 2, 4], classes=2)
    >>> ax = ww.plot.mobility(moves)
    """
    shares = np.asarray(checks.floats("moves", moves, checks.UP_TO_ONE, ("class", "class")))
    if shares.ndim != 2 or len(shares) != shares.shape[1] or not np.allclose(shares.sum(1), 1):
        raise ValueError("moves must be a square matrix whose rows sum to 1, from stats.mobility")
    ax, edges = new_axes(ax), np.arange(len(shares) + 1) + 0.5
    cells = ax.pcolormesh(edges, edges, shares, cmap="Blues", vmin=0)
    ax.figure.colorbar(cells, ax=ax, label="share of the class before", format=PercentFormatter(1))
    for (before, after), share in np.ndenumerate(shares if len(shares) <= _MOST_GROUPS else []):
        colour = "white" if share > shares.max() / 2 else "black"
        ax.text(after + 1, before + 1, f"{share:.0%}", ha="center", va="center", color=colour)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    return finish(ax, "class afterwards, from the poorest", "class before, from the poorest", [])


def _wealth_of(populations: Any, prices: Prices | None) -> dict[str, Floats]:
    """Return the agents' wealth, in rising order."""
    named = populations if isinstance(populations, Mapping) else {"agents": populations}
    for population in named.values():
        wanted = "a Population or an Economy, or a mapping to them"
        checks.instance("populations", population, Owners, wanted)
    return {str(label): np.sort(wealth_shares(one, prices)) for label, one in named.items()}


def _thinned(count: int) -> Any:
    """Ranks from the top: all of the first, where the curve bends most, and evenly spaced ones."""
    ranks = np.geomspace(1, count, _MOST_POINTS), np.linspace(1, count, _MOST_POINTS)
    return np.unique(np.rint(np.concatenate(ranks)).astype(int)) - 1
