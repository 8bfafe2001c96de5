"""What agents expect an asset to cost when they face a market maker (section 6 of the paper).

Every parameter is one number for all agents, or one for each.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as checks
from ._assembly import Assembly
from ._checks import Floats
from ._core import engine
from ._spec import Spec


class Belief(Spec):
    """A rule that sets agents' price of the asset before each close."""

    def _kernel(self, assembly: Assembly, opening_price: float) -> engine.Belief:
        raise NotImplementedError


class LastPrice(Belief):
    """The next price will be the last close."""

    def __init__(self) -> None:
        pass

    def _kernel(self, assembly: Assembly, opening_price: float) -> engine.Belief:
        return engine.Belief()


class RandomWalk(Belief):
    """A model that ignores the market: from the opening price, M <- M (1 + r) after each step.

    r is normal with deviation `sigma`, and is the same draw for all agents if `shared`. Agents
    allow for that risk in their index of satisfaction.
    """

    def __init__(self, sigma: ArrayLike, *, shared: bool = True) -> None:
        self.sigma = checks.per_agent("sigma", sigma, checks.BELOW_ONE)
        self.shared = checks.flag("shared", shared)

    def _kernel(self, assembly: Assembly, opening_price: float) -> engine.Belief:
        return engine.RandomWalk(
            _risk(assembly, self.sigma),
            self.shared,
            assembly.keep(np.zeros(assembly.agents)),
            *math.frexp(opening_price),
            *assembly.stream("walk"),
        )


class Speculation(Belief):
    """The last close times e^r, where each agent draws a normal r(mu, sigma) at every step."""

    def __init__(self, mu: ArrayLike, sigma: ArrayLike) -> None:
        self.mu = checks.per_agent("mu", mu, checks.Range(-50, 50, "between -50 and 50"))
        self.sigma = checks.per_agent(
            "sigma", sigma, checks.Range(checks.at_least(0), 15, "at least 0 and below 15")
        )

    def _kernel(self, assembly: Assembly, opening_price: float) -> engine.Belief:
        return engine.Speculation(
            assembly.per_agent("mu", self.mu),
            assembly.per_agent("sigma", self.sigma),
            *assembly.stream("speculate"),
        )


class OwnPrices(Belief):
    """Agents keep their own prices, with risk `sigma`, and then adopt their marginal rates."""

    def __init__(self, sigma: ArrayLike = 0) -> None:
        self.sigma = checks.per_agent("sigma", sigma, checks.BELOW_ONE)

    def _kernel(self, assembly: Assembly, opening_price: float) -> engine.Belief:
        return engine.OwnPrices(_risk(assembly, self.sigma))


class TrendFollowing(Belief):
    """The last close times e^(strength trend). A negative strength makes a contrarian.

    The trend is a moving average of log returns: trend += (last return - trend) / memory.
    """

    def __init__(self, strength: ArrayLike, memory: ArrayLike = 1) -> None:
        self.strength = checks.per_agent("strength", strength, checks.FINITE)
        self.memory = checks.per_agent(
            "memory", memory, checks.Range(checks.at_least(1), math.inf, "at least 1 and finite")
        )

    def _kernel(self, assembly: Assembly, opening_price: float) -> engine.Belief:
        return engine.TrendFollowing(
            assembly.per_agent("strength", self.strength),
            assembly.per_agent("memory", self.memory),
            assembly.keep(np.zeros(assembly.agents)),
        )


class BeliefMix(Belief):
    """Agent a holds `beliefs[kinds[a]]`.

    >>> BeliefMix([LastPrice(), TrendFollowing(2)], kinds=[0, 1, 1]).beliefs[1]
    TrendFollowing(strength=2.0)
    """

    def __init__(self, beliefs: Sequence[Belief], kinds: ArrayLike) -> None:
        self.beliefs: tuple[Belief, ...] = checks.instances("beliefs", beliefs, Belief, "beliefs")
        count = len(self.beliefs)
        allowed = checks.Range(-1, count, f"a position in beliefs, 0 to {count - 1}")
        numbers = checks.real_array("kinds", kinds, "biuf").astype(np.float64)
        self.kinds = checks.per_agent("kinds", numbers, allowed)
        if np.any(numbers % 1):
            raise ValueError(f"kinds must be whole numbers: each is {allowed.wording}")

    def _kernel(self, assembly: Assembly, opening_price: float) -> engine.Belief:
        kernels = [belief._kernel(assembly, opening_price) for belief in self.beliefs]
        return engine.BeliefMix(kernels, assembly.per_agent("kinds", self.kinds))


def _risk(assembly: Assembly, sigma: float | Floats) -> Floats:
    if assembly.custom_utility and np.any(sigma):
        raise ValueError(
            "sigma adds a risk term that is known only for the built-in utilities; "
            "with a CustomUtility use sigma=0, and put the risk into its derivatives"
        )
    return assembly.per_agent("sigma", sigma)
