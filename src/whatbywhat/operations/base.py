"""What all operations have in common."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, Self

from .._bridge.context import BuildContext
from .._bridge.declarations import Opportunity, Survey
from .._bridge.stages import EVERYTHING, GOODS, HOLDINGS, NOTHING, Key, Walk
from .._core import engine
from .._support import checks
from .._support.labels import Axes
from .._support.products import Products
from .._support.spec import Spec
from .surveys import among, survey_of

DEFAULT_CAP = 0.9

# Any closer to 1, and rounding could take the last of a holding.
_CAP = checks.Range(0, 1 - 1e-13, "between 0 and 1, both excluded, so that holdings stay positive")


class Operation(Spec):
    """One part of a step. It holds no state, so economies may share it."""

    _needs_products: ClassVar[bool] = True
    _visits_agents: ClassVar[bool] = True

    def _build(self, context: BuildContext) -> engine.Operation:
        """Make its engine object, and declare to `context` what that reads, writes and records."""
        raise NotImplementedError

    def _assigns_anything(self, context: BuildContext) -> bool:
        """Say whether it is plain Python, of which nobody knows what it will change."""
        return False

    def _require_types(self, context: BuildContext) -> None:
        """Say which types its columns need, as far as that is known without compiling."""

    def _settle_types(self, context: BuildContext) -> set[Key]:
        """Tell `context.types` what its columns must hold, and return the attributes it writes."""
        return set()

    def _core(self) -> Operation:
        """Return itself, without what only says when and on whom it acts."""
        return self

    def _flattened(self) -> tuple[Operation, ...]:
        """Return the stages that it stands for. Each has its own state and draws."""
        return (self,)

    @property
    def _kind(self) -> str | None:
        """Return the kind of agent that it acts on, or None for the first."""
        return getattr(self._core(), "kind", None)

    def _aligned(self, axes: Axes) -> Self:
        return super()._aligned(axes.of_kind(self._kind))

    def _groups(self) -> tuple[Any, ...]:
        """Return the groups that it is scheduled for."""
        return ()

    @property
    def _has_network(self) -> bool:
        return getattr(self, "network", None) is not None

    def _subject(self, products: Products) -> Hashable:
        """Return what it acts on. In a branch, it may take the place of an operation of its class
        with the same subject, and so go on with that one's state and draws."""
        return None

    def _restarted_state(self, earlier: Any) -> tuple[str, ...]:
        """Return how the names begin of the columns that it does not take from an earlier one."""
        return ()


class Choice(Operation):
    """An operation that agents take up for its gain, so that `BestOf` can compare it."""

    exact: bool
    _is_paired: ClassVar[bool] = False
    _moves_prices: ClassVar[bool] = True

    def _build_choice(self, context: BuildContext) -> engine.Choice:
        raise NotImplementedError

    def _build_pairing(self, context: BuildContext) -> tuple[engine.Pairing, Survey]:
        """Return who acts together in a step, and who ever could."""
        group, agents = context.scope.group, context.agents
        survey = survey_of(
            lambda: [engine.Pairing(len(group.members.current()) if group else agents)]
        )
        return context.among_members(engine.Pairing(context.acting)), among(group, survey)

    def _build(self, context: BuildContext) -> engine.Operation:
        return choose_among([self], context, competing=False)


def choose_among(
    choices: Sequence[Choice], context: BuildContext, competing: bool
) -> engine.Chooser:
    """The last choice decides who meets whom."""
    if context.utility.is_tabulated and any(choice.exact for choice in choices):
        raise ValueError(
            "exact=True needs the index itself, and a CustomUtility gives only its derivatives; "
            "write it as a Formula, or leave exact out"
        )
    pairing, survey = choices[-1]._build_pairing(context)
    built = [choice._build_choice(context) for choice in choices]
    chooser = engine.Chooser(context.utility, built, pairing, competing)
    context.declare(Opportunity(chooser, survey, context.scope))
    if choices[-1]._is_paired:
        walk = Walk.PAIRS_IN_PLACE if chooser.in_place else Walk.PAIRS
    else:  # a user's utility may fail, which must be known within the step
        walk = Walk.ALL if context.utility.is_users else Walk.EACH
    context.acts(
        walk,
        reads=GOODS | context.read_by_utility,
        writes=GOODS if any(choice._moves_prices for choice in choices) else HOLDINGS,
        reads_first=EVERYTHING if context.utility.is_tabulated else NOTHING,
    )
    return chooser


def checked_cap(cap: Any) -> float:
    return checks.number("cap", cap, _CAP)


def checked_operations(operations: Any) -> tuple[Operation, ...]:
    return checks.instances("operations", operations, Operation, "operations, such as Barter()")


def flattened(operations: Sequence[Operation]) -> tuple[Operation, ...]:
    return tuple(stage for operation in operations for stage in operation._flattened())
