"""One figure for each experiment, from runs with seed 1."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import whatbywhat as ww

from ..plot.drawing import THEORY, finish
from . import _measures as m
from ._graphs import GRAPHS

SEED = 1

Legend = list[tuple[Any, str]]


def _credit(axes: Sequence[Axes]) -> None:
    rates, shares, defaults = axes
    economy, wheat = ww.beyond.credit(seed=SEED), []
    for _ in range(200):
        economy.step()
        wheat.append(m.patient_share_of_wheat(economy.population))
    history = economy.history.isel(step=slice(1, None))
    legend: Legend = [
        (rates.plot(history["step"], history["interest_rate"])[0], "market"),
        (rates.axhline(1 / 0.95 - 1, **THEORY), "the patient agents' own rate"),
    ]
    finish(rates, "step", "interest rate", legend)
    legend = [
        (shares.plot(history["step"], wheat)[0], "held by the patient"),
        (shares.plot(history["step"], history["debt_share"])[0], "owed"),
    ]
    finish(shares, "step", "share of all wheat", legend)
    unpaid = [100 * float(run(SEED).history["default_share"].mean()) for run in m.DEFAULTS.values()]
    defaults.bar_label(defaults.bar(list(m.DEFAULTS), unpaid), fmt="%.2g")
    defaults.margins(y=0.1)
    finish(defaults, "what happens before a loan is due", "% of what was due that went unpaid", [])


def _innovation(axes: Sequence[Axes]) -> None:
    spread, price = axes
    legend: Legend = []
    for graph in GRAPHS:
        run = m.spreading(graph)(SEED)
        line = spread.plot(run.history["step"], m.adoption(run))[0]
        price.semilogy(run.history["step"], m.price_of_steel(run))
        legend.append((line, graph.replace("_", " ")))
    finish(spread, "step", "share of agents who hold steel", legend)
    cost = price.axhline(0.5, **THEORY)
    finish(price, "step", "agents' mean price of steel in iron", [(cost, "cost of making it")])


def _networks(axes: Sequence[Axes]) -> None:
    decay, rates = axes
    legend: Legend = []
    for k, graph in enumerate(GRAPHS):
        runs = [m.relaxing(graph, nu)(SEED) for nu in (0, 0.2, 0.4)]
        early = runs[0].history["var_log_price"].sel(step=slice(1, 400), product="iron")
        line = decay.semilogy(early["step"], early.where(early > m.LATE[1]), color=f"C{k}")[0]
        legend.append((line, graph.replace("_", " ")))
        points = [[rate(run) for run in runs] for rate in (m.predicted_rate, m.measured_rate)]
        dots = rates.loglog(*points, "o", color=f"C{k}", markersize=5)[0]
    finish(decay, "step", "variance of the log price", legend)
    equal = rates.axline((0.01, 0.01), (1, 1), **THEORY)
    legend = [(dots, "nu = 0, 0.2 and 0.4"), (equal, "equality")]
    finish(rates, "predicted rate", "measured rate", legend)


def _stylised_facts(axes: Sequence[Axes]) -> None:
    series, tails, memory = axes
    legend: Legend = []
    for k, (setup, label) in enumerate([(m.HERDING, "herding"), (m.NO_SWITCHING, "no switching")]):
        returns = m.returns(setup(SEED))
        sizes = np.sort(np.abs(returns))[::-1] / returns.std()
        series.plot(100 * returns[:3000] - 12 * k, linewidth=0.4)
        line = tails.semilogy(sizes, np.arange(1, len(sizes) + 1) / len(sizes))[0]
        memory.plot(range(1, 151), ww.stats.autocorrelation(np.abs(returns), 150)[1:], linewidth=1)
        legend.append((line, label))
    series.set_yticks([-17, -12, -7, -5, 0, 5], ["-5", "0", "5"] * 2)
    memory.axhline(0, **THEORY)
    finish(series, "step", "return, %", legend)
    finish(tails, "size of a return, in deviations", "share of returns at least this large", [])
    finish(memory, "lag", "autocorrelation of the returns' sizes", [])


def _wealth(axes: Sequence[Axes]) -> None:
    law, flows, steady = axes
    legend: Legend = []
    for shape in (2, 3, 5):
        wealth = m.relative_wealth(m.taxed(shape)(SEED))
        richer = np.arange(len(wealth), 0, -1) / len(wealth)
        legend.append((law.loglog(wealth, richer, linewidth=2)[0], f"shape {shape}"))
        formula = law.loglog(wealth, m.inverse_gamma_tail(wealth, shape), **THEORY)[0]
    law.set_ylim(0.5 / len(wealth), 1.5)
    finish(law, "wealth over its mean", "share of agents with more", [*legend, (formula, "law")])
    legend = []
    for setup, label in ((m.LINEAR, "linear barter"), (m.EXACT, "exact barter")):
        history = setup(SEED).history
        legend.append((flows.plot(history["step"], history["gini"])[0], label))
    finish(flows, "step", "Gini coefficient without a tax", legend)
    history = m.STEADY_STATE(SEED).history
    deviation = np.sqrt(history["var_log_price"].sel(product="j"))
    legend = [
        (steady.plot(history["step"], history["gini"])[0], "Gini"),
        (steady.plot(history["step"], deviation)[0], "deviation of log prices"),
    ]
    finish(steady, "step", "the paper's steady state", legend)


def _auctioneer(axes: Sequence[Axes]) -> None:
    price, wealth, satisfaction = axes
    legend: Legend = []
    for label, setup in m.BARTERS.items():
        economy = ww.beyond.auctioneer(seed=SEED, exact=setup.exact, graph=setup.graph)
        walrasian = np.log(ww.theory.walrasian_equilibrium(economy.population).prices[1])
        logs = economy.run(60).sel(product="iron")
        squares = (logs["mean_log_price"] - walrasian) ** 2 + logs["var_log_price"]
        legend.append((price.semilogy(logs["step"][1:], np.sqrt(squares[1:]))[0], label))
        gaps = setup(SEED)
        wealth.ecdf(gaps.wealth)
        satisfaction.plot(gaps.gains - gaps.satisfaction, gaps.gains, ".", markersize=2)
    finish(price, "step", "typical gap from the auctioneer's log price", legend)
    wealth.axvline(0, **THEORY)
    finish(wealth, "log of final wealth over the auctioneer's", "share of agents with less", [])
    equal = [(satisfaction.axline((0, 0), slope=1, **THEORY), "equality")]
    finish(satisfaction, "gain in satisfaction under the auctioneer", "gain from barter", equal)


FIGURES: dict[str, tuple[str, int, Callable[[Sequence[Axes]], None]]] = {
    "credit": ("The patient end with everything, and risk brings defaults", 3, _credit),
    "innovation": ("A new product spreads, and its price falls to its cost", 2, _innovation),
    "networks": ("The graph sets the speed at which prices come together", 2, _networks),
    "stylised_facts": ("Herding brings fat tails and clustered volatility", 3, _stylised_facts),
    "wealth": ("The law of wealth, and what the kind of flow does to inequality", 3, _wealth),
    "auctioneer": (
        "Barter nearly finds the auctioneer's price, but shares out otherwise",
        3,
        _auctioneer,
    ),
}
NAMES = list(FIGURES)


def draw_all() -> Iterator[Figure]:
    for title, panels, draw in FIGURES.values():
        figure = Figure((11, 3.8), layout="constrained")
        figure.suptitle(title, fontsize="medium")
        draw(list(figure.subplots(1, panels)))
        yield figure
