"""What each experiment is said to show."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import whatbywhat as ww

from .._verdicts import Claim, FinishedRun
from . import _measures as m
from ._graphs import GRAPHS
from .experiments import RUN_OPTIONS


def _at(variable: str, step: int) -> Callable[[FinishedRun], Any]:
    return lambda run: run.history[variable].sel(step=step)


def _defaults(run: FinishedRun) -> Any:
    return run.history["default_share"].mean()


def _steps_to_half(run: FinishedRun) -> Any:
    reached = m.adoption(run) >= 0.5
    return run.history["step"][reached.argmax()] if reached.any() else math.inf


def _clustering(run: FinishedRun) -> Any:
    return ww.stats.autocorrelation(np.abs(m.returns(run)), 50)[50]


def _kurtosis(run: FinishedRun) -> float:
    return ww.stats.excess_kurtosis(m.returns(run))


def _distance_from_law(shape: int) -> Callable[[FinishedRun], Any]:
    """Kolmogorov's distance. A fat tail makes the mean noisy, so the medians are matched."""
    grid = np.geomspace(10, 0.1, 2001)
    median = np.interp(0.5, m.inverse_gamma_tail(grid, shape), grid)

    def distance(run: FinishedRun) -> Any:
        wealth = m.relative_wealth(run)
        law = m.inverse_gamma_tail(wealth * median / np.median(wealth), shape)
        return np.abs(law - np.linspace(1, 0, len(wealth))).max()

    return distance


def _gini_over_law(shape: int) -> Callable[[FinishedRun], Any]:
    return lambda run: run.history["gini"][-1] / m.inverse_gamma_gini(shape)


def _late_gini(run: FinishedRun) -> Any:
    return run.history["gini"].sel(step=slice(3000, None)).mean()


def _disagreement(run: FinishedRun, first: int = 9000) -> Any:
    variances = run.history["var_log_price"].sel(product="j", step=slice(first, first + 1000))
    return np.sqrt(variances).mean()


def _rate_over_law(step: int, *patience: float) -> Callable[[FinishedRun], Any]:
    """Partners with equal holdings agree on the rate sum(1 - patience) / sum(patience)."""
    return lambda run: _at("interest_rate", step)(run) / (len(patience) / sum(patience) - 1)


def _slower(graph: str, than: str) -> Callable[[int], Any]:
    return lambda seed: [_steps_to_half(m.spreading(one)(seed)) for one in (graph, than)]


def _ratio(pair: list[Any]) -> Any:
    return pair[0] / pair[1]


# Four standard errors of a normal sample, and Kolmogorov's distance at the level 0.1%.
_RETURNS = RUN_OPTIONS["stylised_facts"]["steps"] - m.BURN_IN
_BY_CHANCE, _KURTOSIS_BY_CHANCE = (round(4 * math.sqrt(v / _RETURNS), 3) for v in (1, 24))
_DISTANCE_BY_CHANCE = round(1.95 / math.sqrt(5000), 4)


# fmt: off
def _credit() -> Iterator[Claim]:
    yield Claim("credit", "the first rate is a mixed pair's", "rate at step 1 over the law's",
                m.RAMSEY, _rate_over_law(1, 0.95, 0.9), 0.99, 1.01)
    yield Claim("credit", "it tends to the patient agents' own", "rate at step 200 over theirs",
                m.RAMSEY, _rate_over_law(200, 0.95), 0.99, 1.01)
    yield Claim("credit", "the patient end with everything", "their share of wheat then",
                m.RAMSEY, lambda run: m.patient_share_of_wheat(run.economy.population), low=0.99)
    for name, statement, low, high in (
        ("neither", "without risk nobody defaults", -math.inf, 0),
        ("barter", "nor with barter alone", -math.inf, 0),
        ("shocks", "shocks of 0.5 bring defaults", 1e-6, math.inf),
    ):
        yield Claim("credit", statement, "mean share unpaid",
                    m.DEFAULTS[name], _defaults, low, high)
    yield Claim("credit", "barter then multiplies them", "unpaid with it over without",
                lambda seed: [_defaults(m.DEFAULTS[name](seed)) for name in ("both", "shocks")],
                _ratio, low=2, in_every_run=False)


def _innovation() -> Iterator[Claim]:
    everybody = m.spreading("complete")
    yield Claim("innovation", "the new product reaches all", "share who hold it at step 600",
                everybody, lambda run: m.adoption(run)[-1], low=0.99)
    yield Claim("innovation", "its price falls to its cost of 0.5", "price in iron over that",
                everybody, lambda run: m.price_of_steel(run)[-1] / 0.5, 0.98, 1.02)
    for statement, graph, than in (
        ("it is slower on a regular graph than if all can meet", "regular", "complete"),
        ("slower on a lattice than on a regular graph", "lattice", "regular"),
        ("and likewise on a small world", "small_world", "regular"),
    ):
        yield Claim("innovation", statement, "ratio of the steps to reach half",
                    _slower(graph, than), _ratio, low=1)
    yield Claim("innovation", "on a ring it does not reach half", "share who hold it at step 600",
                m.spreading("ring"), lambda run: m.adoption(run)[-1], high=0.5)


def _networks() -> Iterator[Claim]:
    cases = [(graph, 0.0) for graph in GRAPHS] + [("lattice", 0.4), ("complete", 0.5)]
    for graph, nu in cases:
        name = graph.replace("_", " ") + (f", nu = {nu}" if nu else "")
        yield Claim("networks", f"theory gives the rate: {name}", "measured over predicted",
                    m.relaxing(graph, nu), lambda run: m.measured_rate(run) / m.predicted_rate(run),
                    0.9, 1.1, in_every_run=False)


def _stylised_facts() -> Iterator[Claim]:
    section = "stylised_facts"
    yield Claim(section, "returns have fat tails", "excess kurtosis",
                m.HERDING, _kurtosis, low=1, in_every_run=False)
    yield Claim(section, "their tail index is that of real returns", "Hill's estimate at 5%",
                m.HERDING, lambda run: ww.stats.tail_index(m.returns(run)), 2, 5)
    yield Claim(section, "they cannot be foretold", "autocorrelation at lag 1",
                m.HERDING, lambda run: ww.stats.autocorrelation(m.returns(run), 1)[1],
                -_BY_CHANCE, _BY_CHANCE)
    yield Claim(section, "volatility clusters", "that of their sizes at lag 50",
                m.HERDING, _clustering, low=_BY_CHANCE, in_every_run=False)
    yield Claim(section, "without switching, tails are normal", "excess kurtosis",
                m.NO_SWITCHING, _kurtosis, -_KURTOSIS_BY_CHANCE, _KURTOSIS_BY_CHANCE)
    yield Claim(section, "and volatility does not cluster", "that of their sizes at lag 50",
                m.NO_SWITCHING, _clustering, -_BY_CHANCE, _BY_CHANCE)


def _wealth() -> Iterator[Claim]:
    for shape in (2, 3, 5):
        setup = m.taxed(shape)
        yield Claim("wealth", f"the law is inverse gamma, shape {shape}", "Kolmogorov's distance",
                    setup, _distance_from_law(shape), high=_DISTANCE_BY_CHANCE)
        yield Claim("wealth", "and has its Gini", "measured over predicted",
                    setup, _gini_over_law(shape), 0.95, 1.05, in_every_run=False)
    yield Claim("wealth", "untaxed, linear barter condenses", "Gini in steps 3,000 to 4,000",
                m.LINEAR, _late_gini, low=0.95)
    yield Claim("wealth", "exact barter does not", "Gini in steps 3,000 to 4,000",
                m.EXACT, _late_gini, high=0.95)
    yield Claim("wealth", "in section 5.3 disagreement is steady", "late over early deviation",
                m.STEADY_STATE, lambda run: _disagreement(run) / _disagreement(run, 100),
                0.9, 1.1, in_every_run=False, expected=False)
    yield Claim("wealth", "wealth is steady there too", "Gini at step 10,000 over step 1,000",
                m.STEADY_STATE, lambda run: _at("gini", 10_000)(run) / _at("gini", 1000)(run),
                0.9, 1.1, in_every_run=False, expected=False)


def _auctioneer() -> Iterator[Claim]:
    section = "auctioneer"
    yield Claim(section, "with equal tastes barter finds its price", "gap in the log price",
                m.AgainstAuctioneer(diversity=0), lambda gaps: gaps.price, high=1e-6)
    for name, setup in m.BARTERS.items():
        yield Claim(section, f"otherwise it misses: {name}", "gap in the log price",
                    setup, lambda gaps: gaps.price, low=1e-6)
        yield Claim(section, f"wealth changes hands: {name}", "deviation of the gap in log wealth",
                    setup, lambda gaps: gaps.wealth.std(), low=1e-6)
        yield Claim(section, f"some do better, some worse: {name}", "share less satisfied",
                    setup, lambda gaps: (gaps.satisfaction < 0).mean(), 0.001, 0.999)
        yield Claim(section, f"nobody ends below its start: {name}", "share who do",
                    setup, lambda gaps: (gaps.gains < -1e-12).mean(), high=0, expected=setup.exact)
# fmt: on


CLAIMS = [*_credit(), *_innovation(), *_networks(), *_stylised_facts(), *_wealth(), *_auctioneer()]
