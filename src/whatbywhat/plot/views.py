"""Views of prices, trades, holdings and markets."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D

from .._support import checks
from .._support.checks import Floats
from .._support.products import Product, Products, display_name, reference
from ..population import Population
from .drawing import THEORY, draw_band, finish, new_axes, one_run

if TYPE_CHECKING:
    import xarray as xr

_MOST_PRODUCTS = 6
_MOST_PATHS = 200
_MOST_DOTS = 5000
_ALL_ALIKE = 1e-9
# Spreads often coincide, so a thin line follows a thick one.
_SHOWING_THROUGH: list[dict[str, Any]] = [{"lw": 1.2}, {"lw": 3, "alpha": 0.6}, {"lw": 0.9}]


def prices(history: xr.Dataset, product: Product = 1, *, ax: Axes | None = None) -> Axes:
    """Draw the agents' price of a product against the fundamental one.

    It shows the mean, and the paths of the followed agents or else one deviation to each side.

    Parameters
    ----------
    history : xarray.Dataset
        Of one run.
    product : str or int
        Its price is in units of the first product.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ax = ww.plot.prices(ww.paper.relaxation(seed=1).run(20), "j")
    """
    history = one_run(history, needs_products=True)
    labels, (k,) = _chosen(history, [product])
    series, ax = history.isel(product=k), new_axes(ax)
    steps, mean = series["step"].values, series["mean_log_price"].values
    legend: list[tuple[Any, str]] = []
    if "log_price" in series:
        paths = series["log_price"].values[:, :_MOST_PATHS]
        faint = min(0.5, 1.2 / paths.shape[1] ** 0.5)  # many paths must not bury the mean
        ax.plot(steps, paths, color="C0", alpha=faint, linewidth=0.6)
        legend.append((Line2D([], [], color="C0", alpha=0.5, linewidth=0.6), "agents"))
    else:
        deviation = np.sqrt(series["var_log_price"].values)
        legend.append((draw_band(ax, steps, mean - deviation, mean + deviation), "± 1 deviation"))
    legend.append((ax.plot(steps, mean, color="C1", linewidth=1.6, zorder=3)[0], "mean"))
    legend.append((ax.plot(steps, series["log_fundamental_price"], **THEORY)[0], "fundamental"))
    if np.ptp(ax.get_ylim()) < _ALL_ALIKE:  # do not magnify the round-off in a constant price
        ax.set_ylim(mean[-1] - 0.05, mean[-1] + 0.05)
    return finish(ax, "step", f"log price of {labels[k]} in {labels[0]}", legend)


def trade_shares(
    history: xr.Dataset, products: Sequence[Product] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the share of barters that each product is in.

    Parameters
    ----------
    history : xarray.Dataset
        Of one run.
    products : list, optional
        By default it takes the six most traded.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ax = ww.plot.trade_shares(ww.paper.money(seed=1).run(50))
    """
    history = one_run(history, needs_products=True)
    labels, chosen = _chosen(history, products)
    shares = history["trade_share"].where(history["trades"] > 0).values
    if products is None:
        chosen = sorted(np.argsort(-np.nansum(shares, axis=0), kind="stable")[:_MOST_PRODUCTS])
    ax = new_axes(ax)
    legend = [(ax.plot(history["step"], shares[:, k])[0], labels[k]) for k in chosen]
    ax.set_ylim(-0.02, 1.02)
    return finish(ax, "step", "share of barters with the product", legend)


def spreads(
    history: xr.Dataset, products: Sequence[Product] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw how much the agents differ in the proportion in which they hold two products.

    Parameters
    ----------
    history : xarray.Dataset
        Of a run that recorded "spreads".
    products : list, optional
        There is a line for each two of them. By default it takes four.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ax = ww.plot.spreads(ww.paper.money(seed=1).run(50, record=["spreads"]))
    """
    history = one_run(history, needs_products=True)
    labels, chosen = _chosen(history, products)
    if "spread" not in history:
        raise ValueError('history has no spreads; run with record=["spreads"]')
    values, ax = history["spread"].where(history["spread"] > 0).values, new_axes(ax)
    legend = []
    pairs = combinations(chosen[:4] if products is None else chosen, 2)
    for (i, j), style in zip(pairs, cycle(_SHOWING_THROUGH)):
        line = ax.plot(history["step"], np.log10(values[:, i, j]), **style)[0]
        legend.append((line, f"{labels[i]} and {labels[j]}"))
    return finish(ax, "step", "log10 spread of relative holdings", legend)


def inventories(
    population: Population, x: Product = 0, y: Product = 1, *, ax: Axes | None = None
) -> Axes:
    """Draw the holdings of two products: a dot for each agent, or their density if there are many.

    On the dashed line an agent holds the two in the proportion of their totals.

    Parameters
    ----------
    population : Population
        The agents.
    x, y : str or int
        The products on the two axes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ax = ww.plot.inventories(ww.paper.relaxation(seed=1).population, "i", "j")
    """
    checks.instance("population", population, Population, "a Population")
    known = Products(population.products, len(population.products))
    i, j = known.distinct_positions("x and y", [reference("x", x), reference("y", y)])
    logs, ax = population.log_inventories, new_axes(ax)
    across, up = logs[:, i], logs[:, j]
    legend: list[tuple[Any, str]] = []
    if len(population) <= _MOST_DOTS or max(np.ptp(across), np.ptp(up)) < _ALL_ALIKE:
        legend.append((ax.scatter(across[:_MOST_DOTS], up[:_MOST_DOTS], s=10), "agents"))
    else:
        edges = [_span(across), _span(up)]
        density = ax.hist2d(across, up, bins=150, range=edges, norm=LogNorm(), rasterized=True)[3]
        ax.figure.colorbar(density, ax=ax, label="agents")
    ends = np.array(_span(across))
    line = ax.plot(ends, ends + _log_sum(up) - _log_sum(across), **THEORY)[0]
    first, second = (display_name(known.labels[k]) for k in (i, j))
    legend.append((line, "proportion of the totals"))
    return finish(ax, f"log holding of {first}", f"log holding of {second}", legend)


def market(history: xr.Dataset, position: int = 0, *, ax: Axes | None = None) -> Axes:
    """Draw a market maker's close against the fundamental price.

    Parameters
    ----------
    history : xarray.Dataset
        Of a run with a `MarketMaker`.
    position : int
        Which market, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ax = ww.plot.market(ww.paper.bubble(seed=1).run(200))
    """
    history = one_run(history, needs_products=True)
    labels, _ = _chosen(history, None)
    if "log_closing_price" not in history:
        raise ValueError("history has no closing price; the economy needs a MarketMaker")
    closes = history["log_closing_price"].values.reshape(history.sizes["step"], -1)
    position = checks.integer("position", position, 0, closes.shape[1] - 1)
    roles, number = history["closing_price"].attrs, position
    if "market" in roles:  # some may have been selected away
        number = list(roles["market"]).index(np.atleast_1d(history["market"])[position])
    asset, cash = (np.atleast_1d(roles[role])[number] for role in ("asset", "cash"))
    fundamental, ax = history["log_fundamental_price"].values, new_axes(ax)
    fair = fundamental[:, asset] - fundamental[:, cash]
    legend = [
        (ax.plot(history["step"], closes[:, position])[0], "close"),
        (ax.plot(history["step"], fair, **THEORY)[0], "fundamental"),
    ]
    return finish(ax, "step", f"log price of {labels[asset]} in {labels[cash]}", legend)


def _chosen(history: xr.Dataset, products: Any) -> tuple[list[str], list[int]]:
    """Return all products' names, and the positions of those asked for."""
    labels = history["product"].values.tolist()
    names = [display_name(label) for label in labels]
    if products is None:
        return names, list(range(len(labels)))
    wanted = (
        [products] if isinstance(products, str) else checks.listed("products", products, "names")
    )
    positions = {label: k for k, label in enumerate(labels)} | {k: k for k in range(len(labels))}
    chosen = [reference("product", product) for product in wanted]
    for product in chosen:
        if product not in positions:
            raise ValueError(
                f"history has no product {product!r}; {checks.nearest(product, labels)}"
            )
    return names, [positions[product] for product in chosen]


def _span(logs: Floats) -> tuple[float, float]:
    margin = max(0.02 * float(np.ptp(logs)), _ALL_ALIKE * max(1.0, float(np.abs(logs).max())))
    return float(logs.min()) - margin, float(logs.max()) + margin


def _log_sum(logs: Floats) -> float:
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))
