"""Mean-field theory of barter under CES (sections 5.1 and 5.4 of the paper).

It is the first order in the agents' differences, so it holds where those are small.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from ..population import Population
from ..utility import CES


def mean_field_price(initial: float, fundamental: float, nu: float, steps: ArrayLike) -> Floats:
    """Predict the agents' mean price on its way to the fundamental one.

    Parameters
    ----------
    initial, fundamental : float
        The mean price at step 0, and the fundamental price.
    nu : float
        That of the `CES` utility.
    steps : int or array_like
        The times t.

    Returns
    -------
    numpy.ndarray
        initial^(nu^t) fundamental^(1 - nu^t) at each time.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.theory.mean_field_price(16, 1, 0.5, [0, 1, 2])
    array([16.,  4.,  2.])
    """
    initial = checks.number("initial", initial, checks.POSITIVE)
    fundamental = checks.number("fundamental", fundamental, checks.POSITIVE)
    times = checks.floats("steps", steps, checks.NOT_NEGATIVE, ("position",))
    memory = checks.number("nu", nu, checks.FRACTION) ** times
    return np.asarray(initial**memory * fundamental ** (1 - memory))


def relaxation_time(nu: float) -> float:
    """Predict the steps in which the log price gets e times closer to the fundamental one.

    Parameters
    ----------
    nu : float
        That of the `CES` utility.

    Returns
    -------
    float
        -1 / log nu.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> round(ww.theory.relaxation_time(0.5), 2)
    1.44
    """
    return -1 / math.log(checks.number("nu", nu, checks.FRACTION))


def mean_field_flow(population: Population, first: ArrayLike, second: ArrayLike) -> Floats:
    """Predict the barter between two agents of an economy with two products.

    With x_k = dn_k / <n_k> and m = dM / <M> the relative differences between the two, and s the
    mean CES share of product 1, it is <n_0> s (x_1 - x_0 - m nu / (1 - nu)) / 2. The paper prints
    this with two factors swapped.

    Parameters
    ----------
    population : Population
        Agents with the `CES` utility.
    first, second : int or array_like
        The positions of the two agents, or of several pairs.

    Returns
    -------
    numpy.ndarray
        How much of product 0 the first gets from the second.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 1.1], [1.1, 1]], [1, 1], utility=ww.CES(0.5))
    >>> ww.theory.mean_field_flow(pair, [0], [1]).round(3)
    array([0.05])
    """
    nu, holdings, prices, shares = _mean_field(population)
    if len(shares) != 2:
        raise ValueError(f"mean_field_flow needs two products, but there are {len(shares)}")
    first = checks.positions("first", first, len(population))
    second = checks.positions("second", second, len(population))
    x = (holdings[first] - holdings[second]) / holdings.mean(axis=0)
    m = (prices[first, 1] - prices[second, 1]) / prices[:, 1].mean()
    gap = x[..., 1] - x[..., 0] - m * nu / (1 - nu)
    return np.asarray(holdings[:, 0].mean() * shares[1] * gap / 2)


def expected_gains(population: Population) -> Floats:
    """Predict the mean gain of two random agents from swapping each pair of products.

    With s the mean CES shares it is nu (1 - nu) s_i s_j <(x_i - x_j)^2> / (4 (s_i + s_j)), where x
    = n / <n> - 1. Like the paper, it neglects disagreement about prices.

    Parameters
    ----------
    population : Population
        Agents with the `CES` utility.

    Returns
    -------
    numpy.ndarray
        A matrix, by two products.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> agents = ww.Population([[1, 1, 1], [1, 1, 3]], [1, 1, 1], utility=ww.CES(0.5))
    >>> ww.theory.expected_gains(agents).round(4)
    array([[0.    , 0.    , 0.0027],
           [0.    , 0.    , 0.0027],
           [0.0027, 0.0027, 0.    ]])
    """
    nu, holdings, _, shares = _mean_field(population)
    x = holdings / holdings.mean(axis=0) - 1
    spreads = np.array([(x - column[:, None]).var(axis=0) for column in x.T])
    gains: Floats = nu * (1 - nu) * spreads / (4 * np.add.outer(1 / shares, 1 / shares))
    return gains


def predicted_currency(population: Population) -> str | int | None:
    """Predict which product becomes money, from `expected_gains`.

    Parameters
    ----------
    population : Population
        Agents with the `CES` utility.

    Returns
    -------
    str, int or None
        The product for which every pair with it is expected to gain more than any pair without. It
        is None if there is no such product, as with two products.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> agents = ww.Population([[1, 1, 1], [1, 1, 3]], [1, 1, 1], utility=ww.CES(0.5))
    >>> ww.theory.predicted_currency(agents)
    2
    """
    gains = expected_gains(population)
    best = int(gains.sum(axis=1).argmax())
    others = np.arange(len(gains)) != best
    if len(gains) > 2 and gains[best, others].min() > gains[np.ix_(others, others)].max():
        return population.products[best]
    return None


def _mean_field(population: Population) -> tuple[float, Floats, Floats, Floats]:
    checks.instance("population", population, Population, "a Population")
    utility = population.utility
    if not isinstance(utility, CES) or np.ptp(utility.nu):
        raise ValueError(f"the mean-field theory needs CES with one nu for all, not {utility}")
    nu, holdings, prices = float(np.max(utility.nu)), population.inventories, population.prices
    terms = (holdings.mean(axis=0) * prices.mean(axis=0)) ** nu
    return nu, holdings, prices, terms / terms.sum()
