"""How fast barter brings prices together. docs/reference/model.md has the equations."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from .._support import checks
from .._support.checks import Floats
from ..operations.network import as_graph
from ..population.population import Population, records_of
from ..stats import wealth_shares
from ..utility import CES, CobbDouglas
from .spectrum import count_parts, laplacian_spectrum

_MOST_ALIKE = 1000  # agents that stand for a population which is paired at random
# Beyond both of these, measured rates are off by a factor of 2 to 20.
_HIGHEST_NU = 0.5
_MOST_UNEQUAL = 0.5  # the standard deviation of wealth, over its mean
_SLOWEST = 1e-13  # below this, rounding decides an eigenvalue


def relaxation_rate(population: Population, network: Any = None, *, exact: bool = False) -> float:
    """Predict how fast the agents come to agree on a price, late in a run of barter.

    The theory is within 10% if they are about equally rich and nu is at most 0.4, and otherwise a
    guide. For unequal agents with a nu above 0.5 it does not hold, and a warning says so.

    Parameters
    ----------
    population : Population
        Agents with two products, who all have the same `CobbDouglas` or `CES` utility.
    network : graph, sparse matrix or array_like, optional
        Who can meet whom, as a networkx graph, a SciPy sparse matrix or a list of edges. By default
        anybody may meet anybody. One of more than 1,500 agents needs the extra ``studies``.
    exact : bool
        Whether trades are the exact ones, in place of the paper's linear approximation.

    Returns
    -------
    float
        The rate r at which ``var_log_price`` falls, as exp(-r step). Prices never come together on
        a network in several parts, or from a nu of about 0.8. It is then 0, and a warning says why.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> equals = ww.Population([[1, 1]] * 1000, [1, 1], utility=ww.CobbDouglas())
    >>> round(ww.theory.relaxation_rate(equals), 2)  # log 2: the variance halves at each step
    0.69
    """
    checks.instance("population", population, Population, "a Population")
    nu, exact = _common_nu(population), checks.flag("exact", exact)
    wealth = _wealth_at_final_prices(population)
    if network is None:
        count = min(len(wealth), _MOST_ALIKE)
        matched = 1 - len(wealth) % 2 / len(wealth)
        wealth = np.sort(wealth)[np.linspace(0, len(wealth) - 1, count).round().astype(int)]
        edges: Any = np.column_stack(np.triu_indices(count, 1))
        chances = np.full(len(edges), matched / (count - 1))
    else:
        graph = as_graph(network)._aligned(records_of(population).axes)
        edges, chances = graph.edges, graph.meeting_chances(len(wealth))
        matched = min(1, 2 * chances.sum() / len(wealth))
    if (parts := count_parts(edges, len(wealth))) > 1:
        return _no_agreement(
            f"the network falls into {parts:,} parts that each settle on their own prices; "
            "ask for the rate of one part at a time"
        )
    one, other = wealth[edges].T
    conductances = chances * one * other / (one + other)
    if not exact:  # a linear flow falls short between rich and poor
        conductances *= 2 / (one / other + other / one)
    eigenvalues, weights = laplacian_spectrum(edges, conductances, wealth)
    if eigenvalues[0] < _SLOWEST:
        raise ValueError("the rate is too small to compute, as it is with extremely unequal wealth")
    rate = _rate_of(np.minimum(eigenvalues, 1), weights, matched, nu)
    # Partners overshoot each other's prices, which dies down as among equals paired at random.
    overshoot_rate = _rate_of(np.array([0.5]), np.ones(1), 1, nu) if nu else math.inf
    if network is not None or not overshoot_rate:
        rate = min(rate, overshoot_rate)
    if overshoot_rate and nu > _HIGHEST_NU and wealth.std() > _MOST_UNEQUAL * wealth.mean():
        warnings.warn(
            f"the theory does not hold for agents this unequal at nu = {nu:g}: prices may come "
            "together much more slowly or quickly, or never; measure var_log_price in a run",
            RuntimeWarning,
            stacklevel=2,
        )
        return rate
    return rate or _no_agreement(f"partners overshoot each other's prices at nu = {nu:g}")


def _rate_of(eigenvalues: Floats, weights: Floats, matched: float, nu: float) -> float:
    """On average, a step multiplies a mode's (price, marginal rate) by a matrix. The luck of the
    matching scatters k (1 - k) of its square into all modes, in proportion to their k. The
    variance shrinks by the factor at which that feedback just sustains itself."""
    k, alone = eigenvalues, np.full_like(eigenvalues, 1 - matched)
    step = np.array([[alone, matched - k], [nu * (alone - 1), 1 - k + nu * (matched - k)]])
    squared = np.einsum("ijm,klm->mikjl", step, step).reshape(-1, 4, 4)
    source = np.kron([1, 1 + nu], [1, 1 + nu])[:, None]
    coupling = k * (1 - k) * k * weights / (k @ weights)
    low, high = float(np.abs(np.linalg.eigvals(step.T)).max() ** 2), 1.0
    while high - low > 1e-6 * min(1 - high, high) + 1e-15:
        factor = (low + high) / 2
        response = np.linalg.solve(factor * np.eye(4) - squared, source)[:, 3, 0]
        low, high = (factor, high) if coupling @ response > 1 else (low, factor)
    return -math.log(high) if high > 1e-12 else math.inf  # two agents agree at once


def _wealth_at_final_prices(population: Population) -> Floats:
    """Agents under CES end at the fundamental prices. Under Cobb-Douglas, each product's total
    ends with a worth in proportion to its weight."""
    records, utility = records_of(population), population.utility
    weights = utility.weights if isinstance(utility, CobbDouglas) else None
    if weights is None:
        return wealth_shares(population)
    row = np.atleast_2d(records.products.expand("weights", weights, 1))[0]
    wealth = records.holdings @ (row / row.sum() / records.holdings.sum(axis=0))
    return np.asarray(wealth)


def _no_agreement(reason: str) -> float:
    warnings.warn(f"var_log_price does not fall to 0, as {reason}", RuntimeWarning, stacklevel=3)
    return 0.0


def _common_nu(population: Population) -> float:
    """Cobb-Douglas is the limit of CES as nu goes to 0."""
    if len(population.products) != 2:
        raise ValueError(
            f"relaxation_rate needs two products, but there are {len(population.products)}"
        )
    utility = population.utility
    if isinstance(utility, CES) and not np.ptp(utility.nu):
        return float(np.max(utility.nu))
    if isinstance(utility, CobbDouglas):
        weights = utility.weights
        if not isinstance(weights, np.ndarray) or not np.ptp(np.atleast_2d(weights), axis=0).any():
            return 0.0
    raise ValueError(f"relaxation_rate needs one CES or CobbDouglas for all agents, not {utility}")
