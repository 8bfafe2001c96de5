"""The runs behind the figures and the claims, and what is measured in them."""

import copy
import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

import whatbywhat as ww

from .._support.checks import Floats
from .._verdicts import FinishedRun, Setup
from ._graphs import Graph
from .experiments import EXPERIMENTS, RUN_OPTIONS

BURN_IN = 500
LATE = (1e-16, 1e-24)  # the variances between which a rate of relaxation is measured
ADOPTED = 0.1  # units of steel; a fifteenth of a holding of iron


def setup(name: str, run: dict[str, Any] | None = None, **changes: Any) -> Setup:
    experiment = EXPERIMENTS.get(name) or getattr(ww.paper, name)
    return Setup(experiment, RUN_OPTIONS.get(name, {}) | (run or {}), **changes)


_LONG = {"steps": 4000, "every": 20}
_STEPS_TO_AGREE = {"ring": 14_000, "lattice": 2000, "small_world": 8000, "regular": 600}

RAMSEY = setup("credit")
DEFAULTS = {
    "neither": RAMSEY,
    "barter": setup("credit", barter=True),
    "shocks": setup("credit", amplitude=0.5),
    "both": setup("credit", amplitude=0.5, barter=True),
}
HERDING, NO_SWITCHING = setup("stylised_facts"), setup("stylised_facts", switching=False)
LINEAR, EXACT = (
    setup("wealth", _LONG, agents=1000, tax=0, common_shock=False, exact=exact)
    for exact in (False, True)
)
STEADY_STATE = setup("steady_state", {"steps": 10_000, "every": 50, "record": ["inequality"]})


def spreading(graph: str) -> Setup:
    return setup("innovation", {"steps": 600, "every": 2, "follow": range(600)}, graph=graph)


def relaxing(graph: str, nu: float = 0) -> Setup:
    run = {"steps": _STEPS_TO_AGREE.get(graph, 200)}
    return setup("networks", run, graph=graph, nu=nu, agents=64 if graph == "ring" else 256)


def taxed(shape: int) -> Setup:
    """The shape is 1 + 2 tax / s^2, and a uniform shock has s^2 = amplitude^2 / 3."""
    return setup("wealth", {"every": 1000}, tax=(shape - 1) * 0.2**2 / 6)


class Gaps(NamedTuple):
    """Between where barter ends and the Walrasian equilibrium of its start."""

    price: float  # of the agents' mean log price
    disagreement: float  # the deviation of their log prices
    wealth: Floats  # by agent, the log of its worth at the Walrasian prices over the first worth
    satisfaction: Floats  # by agent, less that at the auctioneer's
    gains: Floats  # by agent, the rise in satisfaction since the start


@dataclass(frozen=True)
class AgainstAuctioneer:
    """Call it with a seed."""

    exact: bool = True
    graph: Graph = "complete"
    diversity: float = 0.4

    def __call__(self, seed: int) -> Gaps:
        economy = ww.beyond.auctioneer(seed=seed, **asdict(self))
        start = copy.copy(economy.population)
        prices, bought = ww.theory.walrasian_equilibrium(start)
        economy.run(2000, every=2000, until_gain=1e-16)
        end, auctioned = economy.population, ww.Population(bought, prices, utility=start.utility)
        return Gaps(
            abs(end.log_prices[:, 1].mean() - math.log(prices[1])),
            end.log_prices[:, 1].std(),
            np.log(end.wealth(prices) / start.wealth(prices)),
            end.satisfaction() - auctioned.satisfaction(),
            end.satisfaction() - start.satisfaction(),
        )


BARTERS = {
    "exact": AgainstAuctioneer(),
    "linear": AgainstAuctioneer(exact=False),
    "exact on a lattice": AgainstAuctioneer(graph="lattice"),
}


def patient_share_of_wheat(population: ww.Population) -> float:
    wheat = population.inventories[:, 0]
    return float(wheat[population.attributes["kind"] == "patient"].sum() / wheat.sum())


def adoption(run: FinishedRun) -> Floats:
    """The share of agents who hold steel."""
    return np.asarray((run.history["log_inventory"].values[..., 2] > math.log(ADOPTED)).mean(1))


def price_of_steel(run: FinishedRun) -> Floats:
    """In iron: the geometric mean over the agents."""
    logs = run.history["mean_log_price"].values
    return np.asarray(np.exp(logs[:, 2] - logs[:, 1]))


def predicted_rate(run: FinishedRun) -> float:
    barter: Any = run.economy.operations[0]
    return ww.theory.relaxation_rate(run.economy.population, barter.network, exact=barter.exact)


def measured_rate(run: FinishedRun) -> float:
    variances = run.history["var_log_price"].values[1:, 1]
    first, last = (int(np.argmax(variances < level)) for level in LATE)
    return math.log(variances[first] / variances[last]) / (last - first) if last else math.nan


def returns(run: FinishedRun) -> Floats:
    return ww.stats.log_returns(run.history)[BURN_IN:]


def relative_wealth(run: FinishedRun) -> Floats:
    """In rising order."""
    return np.sort(ww.stats.wealth_shares(run.economy)) * len(run.economy.population)


def inverse_gamma_tail(wealth: Floats, shape: int) -> Floats:
    """The share above `wealth` in the law with mean 1. For a whole shape it is a Poisson tail."""
    z = (shape - 1) / wealth
    return np.asarray(1 - np.exp(-z) * sum(z**k / math.factorial(k) for k in range(shape)))


def inverse_gamma_gini(shape: float) -> float:
    return math.gamma(shape - 0.5) / (math.sqrt(math.pi) * math.gamma(shape))
