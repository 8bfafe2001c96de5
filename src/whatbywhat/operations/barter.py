"""Barter between pairs of agents."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _checks as checks
from .._assembly import Assembly, Meetings
from .._core import engine
from .base import DEFAULT_CAP, Choice, checked_cap
from .network import as_network

_ALL_PAIRS_LIMIT = 2000  # agents
_SURVEY_MATCHINGS = 32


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

    def _move(self, assembly: Assembly) -> engine.Move:
        move = engine.barter_move(assembly.utility, len(assembly.products), self.cap, self.exact)
        assembly.barters.append(move)
        return move

    def _pairing(self, assembly: Assembly) -> tuple[engine.Pairing, Meetings]:
        agents, (seed, use) = assembly.agents, assembly.stream("pair")
        if self.network is not None:
            return self.network._pairing(assembly, seed, use)

        def meetings() -> Iterator[engine.Pairing]:
            if agents <= _ALL_PAIRS_LIMIT:
                pairs = np.column_stack(np.triu_indices(agents, 1))
                yield engine.ListedPairing(pairs.astype(np.uint32).ravel())
            else:
                for sample in range(_SURVEY_MATCHINGS):
                    yield engine.random_pairing(agents, seed, engine.Purpose.SURVEY, sample)

        return engine.random_pairing(agents, seed, engine.Purpose.PAIR, use), meetings
