"""Changes that agents do not choose."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.context import BuildContext
from .._bridge.stages import HOLDINGS, Walk
from .._core import engine
from .._support import checks
from .._support.checks import Floats
from .._support.products import Product, Products, by_agent_and_product, reference, references
from .base import Operation

ByAgentAndProduct = ArrayLike | Mapping[Any, Any]

_GROWTH = checks.Range(-1, 1e15, "above -1 (and below 1e15)")


class Shock(Operation):
    """Multiplies a holding by a random factor, which each agent draws for itself.

    Parameters
    ----------
    product : str, int or list
        With a list of products, an agent's one draw moves them all.
    amplitude : float, array_like or str
        Below 1, per agent. The factor is uniform from 1 - amplitude to 1 + amplitude.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> economy = ww.Economy(pair, [ww.Shock(0, amplitude=0.5)], seed=1)
    >>> economy.step()
    >>> economy.population.inventories.round(2)
    array([[0.78, 4.  ],
           [3.83, 1.  ]])
    """

    def __init__(self, product: Product | Sequence[Product], amplitude: ArrayLike) -> None:
        is_one = isinstance(product, str) or not np.iterable(product)
        self.product = (reference if is_one else references)("product", product)
        self.amplitude = checks.per_agent("amplitude", amplitude, checks.BELOW_ONE)

    def _build(self, context: BuildContext) -> engine.Operation:
        shaken = context.products.distinct_positions("Shock", references("product", self.product))
        if np.any(self.amplitude) or context.may_change(self.amplitude):
            context.may_disturb("Shock")
        amplitude = context.per_agent("amplitude", self.amplitude)
        context.acts(Walk.EACH, reads=HOLDINGS, writes=HOLDINGS)
        return engine.Shock(np.array(shaken, dtype=np.intp), amplitude, context.stream("shock"))

    def _subject(self, products: Products) -> Hashable:
        return frozenset(map(products.label_of, references("product", self.product)))


class Decay(Operation):
    """Takes a share off the holdings in each step.

    Parameters
    ----------
    rates : float, array_like, str or mapping
        One share for all, one for each product, a table by agent and product, or the name of an
        attribute. It may also map some products to rates per agent.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.Decay({"wheat": 0.01})
    Decay(rates={'wheat': 0.01})
    """

    def __init__(self, rates: ByAgentAndProduct) -> None:
        self.rates = by_agent_and_product("rates", rates, checks.BELOW_ONE)

    def _build(self, context: BuildContext) -> engine.Operation:
        return _rescale(context, self.rates, sign=-1)


class Growth(Operation):
    """Adds a share to the holdings in each step.

    Parameters
    ----------
    rates : float, array_like, str or mapping
        One share for all, one for each product, a table by agent and product, or the name of an
        attribute. It may also map some products to rates per agent.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> economy = ww.Economy(pair, [ww.Growth({0: 0.5})], seed=1)
    >>> economy.step()
    >>> economy.population.inventories.round(2)
    array([[1.5, 4. ],
           [6. , 1. ]])
    """

    def __init__(self, rates: ByAgentAndProduct) -> None:
        self.rates = by_agent_and_product("rates", rates, _GROWTH)

    def _build(self, context: BuildContext) -> engine.Operation:
        return _rescale(context, self.rates, sign=1)


class Income(Operation):
    """Adds fixed amounts to the holdings in each step.

    Parameters
    ----------
    amounts : float, array_like, str or mapping
        One amount for all, one for each product, a table by agent and product, or the name of an
        attribute. It may also map some products to amounts per agent.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> economy = ww.Economy(pair, [ww.Income({1: [10, 20]})], seed=1)
    >>> economy.step()
    >>> economy.population.inventories.round(2)
    array([[ 1., 14.],
           [ 4., 21.]])
    """

    def __init__(self, amounts: ByAgentAndProduct) -> None:
        self.amounts = by_agent_and_product("amounts", amounts, checks.NOT_NEGATIVE)

    def _build(self, context: BuildContext) -> engine.Operation:
        columns = context.products.columns("amounts", self.amounts, 0, context.agents)
        if any(np.any(column) or context.may_change(column) for column in columns):
            context.may_disturb("Income")
        amounts = _numbers(context, "amounts", columns, offset=0, factor=1)
        context.acts(Walk.EACH, reads=HOLDINGS, writes=HOLDINGS)
        return engine.Income(amounts)


def _rescale(context: BuildContext, rates: Any, sign: int) -> engine.Operation:
    columns = context.products.columns("rates", rates, 0, context.agents)
    # One factor for all holdings of all agents is a change of units to a built-in index.
    is_neutral = context.scope.group is None and not context.utility.is_users
    changes = any(map(context.may_change, columns))
    if changes or any(np.any(column != is_neutral * columns[0][0]) for column in columns):
        context.may_disturb("Growth" if sign > 0 else "Decay")
    factors = _numbers(context, "rates", columns, offset=1, factor=sign)
    most_bits = max(np.abs(np.log2(column)).max() for column in factors)
    context.acts(Walk.EACH, reads=HOLDINGS, writes=HOLDINGS)
    return engine.Rescale(factors, max(most_bits, 12 * changes))


def _numbers(
    context: BuildContext, name: str, columns: list[Floats], offset: int, factor: int
) -> list[Floats]:
    """Return offset + factor times each column. Products that share a column share the result."""
    made = {}
    for key, column in {id(column): column for column in columns}.items():
        context.argument(name, column)
        numbers = offset + factor * column
        made[key] = context.keep_in_step(name, column, numbers, offset=offset, factor=factor)
    return [made[id(column)] for column in columns]
