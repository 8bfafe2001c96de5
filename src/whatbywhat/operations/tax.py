"""A tax that is handed out again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.context import BuildContext
from .._core import engine
from .._support import checks
from .._support.products import Product, references
from .base import Operation


class Tax(Operation):
    """Takes the share `rate` of each holding, and hands the proceeds out equally.

    `rate` is by agent. `products` are those that are taxed, and all by default.
    """

    def __init__(self, rate: ArrayLike, products: Sequence[Product] | None = None) -> None:
        self.rate = checks.per_agent("rate", rate, checks.UP_TO_ONE)
        self.products = None if products is None else references("products", products)

    def _build(self, context: BuildContext) -> engine.Operation:
        if np.any(self.rate) or context.may_change(self.rate):
            context.may_disturb("Tax")
        count = len(context.products)
        taxed = context.products.distinct_positions("products", self.products or ()) or range(count)
        return engine.Tax(context.per_agent("rate", self.rate), np.array(taxed, np.intp), count)
