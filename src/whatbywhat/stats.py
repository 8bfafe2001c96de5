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

_MANY_TIED = 0.05  # of the agents


def log_returns(history: xr.Dataset) -> Floats:
    """Compute a market's returns.

    Parameters
    ----------
    history : xarray.Dataset
        One run of one market, with evenly spaced steps.

    Returns
    -------
    numpy.ndarray
        The change of the log closing price from each recorded step to the next.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.stats.log_returns(ww.paper.market(seed=1).run(3)).round(2)
    array([0.06, 0.06, 0.02])
    """
    if "log_closing_price" not in history:
        raise ValueError("history has no closing price; the economy needs a MarketMaker")
    prices = history["log_closing_price"]
    if prices.dims != ("step",):
        raise ValueError(f"history must be one run of one market; select from {prices.dims}")
    if len(np.unique(np.diff(history["step"]))) > 1:
        raise ValueError("history's steps are unevenly spaced; select evenly spaced ones")
    return np.diff(prices.values)


def excess_kurtosis(values: ArrayLike) -> float:
    """Measure how fat a sample's tails are.

    Parameters
    ----------
    values : array_like
        The sample.

    Returns
    -------
    float
        m4 / m2^2 - 3, from its central moments. It is 0 for a normal distribution.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> round(ww.stats.excess_kurtosis([1, -1] * 50), 2)  # a normal sample has 0
    -2.0
    """
    deviations = _deviations(values)
    return float(np.mean(deviations**4) / np.mean(deviations**2) ** 2 - 3)


def tail_index(values: ArrayLike, fraction: float = 0.05) -> float:
    """Estimate the exponent of a power law in a sample's tail, by Hill's method.

    Parameters
    ----------
    values : array_like
        The sample, of which only the sizes count.
    fraction : float
        The share of the largest sizes that is used.

    Returns
    -------
    float
        The a for which the chance of a size above t falls as t^-a. A thin tail has no such
        exponent, but still gives a number, which is about 6 for a normal sample.

    Examples
    --------
    >>> import numpy as np
    >>> import whatbywhat as ww
    >>> wealth = np.linspace(1, 0, 10_000, endpoint=False) ** -0.5  # a power law
    >>> round(ww.stats.tail_index(wealth), 1)
    2.0
    """
    sizes = np.sort(np.abs(_sample(values, checks.FINITE)))
    count = int(len(sizes) * checks.number("fraction", fraction, checks.FRACTION))
    if count < 2 or not 0 < sizes[-count - 1] < sizes[-1]:
        raise ValueError(f"a tail of {count} values is too short or flat; change fraction")
    return float(1 / np.mean(np.log(sizes[-count:] / sizes[-count - 1])))


def autocorrelation(values: ArrayLike, lags: int) -> Floats:
    """Correlate a series with its own past.

    That of the returns' sizes measures how volatility clusters.

    Parameters
    ----------
    values : array_like
        The series.
    lags : int
        The longest lag.

    Returns
    -------
    numpy.ndarray
        The correlations at the lags from 0 to the longest.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.stats.autocorrelation([1, -1] * 50, lags=2).round(2)
    array([ 1.  , -0.99,  0.98])
    """
    deviations = _deviations(values)
    lags = checks.integer("lags", lags, 0, len(deviations) - 1)
    # Padding keeps the end of the series from wrapping round to its start.
    power = np.abs(np.fft.rfft(deviations, 2 * len(deviations))) ** 2
    covariances = np.fft.irfft(power)[: lags + 1]
    return np.asarray(covariances / covariances[0])


def wealth_shares(population: Population | Economy, prices: Prices | None = None) -> Floats:
    """Compute each agent's share of all wealth.

    Parameters
    ----------
    population : Population or Economy
        Given an economy, it counts each open loan, as far as the borrower's wealth goes.
    prices : str, array_like or mapping, optional
        At which wealth is valued: "fundamental" for the ratios of the totals, "agents" for the
        geometric mean of the agents' prices, or your own price for each product. The default is the
        first.

    Returns
    -------
    numpy.ndarray
        By agent.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.stats.wealth_shares(ww.Population([[1, 1], [3, 3]], [1, 1], utility=ww.CES(0.5)))
    array([0.25, 0.75])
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
    """Compute the share of the total that the poorest agents hold.

    Parameters
    ----------
    values : array_like
        What each agent has. Some may be in debt, but the total must be positive.
    weights : array_like, optional
        A survey's weights. A value stands for a number of agents in proportion to its weight.

    Returns
    -------
    agents : numpy.ndarray
        Shares of the agents, from 0 to 1.
    held : numpy.ndarray
        The share of the total that so many of the poorest hold. Debts take it below 0.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.stats.lorenz_curve([1, 3])
    (array([0. , 0.5, 1. ]), array([0.  , 0.25, 1.  ]))
    """
    sample = _sample(values, checks.FINITE)
    counts = np.ones(len(sample))
    if weights is not None:
        counts = checks.weights(*_beside(values, len(sample), "weights", weights))
    order = np.argsort(sample)
    if not sample[counts > 0].any():
        raise ValueError("values are all zero, so there is nothing to share")
    amounts = sample * (counts > 0) / np.abs(sample[counts > 0]).max() * counts
    agents, held = (np.concatenate([[0], np.cumsum(one[order])]) for one in (counts, amounts))
    if held[-1] <= 1e-12 * np.abs(amounts).sum():
        raise ValueError("the total of values is not positive, so nobody has a share of it")
    return agents / agents[-1], held / held[-1]


def gini(values: ArrayLike, weights: ArrayLike | None = None) -> float:
    """Compute the Gini coefficient.

    Parameters
    ----------
    values : array_like
        What each agent has. Some may be in debt, but the total must be positive.
    weights : array_like, optional
        A survey's weights. A value stands for a number of agents in proportion to its weight.

    Returns
    -------
    float
        0 if all hold the same, and 1 - 1/N if one of N holds everything. It is the mean
        difference between two agents over twice the mean, so with debts it may exceed 1.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.stats.gini([0, 0, 0, 1]), ww.stats.gini([0, 1], weights=[3, 1])
    (0.75, 0.75)
    """
    agents, held = lorenz_curve(values, weights)
    return float(2 * np.trapezoid(agents - held, agents))


def mobility(before: ArrayLike, after: ArrayLike, classes: int = 5) -> Floats:
    """Count the moves between classes of wealth.

    Parameters
    ----------
    before, after : array_like
        A value for each agent, such as its wealth. Tied agents are spread evenly over the classes
        that their tie spans. If many are in such ties both times, a warning says so.
    classes : int
        How many there are. They are of equal size, to within one agent.

    Returns
    -------
    numpy.ndarray
        In each row, the share of that class's agents who end in each class. Row and column 0 are
        the poorest.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.stats.mobility([1, 2, 3, 4], [1, 3, 2, 4], classes=2)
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
    (old, old_shares), (new, new_shares) = (_classes_of(one, classes) for one in (first, last))
    old_ranks, new_ranks = (np.unique(one, return_inverse=True)[1] for one in (first, last))
    if np.array_equal(old_ranks, new_ranks):
        return np.eye(classes)  # nobody has passed anybody, or left a tie
    is_undecided = (old >= classes) & (new >= classes)
    if is_undecided.mean() > _MANY_TIED:
        warnings.warn(
            f"{is_undecided.mean():.0%} of the agents are in a tie that spans several classes, "
            "before and after. They count as moving at random within it, which overstates mobility "
            "if they have kept their values; use fewer classes",
            RuntimeWarning,
            stacklevel=2,
        )
    counts = np.zeros((len(old_shares), len(new_shares)))
    np.add.at(counts, (old, new), 1)
    moves = old_shares.T @ counts @ new_shares
    return np.asarray(moves / moves.sum(axis=1, keepdims=True))


def _classes_of(values: NDArray[Any], classes: int) -> tuple[NDArray[np.intp], Floats]:
    """Return each agent's row in a table of shares by class, and that table.

    Its first rows are the classes themselves. Each further one is a tie that spans several.
    """
    _, ties, sizes = np.unique(values, return_inverse=True, return_counts=True)
    ends = np.cumsum(sizes)
    starts, count = ends - sizes, len(values)
    rows = starts * classes // count
    spanning = np.flatnonzero(rows != (ends - 1) * classes // count)
    rows[spanning] = classes + np.arange(len(spanning))
    bounds = -(-np.arange(classes + 1) * count // classes)  # the first rank of each class
    overlaps = np.diff(np.clip(bounds, starts[spanning, None], ends[spanning, None]))
    return rows[ties], np.vstack([np.eye(classes), overlaps / sizes[spanning, None]])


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
