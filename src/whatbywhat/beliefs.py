"""What agents expect an asset to cost when they face a market maker (section 6 of the paper).

Except in `Herding`, every parameter is by agent: one number for all, one for each, or an
attribute's name.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._bridge.context import BuildContext
from ._bridge.declarations import Columns
from ._core import engine
from ._support import checks
from ._support.checks import Floats
from ._support.references import Labelled
from ._support.spec import Spec, arguments
from .history.dataset import Market
from .history.schema import Section, Variable

_HERD_SHARE = Variable("fundamentalist_share", "share of fundamentalists", ("market",))


class Opening(NamedTuple):
    """The market that a belief is about, and its first price."""

    market: Market
    price: float


class Belief(Spec):
    """A rule that sets agents' price of the asset before each close."""

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        raise NotImplementedError


class LastPrice(Belief):
    """The next price will be the last close."""

    def __init__(self) -> None:
        pass

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        return engine.Belief()


class RandomWalk(Belief):
    """A model that ignores the market: from the opening price, M <- M (1 + r) after each step.

    r is normal with deviation `sigma`, and is the same draw for all agents if `shared`. Agents
    allow for that risk in their index of satisfaction.
    """

    def __init__(self, sigma: ArrayLike, *, shared: bool = True) -> None:
        self.sigma = checks.per_agent("sigma", sigma, checks.BELOW_ONE)
        self.shared = checks.flag("shared", shared)

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        sigma, is_risky = _risk(context, self.sigma)
        if is_risky:
            context.may_disturb("RandomWalk")
        return engine.RandomWalk(
            sigma,
            is_risky,
            self.shared,
            context.keep("levels", np.zeros(context.agents)),
            *math.frexp(opening.price),
            context.stream("walk"),
        )


class Speculation(Belief):
    """The last close times e^r, where each agent draws a normal r(mu, sigma) at every step."""

    def __init__(self, mu: ArrayLike, sigma: ArrayLike) -> None:
        self.mu = checks.per_agent("mu", mu, checks.Range(-50, 50, "between -50 and 50"))
        self.sigma = checks.per_agent(
            "sigma", sigma, checks.Range(checks.at_least(0), 15, "at least 0 and below 15")
        )

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        if np.any(self.sigma) or context.may_change(self.sigma):
            context.may_disturb("Speculation")
        return engine.Speculation(
            context.per_agent("mu", self.mu),
            context.per_agent("sigma", self.sigma),
            context.stream("speculate"),
        )


class OwnPrices(Belief):
    """Agents keep their own prices, with risk `sigma`, and then adopt their marginal rates."""

    def __init__(self, sigma: ArrayLike = 0) -> None:
        self.sigma = checks.per_agent("sigma", sigma, checks.BELOW_ONE)

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        return engine.OwnPrices(*_risk(context, self.sigma))


class TrendFollowing(Belief):
    """The last close times e^(strength trend). A negative strength makes a contrarian.

    The trend is a moving average of log returns: trend += (last return - trend) / memory.
    """

    def __init__(self, strength: ArrayLike, memory: ArrayLike = 1) -> None:
        self.strength = checks.per_agent("strength", strength, checks.FINITE)
        self.memory = checks.per_agent(
            "memory", memory, checks.Range(checks.at_least(1), math.inf, "at least 1 and finite")
        )

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        return engine.TrendFollowing(
            context.per_agent("strength", self.strength),
            context.per_agent("memory", self.memory),
            context.keep("trends", np.zeros(context.agents)),
        )


class Herding(Belief):
    """Agents switch between two camps, after Franke and Westerhoff (2012), with their estimates.

    With x the log of the last close over the opening price, and r the last log return,
    fundamentalists demand -reversion x, and chartists extrapolation r. Each camp adds one normal
    draw a step, times its noise. A unit of demand moves the log price by about `speed`.

    If the share m were fundamentalists, the log odds of being one in the next step are
    predisposition + conformity (2 m - 1) + misalignment x^2. It needs the CES utility.
    """

    def __init__(
        self,
        *,
        speed: float = 0.01,
        reversion: float = 0.12,
        extrapolation: float = 1.5,
        fundamentalist_noise: float = 0.758,
        chartist_noise: float = 2.087,
        predisposition: float = -0.327,
        conformity: float = 1.79,
        misalignment: float = 18.43,
    ) -> None:
        size = checks.Range(checks.at_least(0), 1e6, "at least 0 and below 1e6")
        signed = checks.Range(-1e6, 1e6, "between -1e6 and 1e6")
        self.speed = checks.number("speed", speed, checks.FRACTION)
        self.reversion = checks.number("reversion", reversion, size)
        self.extrapolation = checks.number("extrapolation", extrapolation, signed)
        self.fundamentalist_noise = checks.number(
            "fundamentalist_noise", fundamentalist_noise, size
        )
        self.chartist_noise = checks.number("chartist_noise", chartist_noise, size)
        self.predisposition = checks.number("predisposition", predisposition, signed)
        self.conformity = checks.number("conformity", conformity, size)
        self.misalignment = checks.number("misalignment", misalignment, size)

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        if not isinstance(context.utility, engine.Ces):
            raise ValueError("Herding needs the utility CES, whose nu says how beliefs move prices")
        section = Section.of(_HERD_SHARE, market=(opening.market,))
        if any(columns.section == section for columns in context.declared(Columns)):
            raise ValueError("beliefs holds two of Herding, but a market has one herd")
        context.may_disturb("Herding")
        herding = engine.Herding(
            arguments(self),
            context.keep_numbers(mean_belief=0, chance=0.5, share=0.5),
            *math.frexp(opening.price),
            context.stream("herd"),
        )
        context.record(section, engine.HerdReport(herding))
        return herding


class BeliefMix(Belief):
    """Agent a holds `beliefs[kinds[a]]`.

    >>> BeliefMix([LastPrice(), TrendFollowing(2)], kinds=[0, 1, 1]).beliefs[1]
    TrendFollowing(strength=2.0)
    """

    def __init__(self, beliefs: Sequence[Belief], kinds: ArrayLike) -> None:
        self.beliefs: tuple[Belief, ...] = checks.instances("beliefs", beliefs, Belief, "beliefs")
        count = len(self.beliefs)
        allowed = checks.Range(-1, count, f"a position in beliefs, 0 to {count - 1}")
        if not isinstance(kinds, str):
            numbers = checks.real_array("kinds", kinds, "biuf").astype(np.float64)
            _require_whole(numbers)
            kinds = Labelled.like(kinds, numbers, ("agent",))
        self.kinds = checks.per_agent("kinds", kinds, allowed)

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        _require_whole(np.asarray(self.kinds))
        built = []
        for number, belief in enumerate(self.beliefs):
            with context.folder(str(number)):
                built.append(belief._build(context, opening))
        return engine.BeliefMix(built, context.per_agent("kinds", self.kinds, is_whole=True))


def _require_whole(kinds: Floats) -> None:
    if checks.first_fraction(np.atleast_1d(kinds)) is not None:
        raise ValueError("kinds must be whole numbers: each is a position in beliefs")


def _risk(context: BuildContext, sigma: float | Floats) -> tuple[Floats, bool]:
    """And whether any agent may have one."""
    is_risky = bool(np.any(sigma)) or context.may_change(sigma)
    if context.utility.is_users and is_risky:
        raise ValueError(
            "sigma adds a risk term that is known only for the built-in utilities; "
            "with your own utility use sigma=0, and put the risk into its derivatives"
        )
    return context.per_agent("sigma", sigma), is_risky
