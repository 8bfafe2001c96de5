"""A tax that is handed out again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.context import BuildContext
from .._bridge.stages import HOLDINGS, Walk
from .._core import engine
from .._support import checks
from .._support.products import Product, references
from .base import Operation


class Tax(Operation):
    """Takes a share of each holding, and hands the proceeds out equally.

    Parameters
    ----------
    rate : float, array_like or str
        The share, from 0 to 1, per agent.
    products : list, optional
        Those that are taxed. By default all are.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 1], [9, 1]], [1, 1], utility=ww.CobbDouglas())
    >>> economy = ww.Economy(pair, [ww.Tax(0.5)])
    >>> economy.step()
    >>> economy.population.inventories[:, 0]
    array([3., 7.])
    """

    def __init__(self, rate: ArrayLike, products: Sequence[Product] | None = None) -> None:
        self.rate = checks.per_agent("rate", rate, checks.UP_TO_ONE)
        self.products = None if products is None else references("products", products)

    def _build(self, context: BuildContext) -> engine.Operation:
        if np.any(self.rate) or context.may_change(self.rate):
            context.may_disturb("Tax")
        count = len(context.products)
        taxed = context.products.distinct_positions("products", self.products or ()) or range(count)
        rate = context.per_agent("rate", self.rate)
        weighted = HOLDINGS | context.stage.noted["reads"]
        context.acts(Walk.EACH, reads=HOLDINGS, writes=HOLDINGS, sums_first=weighted)
        return engine.Tax(rate, np.array(taxed, np.intp), count)
