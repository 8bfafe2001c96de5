"""What a part of a model may declare as it is built, beside its columns.

Whoever needs one kind asks the context for all of that kind, and so knows no operation.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._core import engine
from ..history.schema import Section
from .scope import Scope

# The most that anybody could gain in the meetings of a pairing.
GainIn = Callable[[engine.Pairing], float]
# Whether anybody could gain more than a tolerance, in any meeting that an operation allows.
Survey = Callable[[GainIn, float], bool]


class Recording(NamedTuple):
    """Some variables of the history, and the engine object that writes them, in the same order."""

    section: Section
    measure: engine.Measure


class Opportunity(NamedTuple):
    """Something that agents take up for its gain, so a quiet step may have missed it."""

    chooser: engine.Chooser
    survey: Survey
    scope: Scope


class Disturbance(NamedTuple):
    """It changes agents without a gain, so there is no equilibrium while it is still to act."""

    name: str
    scope: Scope


class Auction(NamedTuple):
    """A market. Its gain shows only at the steps at which it opens."""

    maker: engine.MarketMaker
    scope: Scope


class Condition(NamedTuple):
    """Something that must hold before a quiet step can count as an equilibrium."""

    holds: Callable[[int], bool]  # after this many steps


class PythonCall(NamedTuple):
    """A step in this scope may fail halfway, and must then be undone."""

    scope: Scope


class FailureNote(NamedTuple):
    """Something that may fail on the engine's threads."""

    error: Callable[[], Exception | None]


class Trading(NamedTuple):
    """Agents trade, which the trade log needs room for."""

    most_for_a_pair: int = 1  # in a step, if all agents of the first kind were in pairs


class WhenBuilt(NamedTuple):
    """It is called with the context, once all later parts have declared theirs too."""

    finish: Callable[[Any], None]


class ValueCheck(NamedTuple):
    """It refuses, or warns of, the values that an economy starts from."""

    check: Callable[[], None]


class BeforeRun(NamedTuple):
    """A check that every run makes before its first step."""

    check: Callable[[int], None]  # given the number of steps finished


class AfterEdit(NamedTuple):
    """It is called once the user has assigned to a column between runs."""

    take_note: Callable[[], None]


class Reference(NamedTuple):
    """An attribute that holds the positions of agents."""

    kind: str  # of those who have it
    attribute: str
    target: str  # the kind that they refer to


class AfterRun(NamedTuple):
    """Something that may have a warning once a run has ended."""

    warning: Callable[[], Warning | None]


class UsersLoop(NamedTuple):
    """A function of the user's that has been compiled into a loop over the agents."""

    title: str
    is_vectorised: bool


class PlainFunction(NamedTuple):
    """A function that the engine calls as plain Python. It keeps what that raises in `error`."""

    built: engine.Compiled
