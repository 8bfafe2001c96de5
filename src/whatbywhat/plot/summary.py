"""All that a history has to show, on one figure."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .drawing import finish, one_run
from .views import market, prices, spreads, trade_shares
from .wealth import groups, inequality

if TYPE_CHECKING:
    import xarray as xr

_MOST_LINES = 7
# These have a view of their own, or say how the run went more than what happened in it.
_NOT_AS_SERIES = {
    *("log_total", "mean_log_price", "var_log_price", "log_fundamental_price", "trade_share"),
    *("trades", "capped_share", "roundoff_share", "largest_gain", "closing_price"),
    *("log_closing_price", "volume_share", "maker_profit", "maker_asset", "maker_cash"),
    *("gini", "top_share", "wealth_quantile", "log_deal_price"),
}


def overview(history: "xr.Dataset") -> Figure:
    """Draw all the views in which a history has something to show.

    Parameters
    ----------
    history : xarray.Dataset
        Of one run.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which ``savefig`` writes to a file.
    """
    history = one_run(history)
    count = history.sizes["product"] if "mean_log_price" in history else 0
    bartered, hidden = count and bool(history["trades"].any()), _NOT_AS_SERIES if count else set()
    markets = history.sizes.get("market", 1) if "closing_price" in history else 0
    views: list[Callable[..., Any]] = [partial(market, position=k) for k in range(min(markets, 2))]
    if bartered or not markets:
        views += [partial(prices, product=k) for k in range(1, min(count, 3))]
    if bartered and count > 2:
        views.append(trade_shares)
    views += [view for name, view in (("spread", spreads), ("gini", inequality)) if name in history]
    for name, values in history.items():
        of = str(name).removesuffix("_gini")
        if f"{of}_top_share" in history:
            views.append(partial(inequality, of=of))
            hidden = hidden | {f"{of}_top_share"}
        elif "group" in values.dims:
            views.append(partial(groups, variable=str(name)))
        elif name not in hidden and values.dims[:1] == ("step",) and values.ndim <= 2:
            views += [partial(_series, name=str(name))] if values.fillna(0).any() else []
    if not views:
        raise ValueError("the history has nothing to show; record a measure, such as Inequality")
    columns = len(views) if len(views) <= 3 else 2 if len(views) == 4 else 3
    rows = math.ceil(len(views) / columns)
    figure = Figure((5 * columns, 3.6 * rows), layout="constrained")
    for number, view in enumerate(views, 1):
        view(history, ax=figure.add_subplot(rows, columns, number))
    return figure


def _series(history: "xr.Dataset", name: str, ax: Axes) -> Axes:
    values = history[name]
    lines = ax.plot(history["step"], values.values.reshape(len(values), -1)[:, :_MOST_LINES])
    labels = values[values.dims[1]].values if values.ndim > 1 else ()
    legend = [(line, str(label)) for line, label in zip(lines, labels, strict=False)]
    return finish(ax, "step", values.attrs.get("long_name", name), legend)
