"""What all indices of satisfaction have in common."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.records import Records
from .._core import engine
from .._support.checks import Floats
from .._support.products import Products
from .._support.spec import Spec


class Utility(Spec):
    """What agents try to raise."""

    def _exponents(self, agents: int, products: Products) -> Floats:
        """Check the fit with a population, and return nu."""
        return np.zeros(1)

    def _opinions(self, products: Products) -> NDArray[np.bool_]:
        """The products that agents' what-by-what matrices cover: one row, or one each."""
        return np.ones((1, len(products)), dtype=bool)

    def _build(self, context: BuildContext) -> engine.Utility:
        raise NotImplementedError

    def _satisfaction(self, records: Records) -> Floats:
        """Each agent's index, at the prices in the records."""
        raise ValueError(
            f"a {type(self).__name__} gives only derivatives, so it has no index of satisfaction; "
            "write it as a Formula"
        )
