"""A check that money, or anything else, neither leaks nor appears."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.declarations import AfterEdit, BeforeRun
from .._bridge.stages import EVERYTHING, HOLDINGS, WORLD, Key, Stage, Walk
from .._core import engine
from .._support import checks
from .._support.products import Products
from ..history.schema import Section, Variable, checked_name
from .base import Operation


class Conserved(Operation):
    """Checks that a sum stays as it began, and records it.

    After a leak the step is finished, and the run stops with a ValueError. That names the step, the
    leak and the operations that write the sum's columns.

    Parameters
    ----------
    name : str
        Of the history's variable.
    parts : list of str
        Each is "<kind>.<attribute>", "<kind>.<product>" or "world.<variable>", and is summed over
        all its numbers. A minus sign in front subtracts it. The first kind's name may be left out.
    tolerance : float
        The largest change that is allowed, as a share of the sum of all terms' absolute values.

    Notes
    -----
    A branch, or an assignment between runs, sets a new start. So does the first step of a schedule.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> def pay(agent, world):
    ...     agent.money -= 1
    ...     world.pot += 1
    >>> steps = [ww.TurnRule(pay), ww.Conserved("all", ["money", "world.pot"])]
    >>> people = ww.Population.from_attributes({"money": [5, 7]})
    >>> ww.Economy(people, steps, world={"pot": 0}).run(2)["all"].values
    array([12., 12., 12.])
    """

    _needs_products = _visits_agents = False

    def __init__(self, name: str, parts: Sequence[str], *, tolerance: float = 1e-9) -> None:
        self.name = checked_name(name, "a conserved sum")
        listed = [parts] if isinstance(parts, str) else parts
        self.parts = checks.instances("parts", listed, str, 'names, such as "households.money"')
        self.tolerance = checks.number("tolerance", tolerance, checks.NOT_NEGATIVE)
        if not self.parts:
            raise ValueError("parts is empty, so there is nothing to conserve")

    def _subject(self, products: Products) -> Hashable:
        return self.name

    def _restarted_state(self, earlier: Any) -> tuple[str, ...]:
        return ("start",)

    def _build(self, context: BuildContext) -> engine.Operation:
        if context.scope.group is not None:
            raise ValueError(
                "Conserved sums over all agents, so it cannot be scheduled for a group"
            )
        found = [_term(context, part) for part in self.parts]
        keys, stages = frozenset(key for key, _ in found), context.stages
        start = context.keep("start", np.full(2, np.nan))

        def error_for(step: int, first: float, now: float) -> Exception:
            return ValueError(
                f"{self.name} is not conserved at step {step}: it began at {first:.15g} and is now "
                f"{now:.15g}, a leak of {now - first:.6g}. {_writers(keys, stages)}"
            )

        state, terms = context.first.records.state, [term for _, term in found]
        built = engine.Conserved(state, terms, start, self.tolerance, error_for)
        first_step = max((steps.start for steps in context.scope.schedules), default=1)

        def take_start(time: int) -> None:
            if np.isnan(start[0]) and (first_step <= 1 or time >= first_step):
                built.take_start()

        context.declare(BeforeRun(take_start))
        context.declare(AfterEdit(lambda: start.fill(np.nan)))
        context.record(Section.of(Variable(self.name, self.name)), engine.ConservedReport(built))
        context.acts(Walk.NONE, reads_first=keys)
        return built


def _term(context: BuildContext, part: str) -> tuple[Key, tuple[float, Any]]:
    """Return a part's column, and its sign with its array or the position of its product."""
    text = part.strip()
    sign, text = (-1.0 if text.startswith("-") else 1.0), text.lstrip("+- ")
    owner, dot, name = text.partition(".")
    if not dot or text in context.first.attributes:
        owner, name = context.first.name, text
    if owner == "world":
        if name not in context.world:
            hint = checks.nearest(name, context.world) if context.world else "it has none"
            raise ValueError(f"parts names {part!r}, which is not in the world; {hint}")
        return Key(WORLD, name), (sign, context.world[name].values)
    kind = context.kind_named(owner, f"the part {part!r}")
    products = list(map(str, kind.records.products.labels))
    if name in products and name not in kind.attributes:
        return next(iter(HOLDINGS)), (sign, products.index(name))
    values = kind.records.axes.numbers(f"the part {part!r} must name", name, may_be_vector=True)

    def require_numbers() -> None:
        if (missing := checks.first_outside(values, checks.FINITE)) is not None:
            who = kind.records.describe_agent(missing[0])
            raise ValueError(f"the part {part!r} needs numbers, but {who} has {values[missing]}")

    context.check_values(require_numbers)
    return kind.key(name), (sign, values)


def _writers(keys: frozenset[Key], stages: list[Stage]) -> str:
    writers = [
        str(stage.owner)
        for stage in stages
        if (stage.access.writes | stage.access.writes_first) & (keys | EVERYTHING)
    ]
    return "These operations may write its columns:" + "".join(f"\n  {one}" for one in writers)
