"""Statistics of returns and of wealth."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ._support import checks
from ._support.checks import Floats
from .economy.economy import Economy, runner_of
from .population.population import Population, records_of

if TYPE_CHECKING:
    import xarray as xr

__all__ = [
    "autocorrelation",
    "excess_kurtosis",
    "gini",
    "log_returns",
    "lorenz_curve",
    "tail_index",
    "wealth_shares",
]


def log_returns(history: xr.Dataset) -> Floats:
    """The change of the log closing price between evenly recorded steps."""
    if "log_closing_price" not in history:
        raise ValueError("history has no closing price; the economy needs a MarketMaker")
    prices = history["log_closing_price"]
    if prices.dims != ("step",):
        raise ValueError(f"history must be one run of one market; select from {prices.dims}")
    if len(np.unique(np.diff(history["step"]))) > 1:
        raise ValueError("history's steps are unevenly spaced; select evenly spaced ones")
    return np.diff(prices.values)


def excess_kurtosis(values: ArrayLike) -> float:
    """m4 / m2^2 - 3: 0 for a normal distribution, and more for fat tails."""
    deviations = _deviations(values)
    return float(np.mean(deviations**4) / np.mean(deviations**2) ** 2 - 3)


def tail_index(values: ArrayLike, fraction: float = 0.05) -> float:
    """Hill's estimate of a in P(|x| > t) ~ t^-a, from the largest `fraction` of the sizes.

    A thin tail has no such exponent, but still gives a number: about 6 for a normal sample.
    """
    sizes = np.sort(np.abs(_sample(values, checks.FINITE)))
    count = int(len(sizes) * checks.number("fraction", fraction, checks.FRACTION))
    if count < 2 or not 0 < sizes[-count - 1] < sizes[-1]:
        raise ValueError(f"a tail of {count} values is too short or flat; change fraction")
    return float(1 / np.mean(np.log(sizes[-count:] / sizes[-count - 1])))


def autocorrelation(values: ArrayLike, lags: int) -> Floats:
    """At lags 0 to `lags`. That of abs(returns) measures volatility clustering."""
    deviations = _deviations(values)
    lags = checks.integer("lags", lags, 0, len(deviations) - 1)
    # Padding keeps the end of the series from wrapping round to its start.
    power = np.abs(np.fft.rfft(deviations, 2 * len(deviations))) ** 2
    covariances = np.fft.irfft(power)[: lags + 1]
    return np.asarray(covariances / covariances[0])


def wealth_shares(population: Population | Economy, prices: ArrayLike | None = None) -> Floats:
    """Each agent's share of all wealth, at one row of `prices`: by default the fundamental ones.

    Given an Economy, it counts each open loan, as far as the borrower's wealth goes.
    """
    books = []
    if isinstance(population, Economy):
        books = runner_of(population).loan_books
        population = population.population
    logs = population.log_inventories
    tops = logs.max(axis=0)
    holdings = np.exp(logs - tops)
    if prices is None:
        worth = 1 / holdings.sum(axis=0)
    else:
        given = np.asarray(checks.floats("prices", prices, checks.POSITIVE, ("product",)))
        row = records_of(population).axes.align("prices", prices, given, "product")
        if row.shape != tops.shape:
            raise ValueError(f"prices must have one value for each of {len(tops)} products")
        worth = np.exp(np.log(row) + tops - np.max(np.log(row) + tops))
    wealth = holdings @ worth
    for book in books:
        with np.errstate(divide="ignore"):
            book.count_in(wealth, np.log(worth) - tops)
    return np.asarray(wealth / wealth.sum())


def lorenz_curve(values: ArrayLike) -> tuple[Floats, Floats]:
    """The poorest share of the agents, and the share of the total that they hold, from (0, 0)."""
    ordered = np.sort(_sample(values, checks.NOT_NEGATIVE))
    if not ordered[-1]:
        raise ValueError("values are all zero, so there is nothing to share")
    held = np.concatenate([[0], np.cumsum(ordered / ordered[-1])])
    return np.linspace(0, 1, len(held)), held / held[-1]


def gini(values: ArrayLike) -> float:
    """0 if all hold the same, and 1 - 1/N if one holds everything.

    >>> gini([0, 0, 0, 1])
    0.75
    """
    agents, held = lorenz_curve(values)
    return float(2 * np.trapezoid(agents - held, agents))


def _sample(values: ArrayLike, allowed: checks.Range) -> Floats:
    sample = checks.floats("values", values, allowed, ("position",))
    if sample.size < 2:
        raise ValueError("values must hold at least two numbers")
    return sample


def _deviations(values: ArrayLike) -> Floats:
    sample = _sample(values, checks.FINITE)
    if sample.min() == sample.max():
        raise ValueError("values are all the same, so they have no spread to compare with")
    scaled = sample / np.abs(sample).max()
    return np.asarray(scaled - scaled.mean())
