"""The numbers behind each plot of the page."""

from itertools import islice, product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.products import display_name
from ..population.population import Population, records_of

if TYPE_CHECKING:
    import xarray as xr

_MOST_LINES = 4
_MOST_DOTS = 1000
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
    for prefix in (str(name).removesuffix("top_share") for name in history):
        if f"{prefix}gini" in history and f"{prefix}top_share" in history:
            lines, of = {Line("Gini", 0): read(f"{prefix}gini")[:, 0]}, prefix[:-1]
            for k, top in enumerate(history["top"].values):
                lines[Line(f"top {100 * top:g}%", k + 1)] = read(f"{prefix}top_share")[:, k]
            add(
                f"Inequality of {of or 'wealth'}",
                f"Gini, or share of {of or 'wealth'}",
                lines,
            )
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
    for name in (name for name in own_measures if name in history):
        columns = read(name).T[:_MOST_LINES]
        dims = history[name].dims[1:]
        items = product(*(_item_labels(history[dim]) for dim in dims))
        labels = [f"{name}[{', '.join(map(str, item))}]" for item in islice(items, _MOST_LINES)]
        labels = labels if dims else [name]
        add(name, name, {Line(labels[k], k): own for k, own in enumerate(columns)})
    return panels


def _item_labels(coordinate: "xr.DataArray") -> Any:
    """Products go by their positions, which are also their colours in the other plots."""
    return range(len(coordinate)) if coordinate.name == "product" else coordinate.values.tolist()


def agents_panels(
    population: Population, history: "xr.Dataset", kind: str = "agents"
) -> list[Panel]:
    """Holdings of the first product and the last, over their means, which keeps the axes still.
    Agents without products show their first attributes instead, in rising order."""
    sample: Any = slice(None)
    if len(population) > _MOST_DOTS:  # at random, as a stride could meet one kind of agent alone
        sample = np.random.default_rng(0).choice(len(population), _MOST_DOTS, replace=False)
    label = f"{kind}, or a sample of {_MOST_DOTS:,} of them"
    if not population.products:
        attributes = records_of(population).axes.attributes.arrays().items()
        numbers = [(n, v) for n, v in attributes if v.dtype.kind in "bif" and v.ndim == 1]
        ranked = {
            name: np.sort(values[sample]).astype(float) for name, values in numbers[:_MOST_LINES]
        }
        return [
            Panel(
                f"The agents' {name}" if kind == "agents" else f"{name} of the {kind}",
                f"share of {kind} with less",
                name,
                np.arange(len(own)) / len(own),
                {Line(label, 0): own},
                is_dots=True,
            )
            for name, own in ranked.items()
        ]
    logs = records_of(population).read_log("inventories", sample)
    logs = logs - (history["log_total"].values[-1] - np.log(len(population)))
    first, *_, last = (
        f"log holding of {display_name(label)} over its mean" for label in population.products
    )
    return [
        Panel(
            "The agents' holdings",
            first,
            last,
            logs[:, 0],
            {Line(label, 0): logs[:, -1]},
            is_dots=True,
        )
    ]
