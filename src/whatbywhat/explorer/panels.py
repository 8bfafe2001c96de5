"""The numbers behind each plot of the page."""

from collections.abc import Callable
from itertools import islice, product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.histogram import histogram_of
from .._support.products import display_name
from ..history.presenting import by_kind, first_step_of, inequality_prefix
from ..population.population import Population, records_of

if TYPE_CHECKING:
    import xarray as xr

_MOST_LINES = 4
_MOST_DOTS, _MOST_COUNTED = 1000, 10_000  # agents
_CREDIT = {"interest_rate": "interest rate", "debt_share": "debt", "default_share": "defaults"}


class Line(NamedTuple):
    label: str
    colour: int
    is_dashed: bool = False


class Panel(NamedTuple):
    """Its title and labels may be the user's text."""

    title: str
    across: str
    up: str
    x: Floats
    lines: dict[Line, Floats]
    is_dots: bool = False

    @property
    def outline(self) -> tuple[Any, ...]:
        """Return all but the numbers."""
        return self.title, self.across, self.up, tuple(self.lines)


def history_panels(
    history: "xr.Dataset", shown: Any, own_measures: list[str], has_barter: bool
) -> list[Panel]:
    """Return the panels that apply to the economy, at the entries `shown`."""
    labels = history["product"].values.tolist() if "mean_log_price" in history else []
    names = [display_name(label) for label in labels]
    steps = history["step"].values[shown]
    panels: list[Panel] = []

    def read(variable: str) -> Floats:
        values = history.variables[variable].values[shown]
        return np.asarray(values, float).reshape(len(steps), -1)

    def add(title: str, up: str, lines: dict[Line, Floats]) -> None:
        panels.append(Panel(title, "step", up, steps.astype(float), lines))

    fair = read("log_fundamental_price") if names else np.empty(0)
    priced = range(1, min(len(names), _MOST_LINES))
    if "log_closing_price" in history:
        roles = history["closing_price"].attrs
        asset, cash = (np.atleast_1d(roles[role])[0] for role in ("asset", "cash"))
        lines = {Line("close", 0): read("log_closing_price")[:, 0]}
        lines[Line("fundamental", 1, True)] = fair[:, asset] - fair[:, cash]
        add("Closing price", f"log price of {names[asset]} in {names[cash]}", lines)
    lines = {Line(names[k], k): read("mean_log_price")[:, k] for k in priced}
    lines |= {Line(f"fundamental of {names[k]}", k, True): fair[:, k] for k in priced}
    if names:
        add("Mean log price", f"mean log price in {names[0]}", lines)
    if has_barter and len(names) > 2:  # two products are both in every barter
        shares = np.where(read("trades") > 0, read("trade_share"), np.nan)
        lines = {Line(name, k): shares[:, k] for k, name in enumerate(names[:_MOST_LINES])}
        lines[Line("decided by round-off", 7, True)] = read("roundoff_share")[:, 0]
        add("Trade share", "share of barters", lines)
    if has_barter:
        with np.errstate(divide="ignore"):
            logs = np.log10(read("var_log_price"))
        add(
            "Variance of log prices",
            "log10 variance of log prices",
            {Line(names[k], k): logs[:, k] for k in priced},
        )
    if "gini" in history and "top_share" in history:
        add("Inequality of wealth", "Gini, or share of wealth", _inequality(history, read, ""))
    if "mean_satisfaction" in history:
        add("Mean satisfaction", "index", {Line("all agents", 0): read("mean_satisfaction")[:, 0]})
    if "interest_rate" in history:
        named = enumerate(_CREDIT.items())
        add(
            "Interest rate, debt and defaults",
            "rate or share",
            {Line(label, k): read(name)[:, 0] for k, (name, label) in named},
        )
    if "fundamentalist_share" in history:
        add(
            "Share of fundamentalists",
            "share",
            {Line("fundamentalists", 0): read("fundamentalist_share")[:, 0]},
        )
    ginis = [name for name in map(str, history) if inequality_prefix(history, name)]
    own = [str(name) for name in history if name in own_measures or name in ginis]
    for kind, names_of_kind in by_kind(history, own).items():
        for name in names_of_kind:
            if name in ginis:
                of = name.removesuffix("_gini")
                title, up = f"Inequality of {of}", f"Gini, or share of {of}"
                lines = _inequality(history, read, f"{of}_")
            else:
                title, up, lines = name, name, _own_lines(history[name], read(name))
            is_filled = steps >= first_step_of(history, name)
            lines = {line: np.where(is_filled, values, np.nan) for line, values in lines.items()}
            add(f"{kind}: {title}" if kind else title, up, lines)
    return panels


def _inequality(
    history: "xr.Dataset", read: Callable[[str], Floats], prefix: str
) -> dict[Line, Floats]:
    lines = {Line("Gini", 0): read(f"{prefix}gini")[:, 0]}
    for k, top in enumerate(history["top"].values):
        lines[Line(f"top {100 * top:g}%", k + 1)] = read(f"{prefix}top_share")[:, k]
    return lines


def _own_lines(variable: "xr.DataArray", values: Floats) -> dict[Line, Floats]:
    name, dims = str(variable.name), variable.dims[1:]
    items = islice(product(*(_item_labels(variable[dim]) for dim in dims)), _MOST_LINES)
    labels = [f"{name}[{', '.join(map(str, item))}]" for item in items] if dims else [name]
    return {Line(label, k): values[:, k] for k, label in enumerate(labels)}


def _item_labels(coordinate: "xr.DataArray") -> Any:
    """Products go by their positions, which are also their colours in the other plots."""
    return range(len(coordinate)) if coordinate.name == "product" else coordinate.values.tolist()


def _sample(agents: int, most: int) -> Any:
    """At random, as a stride could meet one kind of agent alone."""
    if agents <= most:
        return slice(None)
    return np.random.default_rng(0).choice(agents, most, replace=False)


def holdings_panel(population: Population, history: "xr.Dataset") -> Panel:
    """Holdings of the first product and the last, over their means, which keeps the axes still."""
    logs = records_of(population).read_log("inventories", _sample(len(population), _MOST_DOTS))
    logs = logs - (history["log_total"].values[-1] - np.log(len(population)))
    first, *_, last = (
        f"log holding of {display_name(label)} over its mean" for label in population.products
    )
    lines = {Line(f"agents, or a sample of {_MOST_DOTS:,} of them", 0): logs[:, -1]}
    return Panel("The agents' holdings", first, last, logs[:, 0], lines, is_dots=True)


def distribution_panel(label: str, population: Population, name: str) -> Panel:
    """A histogram of an attribute, drawn as its outline."""
    values = records_of(population).axes.attributes[name].values
    across, edges, shares = histogram_of(name, values[_sample(len(values), _MOST_COUNTED)])
    line = Line(f"agents, or a sample of {_MOST_COUNTED:,} of them", 0)
    heights = np.pad(np.repeat(shares, 2), 1)
    title = f"Distribution of {label}"
    return Panel(title, across, "share of the agents", np.repeat(edges, 2), {line: heights})
