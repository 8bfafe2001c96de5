"""Barter between pairs of agents."""

from __future__ import annotations

import warnings
from typing import Any

from .._bridge.context import BuildContext
from .._bridge.declarations import Survey, Trading
from .._core import engine
from .._support import checks
from .base import DEFAULT_CAP, Choice, checked_cap
from .meetings import build_matching, checked_attribute
from .network import as_graph

_LEARNING = {
    "gradient": engine.Learning.FROM_GRADIENTS,
    "deal": engine.Learning.FROM_DEAL,
    "none": engine.Learning.NOT_AT_ALL,
}
_LOW_FLOOR = 0.005  # of the product's mean


class Barter(Choice):
    """Agents meet in pairs, and each pair swaps the two products that gain it most.

    This is the paper's proposition 2. The manual's page on the model has its equations.

    Parameters
    ----------
    network : graph, sparse matrix or array_like, optional
        Who can meet whom, as a networkx graph, a SciPy sparse matrix or a list of edges. By default
        anybody may meet anybody.
    exact : bool
        Whether a pair makes the trade that clears the market between the two, in place of the
        paper's linear approximation. Nobody then ends worse off. It needs a built-in utility or a
        `Formula`.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.
    learning : {"gradient", "deal", "none"}
        How partners change their prices. With "gradient", the paper's rule, both take prices in
        proportion to the sum of their gradients. With "deal", only the two traded products' prices
        move, to the deal's rate. With "none", all stay.
    within : str, optional
        The name of an attribute. Only agents with the same value then meet.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[3, 1], [1, 3]], [1, 1], utility=ww.CobbDouglas())
    >>> economy = ww.Economy(pair, [ww.Barter(exact=True)], seed=1)
    >>> economy.step()
    >>> economy.population.inventories.round(6)
    array([[2., 2.],
           [2., 2.]])
    """

    _is_paired = True

    def __init__(
        self,
        *,
        network: Any = None,
        exact: bool = False,
        cap: float = DEFAULT_CAP,
        learning: str = "gradient",
        within: str | None = None,
    ) -> None:
        self.within = checked_attribute("within", within)
        self.network = None if network is None else as_graph(network)
        self.exact = checks.flag("exact", exact)
        self.cap = checked_cap(cap)
        if not isinstance(learning, str) or learning not in _LEARNING:
            raise ValueError(
                f"learning cannot be {learning!r}; {checks.nearest(learning, _LEARNING)}"
            )
        self.learning = learning

    def _build_choice(self, context: BuildContext) -> engine.Choice:
        self._warn_of_low_floor(context)
        context.declare(Trading())
        return engine.barter_choice(
            context.utility, len(context.products), self.cap, self.exact, _LEARNING[self.learning]
        )

    def _build_pairing(self, context: BuildContext) -> tuple[engine.Pairing, Survey]:
        return build_matching(context, self.network, self.within)

    def _warn_of_low_floor(self, context: BuildContext) -> None:
        """An agent with dust sets the price in a linear barter, and teaches it to its partner."""
        product, share = context.records.lowest_floor or (None, 1)
        ignores_prices = isinstance(context.utility, engine.CobbDouglas)
        if share < _LOW_FLOOR and not (
            self.exact and (self.learning != "gradient" or ignores_prices)
        ):
            warnings.warn(
                f"the floor of product {product!r} is {share:.0e} of its mean, and under this "
                "Barter the floor's size decides the result; use floor=Relative(0.01), or "
                'Barter(exact=True, learning="deal"), or exact=True with CobbDouglas',
                RuntimeWarning,
                stacklevel=2,
            )
