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
from ._bridge.declarations import Recording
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
    """The belief that the next price will be the last close.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> maker = ww.MarketMaker(1, 0, price=2, beliefs=ww.LastPrice())
    >>> ww.Economy(pair, [maker], seed=1).run(3).closing_price.values.round(2)
    array([2.  , 1.48, 1.67, 1.73])
    """

    def __init__(self) -> None:
        pass

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        return engine.Belief()


class RandomWalk(Belief):
    """A belief that ignores the market, and wanders from the opening price.

    After each step the expected price is multiplied by 1 + r, with a normal r. Agents allow for
    that risk in their index of satisfaction.

    Parameters
    ----------
    sigma : float, array_like or str
        The standard deviation of r, below 1, per agent. Above 0 it needs a built-in utility.
    shared : bool
        Whether all agents get the same draw.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> maker = ww.MarketMaker(1, 0, price=2, beliefs=ww.RandomWalk(0.05))
    >>> ww.Economy(pair, [maker], seed=1).run(3).closing_price.values.round(2)
    array([2.  , 1.48, 1.85, 1.87])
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
    """The belief that the price will be the last close times e^r.

    Each agent draws a normal r at every step.

    Parameters
    ----------
    mu, sigma : float, array_like or str
        The mean and the standard deviation of r, per agent.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> maker = ww.MarketMaker(1, 0, price=2, beliefs=ww.Speculation(0.5, 0.1))
    >>> ww.Economy(pair, [maker], seed=1).run(3).closing_price.values.round(2)
    array([2.  , 1.66, 1.79, 1.88])
    """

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
    """The belief in one's own prices, which then move to one's marginal rates.

    Parameters
    ----------
    sigma : float, array_like or str
        The standard deviation of the price's next change, as a share of it, which an agent allows
        for as a risk. It is below 1, per agent.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> maker = ww.MarketMaker(1, 0, price=2, beliefs=ww.OwnPrices())
    >>> ww.Economy(pair, [maker], seed=1).run(3).closing_price.values.round(2)
    array([2.  , 1.33, 1.82, 2.13])
    """

    def __init__(self, sigma: ArrayLike = 0) -> None:
        self.sigma = checks.per_agent("sigma", sigma, checks.BELOW_ONE)

    def _build(self, context: BuildContext, opening: Opening) -> engine.Belief:
        return engine.OwnPrices(*_risk(context, self.sigma))


class TrendFollowing(Belief):
    """The belief that the price will be the last close times e^(strength trend).

    Parameters
    ----------
    strength : float, array_like or str
        Per agent. A negative one makes a contrarian.
    memory : float, array_like or str
        In steps, per agent. The trend is a moving average of the log returns, which goes the share
        1 / memory of the way to each new one.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> maker = ww.MarketMaker(1, 0, price=2, beliefs=ww.TrendFollowing(0.5))
    >>> ww.Economy(pair, [maker], seed=1).run(3).closing_price.values.round(2)
    array([2.  , 1.48, 1.6 , 1.72])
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
    """The belief of agents who switch between fundamentalists and chartists.

    The camps are those of Franke and Westerhoff (2012), whose estimates are the defaults. Below, x
    is the log of the last close over the opening price. It needs the `CES` utility.

    Parameters
    ----------
    speed : float
        About how far a unit of demand moves the log price.
    reversion : float
        Fundamentalists demand this times -x.
    extrapolation : float
        Chartists demand this times the last log return.
    fundamentalist_noise, chartist_noise : float
        Each camp adds one normal draw a step to its demand, times this.
    predisposition, conformity, misalignment : float
        If the share m were fundamentalists, the log odds of being one in the next step are
        predisposition + conformity (2 m - 1) + misalignment x^2.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> maker = ww.MarketMaker(1, 0, price=2, beliefs=ww.Herding())
    >>> ww.Economy(pair, [maker], seed=1).run(3).closing_price.values.round(2)
    array([2.  , 1.47, 1.79, 1.79])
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
        if any(columns.section == section for columns in context.declared(Recording)):
            raise ValueError("beliefs holds two of Herding, but a market has one herd")
        context.may_disturb("Herding")
        herding = engine.Herding(
            arguments(self),
            context.keep_numbers("herd", mean_belief=0, chance=0.5, share=0.5),
            *math.frexp(opening.price),
            context.stream("herd"),
        )
        context.record(section, engine.HerdReport(herding))
        return herding


class BeliefMix(Belief):
    """Gives each agent one of several beliefs.

    Parameters
    ----------
    beliefs : list
        The beliefs.
    kinds : array_like or str
        Per agent, the position of its belief in that list.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.BeliefMix([ww.LastPrice(), ww.TrendFollowing(2)], kinds=[0, 1, 1]).beliefs[1]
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
