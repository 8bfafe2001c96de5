"""What all operations have in common."""

from collections.abc import Sequence
from typing import Any

from .. import _checks as checks
from .._assembly import Assembly, Meetings
from .._core import engine
from .._spec import Spec

DEFAULT_CAP = 0.9

# Any closer to 1, and rounding could take the last of a holding.
_CAP = checks.Range(0, 1 - 1e-13, "between 0 and 1, both excluded, so that holdings stay positive")


class Operation(Spec):
    """One part of a step. It holds no state, so economies may share it."""

    def _kernel(self, assembly: Assembly) -> engine.Operation:
        raise NotImplementedError


class Choice(Operation):
    """An operation that agents take up for its gain, so that `BestOf` can compare it."""

    exact: bool

    def _move(self, assembly: Assembly) -> engine.Move:
        raise NotImplementedError

    def _pairing(self, assembly: Assembly) -> tuple[engine.Pairing, Meetings]:
        """Who acts together in a step, and who ever could."""
        alone = engine.Pairing(assembly.agents)
        return alone, lambda: iter([alone])

    def _kernel(self, assembly: Assembly) -> engine.Operation:
        return choose_among([self], assembly, competing=False)


def choose_among(choices: Sequence[Choice], assembly: Assembly, competing: bool) -> engine.Choice:
    """The last choice decides who meets whom."""
    if assembly.custom_utility and any(choice.exact for choice in choices):
        raise ValueError("exact=True needs a built-in utility; with a CustomUtility leave it out")
    pairing, meetings = choices[-1]._pairing(assembly)
    moves = [choice._move(assembly) for choice in choices]
    kernel = engine.Choice(assembly.utility, moves, pairing, competing)
    assembly.choices.append((kernel, meetings))
    return kernel


def checked_cap(cap: Any) -> float:
    return checks.number("cap", cap, _CAP)
