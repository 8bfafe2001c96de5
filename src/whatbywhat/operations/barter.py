"""Barter between pairs of agents."""

from typing import Any

from .._bridge.context import BuildContext, Survey
from .._core import engine
from .._support import checks
from .base import DEFAULT_CAP, Choice, checked_cap
from .network import as_network
from .surveys import survey_of_everybody


class Barter(Choice):
    """Agents meet in pairs, and each pair swaps the two products that gain it most.

    This is the paper's proposition 2. With g and H the derivatives of the partners' summed
    indices, and d the difference of their gradients, X = d_i g_j - g_i d_j and
    D = 2 g_i g_j H_ij - H_ii g_j^2 - H_jj g_i^2. The first partner gets g_j X / D of i for
    g_i X / D of j, and both take prices in proportion to g.

    Anybody may meet anybody, unless `network` is a networkx graph, a SciPy sparse matrix or an
    array of edges. `exact` clears the two-agent market instead of using the linear flow. Nobody
    gives away more than the share `cap` of a holding in a linear flow.
    """

    def __init__(
        self, *, network: Any = None, exact: bool = False, cap: float = DEFAULT_CAP
    ) -> None:
        self.network = None if network is None else as_network(network)
        self.exact = checks.flag("exact", exact)
        self.cap = checked_cap(cap)

    def build_choice(self, context: BuildContext) -> engine.Choice:
        return engine.barter_choice(context.utility, len(context.products), self.cap, self.exact)

    def build_pairing(self, context: BuildContext) -> tuple[engine.Pairing, Survey]:
        seed, use = context.stream(engine.Purpose.PAIR)
        if self.network is not None:
            return self.network.build_pairing(context.agents, seed, use)
        pairing = engine.random_pairing(context.agents, seed, engine.Purpose.PAIR, use)
        return pairing, survey_of_everybody(context.agents, seed)
