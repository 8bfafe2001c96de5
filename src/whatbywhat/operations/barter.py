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
from .network import as_network

_LEARNING = {
    "gradient": engine.Learning.FROM_GRADIENTS,
    "deal": engine.Learning.FROM_DEAL,
    "none": engine.Learning.NOT_AT_ALL,
}
_LOW_FLOOR = 0.005  # of the product's mean


class Barter(Choice):
    """Agents meet in pairs, and each pair swaps the two products that gain it most.

    This is the paper's proposition 2. With g and H the derivatives of the partners' summed
    indices, and d the difference of their gradients, X = d_i g_j - g_i d_j and
    D = 2 g_i g_j H_ij - H_ii g_j^2 - H_jj g_i^2. The first partner gets g_j X / D of i for
    g_i X / D of j, and both take prices in proportion to g.

    Anybody may meet anybody, unless `network` is a networkx graph, a SciPy sparse matrix or an
    array of edges. `within` names an attribute, and only agents with the same value then meet.
    `exact` clears the two-agent market instead of using the linear flow. Nobody gives away more
    than the share `cap` of a holding in a linear flow.

    `learning` is how partners change their prices. "gradient" is the paper's rule. With "deal",
    only the two traded products' prices move, to the deal's rate. With "none", all stay.
    """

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
        self.network = None if network is None else as_network(network)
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
