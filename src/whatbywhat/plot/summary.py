"""All that a history has to show, on one figure."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._support import checks
from .._support.histogram import Histogram, histogram_of
from ..economy import Economy
from ..economy.populations import single_numbers
from ..history.presenting import by_kind, first_step_of, inequality_prefix, is_constant
from .drawing import finish, one_run, write
from .views import market, prices, spreads, trade_shares
from .wealth import groups, inequality

if TYPE_CHECKING:
    import xarray as xr

View = Callable[..., Any]  # it draws on `ax`

_MOST_LINES = 7
# These have a view of their own, or say how the run went more than what happened in it.
_NOT_AS_SERIES = {
    *("log_total", "mean_log_price", "var_log_price", "log_fundamental_price", "trade_share"),
    *("trades", "capped_share", "roundoff_share", "largest_gain", "closing_price"),
    *("log_closing_price", "volume_share", "maker_profit", "maker_asset", "maker_cash"),
    *("gini", "top_share", "wealth_quantile", "log_deal_price"),
}


def overview(history: "xr.Dataset | Economy", *, distribution: str | Sequence[str] = ()) -> Figure:
    """Draw all the views in which a history has something to show.

    Your own variables come in the order in which you gave them: those of the world, and then those
    of each kind of agent under its name. A `Total` is drawn from the step at which it first acts.

    Parameters
    ----------
    history : xarray.Dataset or Economy
        The history of one run, or the economy that has it.
    distribution : str or list of str
        Attributes of which to draw a histogram as they are now, which needs the economy. Each is
        "<kind>.<attribute>", and the first kind's name may be left out.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which ``savefig`` writes to a file.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def earn(agent, world):
    ...     agent.money += world.uniform()
    >>> people = ww.Population.from_attributes({"money": [1.0] * 500})
    >>> economy = ww.Economy(people, [ww.Rule(earn), ww.Total("all", "money")], world={"all": 0})
    >>> history = economy.run(20, record=[ww.Inequality("money")])
    >>> ww.plot.overview(economy, distribution="money").savefig("overview.png")
    """
    histograms = _histograms(history, distribution)
    history = one_run(history.history if isinstance(history, Economy) else history)
    views = {"": _built_in_views(history)}
    for kind, names in by_kind(history, map(str, history)).items():
        views.setdefault(kind, []).extend(filter(None, (_view_of(history, one) for one in names)))
    for kind, histogram in histograms:
        views.setdefault(kind, []).append(partial(_distribution, histogram))
    if not any(views.values()):
        raise ValueError("the history has nothing to show; record a measure, such as Inequality")
    return _arranged({kind: own for kind, own in views.items() if own})


def _arranged(views: dict[str, list[View]]) -> Figure:
    most = max(map(len, views.values()))
    columns = most if most <= 3 else 2 if most == 4 else 3
    rows = [math.ceil(len(own) / columns) for own in views.values()]
    figure = Figure((5 * columns, 3.6 * sum(rows)), layout="constrained")
    parts = figure.subfigures(len(rows), height_ratios=rows, squeeze=False).ravel()
    for part, count, (kind, own) in zip(parts, rows, views.items(), strict=True):
        if kind or len(views) > 1:
            write(part.suptitle("", x=0.01, ha="left", weight="bold"), kind or "the whole economy")
        for number, view in enumerate(own, 1):
            view(ax=part.add_subplot(count, columns, number))
    return figure


def _built_in_views(history: "xr.Dataset") -> list[View]:
    count = history.sizes["product"] if "mean_log_price" in history else 0
    bartered = count and bool(history["trades"].any())
    markets = history.sizes.get("market", 1) if "closing_price" in history else 0
    views: list[View] = [partial(market, position=k) for k in range(min(markets, 2))]
    if bartered or not markets:
        views += [partial(prices, product=k) for k in range(1, min(count, 3))]
    if bartered and count > 2:
        views.append(trade_shares)
    if count and "spread" in history:
        views.append(spreads)
    return [partial(view, history) for view in views]


def _view_of(history: "xr.Dataset", name: str) -> View | None:
    """Return the view that begins with this variable, if it has one."""
    values, prefix = history[name], inequality_prefix(history, name)
    history = history.sel(step=slice(first_step_of(history, name), None))
    if prefix is not None:
        return partial(inequality, history, prefix.removesuffix("_") or None)
    if "group" in values.dims:
        return partial(groups, history, name)
    is_users = values.attrs.get("long_name") == name
    is_built_in = "mean_log_price" in history and name in _NOT_AS_SERIES
    if is_built_in or "top" in values.dims or values.dims[:1] != ("step",) or values.ndim > 2:
        return None
    has_numbers = values.notnull().any() if is_users else values.fillna(0).any()
    return partial(_series, history, name) if has_numbers else None


def _series(history: "xr.Dataset", name: str, ax: Axes) -> Axes:
    values = history[name]
    shown = values if values.ndim == 1 else values[:, :_MOST_LINES]
    lines = ax.plot(history["step"], shown.values)
    low, high = float(shown.min()), float(shown.max())
    if is_constant(low, high):
        ax.set_ylim(high - 0.05 * abs(high), high + 0.05 * abs(high))
    labels = values[values.dims[1]].values if values.ndim > 1 else ()
    legend = [(line, str(label)) for line, label in zip(lines, labels, strict=False)]
    title = values.attrs.get("long_name", name)
    return finish(
        ax, "step", f"quantiles of {title}" if "quantile" in values.dims else title, legend
    )


def _histograms(economy: Any, chosen: Any) -> list[tuple[str, Histogram]]:
    """Return each with the heading that it goes under."""
    listed = [chosen] if isinstance(chosen, str) else chosen
    labels = checks.instances("distribution", listed, str, "attributes' names")
    if not labels:
        return []
    if not isinstance(economy, Economy):
        raise TypeError("a distribution needs the agents, so give the economy and not its history")
    kinds, found = economy.populations, []
    known = single_numbers(kinds)
    for label in labels:
        in_first = f"{next(iter(kinds))}.{label}"
        if label not in known and in_first not in known:
            hint = checks.nearest(label, known) if known else "the agents have none"
            raise ValueError(
                f"distribution names {label!r}, which is no attribute of numbers; {hint}"
            )
        kind, name = known.get(label) or known[in_first]
        histogram = histogram_of(name, kinds[kind].attributes[name])
        found.append((kind if len(kinds) > 1 else "", histogram))
    return found


def _distribution(histogram: Histogram, ax: Axes) -> Axes:
    ax.stairs(histogram.shares, histogram.edges, fill=True)
    return finish(ax, histogram.label, "share of the agents", [])
