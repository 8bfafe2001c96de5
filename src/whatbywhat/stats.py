"""Statistics of returns and of wealth."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._support import checks
from ._support.checks import Floats
from ._support.labels import Axes, Axis, labels_of
from .economy.economy import Economy, runner_of
from .economy.valuation import wealth_warning
from .population.population import Population, records_of
from .population.valuation import Prices, log_prices_of

if TYPE_CHECKING:
    import xarray as xr

__all__ = [
    "autocorrelation",
    "excess_kurtosis",
    "gini",
    "log_returns",
    "lorenz_curve",
    "mobility",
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


def wealth_shares(population: Population | Economy, prices: Prices | None = None) -> Floats:
    """Each agent's share of all wealth, at `prices` as for `Population.wealth`.

    By default they are the fundamental ones. Given an Economy, it counts each open loan, as far as
    the borrower's wealth goes.
    """
    books = []
    if isinstance(population, Economy):
        runner, population = runner_of(population), population.population
        books, is_unwarned = runner.loan_books, prices is None and not runner.has_warned_of_prices
        if is_unwarned and (warning := wealth_warning(runner, 'pass prices="agents"')):
            runner.has_warned_of_prices = True
            warnings.warn(warning, stacklevel=2)
    checks.instance("population", population, Population, "a Population or an Economy")
    logs = population.log_inventories
    log_prices = log_prices_of("fundamental" if prices is None else prices, records_of(population))
    log_prices -= np.max(logs.max(axis=0) + log_prices)
    wealth = np.exp(logs + log_prices).sum(axis=1)
    for book in books:
        book.count_in(wealth, log_prices)
    return np.asarray(wealth / wealth.sum())


def lorenz_curve(values: ArrayLike, weights: ArrayLike | None = None) -> tuple[Floats, Floats]:
    """The poorest share of the agents, and the share of the total that they hold, from (0, 0).

    A value stands for a number of agents in proportion to its survey weight.
    """
    sample = _sample(values, checks.NOT_NEGATIVE)
    counts = np.ones(len(sample))
    if weights is not None:
        counts = checks.weights(*_beside(values, len(sample), "weights", weights))
    order = np.argsort(sample)
    if not sample[counts > 0].any():
        raise ValueError("values are all zero, so there is nothing to share")
    amounts = sample * (counts > 0) / sample[counts > 0].max() * counts
    agents, held = (np.concatenate([[0], np.cumsum(one[order])]) for one in (counts, amounts))
    return agents / agents[-1], held / held[-1]


def gini(values: ArrayLike, weights: ArrayLike | None = None) -> float:
    """0 if all hold the same, and 1 - 1/N if one holds everything. `weights` are a survey's.

    >>> gini([0, 0, 0, 1]), gini([0, 1], weights=[3, 1])
    (0.75, 0.75)
    """
    agents, held = lorenz_curve(values, weights)
    return float(2 * np.trapezoid(agents - held, agents))


def mobility(before: ArrayLike, after: ArrayLike, classes: int = 5) -> Floats:
    """The share of each class's agents who end in each class. Row and column 0 are the poorest.

    `before` and `after` have a value for each agent, such as its wealth. The classes are of equal
    size, to within one agent. Ties are broken by a fixed lottery, which is the same both times.

    >>> mobility([1, 2, 3, 4], [1, 3, 2, 4], classes=2)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    first = checks.floats("before", before, checks.FINITE, ("agent",)).ravel()
    count = checks.integer("the number of agents", len(first), 2)
    classes = checks.integer("classes", classes, 1, min(count, 1000))
    checks.floats("after", after, checks.FINITE, ("agent",))
    last, _ = _beside(before, count, "after", after)
    if last.shape != first.shape:
        raise ValueError(f"before has {count} values and after {last.size}; give the same agents")
    lottery = np.random.PCG64(0).random_raw(count)
    old, new = (np.lexsort([lottery, one]).argsort() * classes // count for one in (first, last))
    moves = np.bincount(old * classes + new, minlength=classes**2).reshape(classes, classes)
    return np.asarray(moves / moves.sum(axis=1, keepdims=True))


def _beside(values: Any, count: int, name: str, others: Any) -> tuple[NDArray[Any], Axis]:
    """`others` in the order of `values`, by their labels if both have any, and those agents."""
    labels = labels_of(values) or labels_of(others)
    agents = Axis("agent", count, None, labels[0] if labels and len(labels[0]) == count else None)
    array = checks.with_nan_for_none(name, others)
    return Axes(agents, Axis("product", 0, None)).align(name, others, array, "agent"), agents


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
