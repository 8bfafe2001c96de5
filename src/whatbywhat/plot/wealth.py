"""Views of wealth and its distribution. Wealth is valued at the fundamental prices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from .._support import checks
from .._support.checks import Floats
from ..economy import Economy
from ..population import Population
from ..stats import wealth_shares
from .drawing import THEORY, finish, new_axes, one_run

if TYPE_CHECKING:
    import xarray as xr

Owners = Population | Economy  # an economy's loans are counted

_MOST_POINTS = 2000
_MOST_GROUPS = 10  # as many as there are colours


def inequality(history: xr.Dataset, of: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The Gini coefficient, and the shares that the richest hold: of wealth, or of an attribute."""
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


def lorenz(populations: Owners | Mapping[str, Owners], *, ax: Axes | None = None) -> Axes:
    """The share of wealth that the poorest agents hold. A mapping gives a curve for each label."""
    named, ax = _wealth_of(populations), new_axes(ax)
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
    populations: Owners | Mapping[str, Owners], *, ax: Axes | None = None
) -> Axes:
    """The share of agents with at least a given wealth. On these axes a power law is a line."""
    named, ax = _wealth_of(populations), new_axes(ax)
    legend = []
    for label, wealth in named.items():
        ranks = _thinned(len(wealth))
        line = ax.loglog(wealth[::-1][ranks] / wealth.mean(), (ranks + 1) / len(wealth))[0]
        legend.append((line, label))
    low, high = ax.get_xlim()
    if high < 100 * low:  # matplotlib's own labels between the decades collide
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
        ax.xaxis.set(major_formatter="{x:.3g}", minor_formatter=NullFormatter())
    return finish(ax, "wealth over its mean", "share of agents with at least this", legend)


def groups(history: xr.Dataset, variable: str = "wealth_share", *, ax: Axes | None = None) -> Axes:
    """`group_<variable>` for each group side by side, or for the first ten of them."""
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


def counterfactual(
    policy: xr.Dataset, baseline: xr.Dataset, variable: str = "gini", *, ax: Axes | None = None
) -> Axes:
    """A variable in a branch with a policy, against the run without it. The gap is shaded."""
    series = []
    for name, history in (("policy", one_run(policy)), ("baseline", one_run(baseline))):
        if variable not in history:
            raise ValueError(f"{name} has no {variable!r}; {checks.nearest(variable, history)}")
        if history[variable].dims != ("step",):
            raise ValueError(
                f"{variable} must be one number a step; select from {history[variable].dims}"
            )
        series.append(history[variable])
    ax, (changed, plain) = new_axes(ax), series
    legend: list[tuple[Any, str]] = [
        (ax.plot(plain["step"], plain, color="C7")[0], "without the policy"),
        (ax.plot(changed["step"], changed, color="C0")[0], "with it"),
    ]
    steps, ours, theirs = np.intersect1d(changed["step"], plain["step"], return_indices=True)
    ax.fill_between(steps, changed.values[ours], plain.values[theirs], alpha=0.15, linewidth=0)
    return finish(ax, "step", changed.attrs.get("long_name", variable), legend)


def _wealth_of(populations: Any) -> dict[str, Floats]:
    """In rising order."""
    named = populations if isinstance(populations, Mapping) else {"agents": populations}
    for population in named.values():
        wanted = "a Population or an Economy, or a mapping to them"
        checks.instance("populations", population, Owners, wanted)
    return {str(label): np.sort(wealth_shares(population)) for label, population in named.items()}


def _thinned(count: int) -> Any:
    """Ranks from the top: all of the first, where the curve bends most, and evenly spaced ones."""
    ranks = np.geomspace(1, count, _MOST_POINTS), np.linspace(1, count, _MOST_POINTS)
    return np.unique(np.rint(np.concatenate(ranks)).astype(int)) - 1
