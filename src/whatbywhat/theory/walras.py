"""The equilibrium that an auctioneer would find."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats
from ..population.population import Population, records_of
from ..utility.demand import Demand, NoDemand

_AIM, _TOLERANCE = 1e-12, 1e-9  # for the excess demand, as a share of the product's total
_MOST_STEPS, _MOST_HALVINGS = 100, 12
_LONGEST_STEP = 5.0  # in a log price


@dataclass(frozen=True, eq=False)
class WalrasianEquilibrium:
    """What an auctioneer would reach. It unpacks as its two attributes.

    Attributes
    ----------
    prices : numpy.ndarray
        By product, in units of the first.
    inventories : numpy.ndarray
        By agent and product, the holdings after trading.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> prices, inventories = ww.theory.walrasian_equilibrium(pair)
    >>> inventories.round(3)
    array([[2.5, 2.5],
           [2.5, 2.5]])
    """

    prices: Floats
    inventories: Floats

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.prices, self.inventories))


def walrasian_equilibrium(population: Population) -> WalrasianEquilibrium:
    """Find the prices at which all markets clear if each agent buys the best that it can afford.

    Under the built-in indices there is only one equilibrium. A `Formula` may have several, and this
    is one in which all agents hold some of every product.

    Parameters
    ----------
    population : Population
        The prices in an agent's index count as its fixed tastes.

    Returns
    -------
    WalrasianEquilibrium
        The prices, and the holdings that result.

    Raises
    ------
    RuntimeError
        Unless excess demand ends below 1e-9 of each product's total.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> agents = ww.Population([[3, 1], [1, 3]], [1, 1], utility=ww.CobbDouglas([3, 1]))
    >>> ww.theory.walrasian_equilibrium(agents).prices.round(3)
    array([1.   , 0.333])
    """
    checks.instance("population", population, Population, "a Population")
    records = records_of(population)
    records.require_products("walrasian_equilibrium")
    with records.guard.claim(write=False), np.errstate(all="ignore"):
        demand, logs = population.utility._demand(records), np.zeros(len(records.products))
        try:
            for _ in demand.stages():
                logs, excess = _cleared(demand, logs)
            if not np.abs(excess).max() < _TOLERANCE:
                k = int(np.abs(excess).argmax())
                raise NoDemand(
                    f"demand for product {population.products[k]!r} stays at "
                    f"{np.exp(excess[k]):.10g} times its total"
                )
            demand.require_best()
        except NoDemand as reason:
            raise RuntimeError(f"the Walrasian equilibrium does not converge: {reason}") from None
        logs = logs - demand.log_totals
        found = np.exp(logs - logs[0]), demand.bought.T * np.exp(demand.log_totals)
    if not (found[0].all() and all(np.isfinite(numbers).all() for numbers in found)):
        raise OverflowError("the equilibrium's prices or holdings are beyond float64")
    return WalrasianEquilibrium(*found)


def _cleared(demand: Demand, logs: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the log prices, as far as it gets, with the log of demand over supply.

    By Walras's law, markets that are all off by the same factor clear.
    """
    totals, slopes = demand.at(logs)
    for _ in range(_MOST_STEPS):
        if not (size := _distance(totals)) > _AIM:
            break
        excess, relative = np.log(totals), slopes / totals[:, None]
        step = np.zeros_like(logs)
        system = (relative[1:] - relative[0])[:, 1:]
        if not np.isfinite(system).all():
            break
        step[1:] = np.linalg.lstsq(system, excess[0] - excess[1:])[0]
        step /= max(1, np.abs(step).max() / _LONGEST_STEP)
        for _ in range(_MOST_HALVINGS if size > _TOLERANCE / 10 else 1):
            try:
                tried = demand.at(logs + step)
                if _distance(tried[0]) < size:
                    break
            except NoDemand:
                pass
            step /= 2
        else:
            return logs, np.log(demand.at(logs)[0])
        logs, (totals, slopes) = logs + step, tried
    return logs, np.log(totals)


def _distance(totals: Floats) -> float:
    return float(np.linalg.norm(np.log(totals[1:] / totals[0])))
