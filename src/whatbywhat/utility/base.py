"""What all indices of satisfaction have in common."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.records import Records
from .._core import engine
from .._support.checks import Floats
from .._support.products import Products
from .._support.spec import Spec
from .demand import Demand


def rows_of(value: Any, rows: NDArray[np.intp], dimensions: int) -> Any:
    """An argument is by agent if it has so many dimensions. An attribute follows by itself."""
    is_by_agent = isinstance(value, np.ndarray) and value.ndim == dimensions
    if not is_by_agent or isinstance(getattr(value, "source", None), str):
        return value
    return np.asarray(value)[rows]


class Utility(Spec):
    """What agents try to raise."""

    @property
    def _uses_prices(self) -> bool:
        return True

    @property
    def _spends_evenly(self) -> bool:
        """Say whether it favours no product, so that the fundamental prices are an equilibrium."""
        return False

    def _of_rows(self, rows: NDArray[np.intp]) -> Self:
        """Return the utility of agents who are copies of those in these rows."""
        raise NotImplementedError

    def _demand(self, records: Records) -> Demand:
        raise ValueError(
            f"the demand of a {type(self).__name__} is not known; write it as a Formula"
        )

    def _exponents(self, agents: int, products: Products) -> Floats:
        """Check the fit with a population, and return nu."""
        return np.zeros(1)

    def _opinions(self, products: Products) -> NDArray[np.bool_]:
        """Return the products that agents' what-by-what matrices cover: one row, or one each."""
        return np.ones((1, len(products)), dtype=bool)

    def _build(self, context: BuildContext) -> engine.Utility:
        raise NotImplementedError

    def _satisfaction(self, records: Records) -> Floats:
        """Return each agent's index, at the prices in the records."""
        raise ValueError(
            f"a {type(self).__name__} gives only derivatives, so it has no index of satisfaction; "
            "write it as a Formula"
        )
