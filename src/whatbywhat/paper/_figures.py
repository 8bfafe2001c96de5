"""The paper's 17 figures, each from a run with seed 1."""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import whatbywhat as ww

from ..plot.drawing import THEORY, finish
from ._runs import histories
from .experiments import STEPS, relaxation

if TYPE_CHECKING:
    import xarray as xr

SEED = 1


def _run(name: str, first: int = 0, last: int | None = None, **changes: Any) -> "xr.Dataset":
    return histories(name, **changes)(SEED).sel(step=slice(first, last))


def _add(ax: Axes, artist: Any, label: str) -> None:
    """One more entry in the legend."""
    box = ax.get_legend()
    assert box is not None
    entries: list[Any] = list(
        zip(box.legend_handles, (text.get_text() for text in box.get_texts()), strict=True)
    )
    finish(ax, ax.get_xlabel(), ax.get_ylabel(), [*entries, (artist, label)])


def _relaxation(ax: Axes) -> None:
    history = _run("relaxation", last=15)
    ww.plot.prices(history, ax=ax)
    start = history.sel(step=0, product="j")
    initial, fair = np.exp(start["log_price"].values).mean(), np.exp(start["log_fundamental_price"])
    path = ww.theory.mean_field_price(initial, float(fair), 0.5, history["step"])
    _add(
        ax, ax.plot(history["step"], np.log(path), "o", color="C3", ms=4, zorder=4)[0], "mean field"
    )


def _equilibrium_holdings(ax: Axes) -> None:
    economy = relaxation(seed=SEED)
    economy.run(STEPS["relaxation"])
    ww.plot.inventories(economy.population, ax=ax)


def _prices(name: str, last: int, ax: Axes) -> None:
    ww.plot.prices(_run(name, last=last), ax=ax)


def _cycles(ax: Axes) -> None:
    """A price that turns at every step is a hatch as a line, and two branches as dots."""
    history = _run("price_cycles", last=120).sel(product="j")
    steps = history["step"]
    agents = ax.plot(steps, history["log_price"], ".", color="C0", alpha=0.3, markersize=3)[0]
    mean = ax.plot(steps, history["mean_log_price"], ".", color="C1", markersize=4)[0]
    finish(ax, "step", "log price of j in i", [(agents, "agents"), (mean, "mean")])


def _growth(ax: Axes) -> None:
    history = _run("price_cycles")
    ax.plot(history["step"], history["log_total"].sel(product="i"))
    finish(ax, "step", "log total of i", [])


def _mean_price(ax: Axes) -> None:
    history = _run("steady_state").sel(product="j")
    steps, mean, fair = history["step"], history["mean_log_price"], history["log_fundamental_price"]
    legend = [
        (ax.plot(steps, mean, color="C1", linewidth=1)[0], "mean over the agents"),
        (ax.plot(steps, fair, **THEORY)[0], "fundamental"),
    ]
    finish(ax, "step", "log price of j in i", legend)


def _share_of_k(name: str, ax: Axes) -> None:
    ww.plot.trade_shares(history := _run(name), ["k"], ax=ax)
    _add(ax, ax.axhline(2 / 3, **THEORY), "chance, 2/3")
    if history["roundoff_share"].any():
        line = ax.plot(history["step"], history["roundoff_share"], color="C3", linewidth=1)[0]
        _add(ax, line, "decided by round-off")
        phase = ww.theory.monetary_phase(history)
        _add(ax, ax.axvspan(phase.start, phase.end, color="C2", alpha=0.15, lw=0), "k is money")


def _spreads(name: str, first: int, last: int | None, ax: Axes) -> None:
    ww.plot.spreads(_run(name, first, last), ax=ax)


def _price_variances(ax: Axes) -> None:
    history = _run("money_from_shocks", first=3)  # before that, the agents nearly agree
    variances = np.exp(history["log_price"].values).var(axis=1)
    legend = [(ax.plot(history["step"], np.log10(variances[:, k]))[0], "ijk"[k]) for k in (1, 2)]
    finish(ax, "step", "log10 variance of the price in i", legend)


def _market(name: str, ax: Axes, **changes: Any) -> None:
    ww.plot.market(_run(name, **changes), ax=ax)


def _fundamentalists(nu: float, ax: Axes) -> None:
    ww.plot.market(history := _run("fundamentalists", nu=nu), ax=ax)
    model = history["mean_log_price"].sel(product="asset")
    _add(ax, ax.plot(history["step"], model, color="C2")[0], "agents' model")


def _bubble(ax: Axes) -> None:
    history = _run("bubble", last=40)
    fair = np.exp(history["log_fundamental_price"].sel(product="asset"))
    legend = [
        (ax.plot(history["step"], history["closing_price"], ".-")[0], "close"),
        (ax.plot(history["step"], fair, **THEORY)[0], "fundamental"),
    ]
    ax.set_ylim(0, None)
    finish(ax, "step", "price of asset in cash", legend)


_with = functools.partial

FIGURES: list[tuple[str, Callable[[Axes], None]]] = [
    ("Barter finds the fundamental price", _relaxation),
    ("Holdings at equilibrium", _equilibrium_holdings),
    ("Producers fall into a price cycle", _cycles),
    ("Output grows exponentially", _growth),
    ("With fixed skills, prices never agree", _with(_prices, "steady_state", 60)),
    ("The mean price in that steady state", _mean_price),
    ("Price cycles with three products", _with(_prices, "money", 20)),
    ("k is money until round-off takes over", _with(_share_of_k, "money")),
    ("Spreads fall to the precision of float64", _with(_spreads, "money", 1, 110)),
    ("Shocks to k make it money", _with(_share_of_k, "money_from_shocks")),
    ("Spreads under shocks", _with(_spreads, "money_from_shocks", 1, 100)),
    ("Under shocks, prices never agree", _price_variances),
    ("A market maker finds equilibrium", _with(_market, "market")),
    ("Fundamentalists, nu = 0.5", _with(_fundamentalists, 0.5)),
    ("Fundamentalists, nu = 0.9", _with(_fundamentalists, 0.9)),
    ("A bubble and its crash, nu = 0.5", _bubble),
    ("Beliefs turn the fundamental price, nu = 0.9", _with(_market, "bubble", nu=0.9, last=60)),
]
NAMES = [f"figure-{number:02d}" for number in range(1, len(FIGURES) + 1)]


def draw_all() -> Iterator[Figure]:
    for number, (title, draw) in enumerate(FIGURES, 1):
        figure = Figure((6, 4), layout="constrained")
        figure.suptitle(f"Figure {number}. {title}", fontsize="medium")
        draw(figure.add_subplot())
        yield figure
