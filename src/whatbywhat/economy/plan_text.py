"""The plan of a step, as text for the user."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from .._bridge.scope import NEVER
from .._bridge.stages import ARGUMENTS, OWN, WORLD, Key, Keys, Stage, Walk
from ..operations import Repeat
from ..operations.base import flattened
from .planner import Plan, obstacle

_PREFIXES = {WORLD: "world.", OWN: "its own ", ARGUMENTS: "its argument "}
_IN_ORDER = "all agents in order"


class _Pass(NamedTuple):
    order: str  # in which it takes the agents; empty for what needs no pass
    lines: list[str]


def plan_text(stages: Sequence[Stage], operations: int, plan: Plan) -> str:
    """Describe a step in which all of the first `operations` stages are due. The rest measure."""
    passes: list[_Pass] = []
    waiting: list[int] = []

    def add_pass(order: str, lines: list[str]) -> None:
        riders = [line for k in waiting for line in _described(stages[k], plan.snapshots[k], True)]
        passes.append(_Pass(order, riders + lines))
        waiting.clear()

    for number, stage in enumerate(stages[:operations]):
        access, lines = stage.access, _described(stage, plan.snapshots[number], False)
        if blocked := [k for k in waiting if plan.finishes[number][k]]:
            why = obstacle(stages[blocked[0]].access, access)
            add_pass(_IN_ORDER, _wrapped(f"The next operation shares no pass, as it {why}.", 2))
        if access.sums_first:
            means = _wrapped(f"The mean holdings for {_title(stage)}", 2)
            if plan.totals_follow[number] and not waiting and passes and _covers_all(passes[-1]):
                passes[-1].lines.extend(means)
            else:
                if plan.totals_follow[number] and not number:
                    means += _wrapped("The last pass of the step before may take them instead.", 2)
                add_pass("a group" if access.is_for_some else _IN_ORDER, means)
        if access.walk is Walk.TURNS:
            passes.append(_Pass(f"{_who(stage)} in turn", lines))
        elif access.walk is Walk.NONE:
            passes.append(_Pass("", lines))
        elif access.walk is not Walk.EACH or not plan.waits[number]:
            add_pass(_order_of(stage), lines)
        if plan.waits[number]:
            waiting.append(number)
    if waiting:
        later = "Unless the step is recorded, this may join the first pass of the next step."
        add_pass(_IN_ORDER, _wrapped(later, 2))
    return "\n".join([*_numbered(passes), *_measures(stages, operations, plan)])


def _covers_all(one: _Pass) -> bool:
    return one.order.startswith("all agents") and not one.order.endswith("in turn")


def _who(stage: Stage) -> str:
    if stage.scope.group is not None or (stage.access.is_for_some and not stage.kind):
        return "a group"
    return f"all {stage.kind or 'agents'}"


def _order_of(stage: Stage) -> str:
    who = _who(stage)
    is_paired = stage.access.walk in (Walk.PAIRS, Walk.PAIRS_IN_PLACE)
    return f"{who} in pairs" if is_paired else f"{who} in order"


def _numbered(passes: list[_Pass]) -> list[str]:
    lines, count = [], 0
    for one in passes:
        count += bool(one.order)
        lines += [
            f"Pass {count}, over {one.order}:" if one.order else "Without a pass:",
            *one.lines,
        ]
    return lines or ["A step has no operations."]


def _measures(stages: Sequence[Stage], operations: int, plan: Plan) -> list[str]:
    lines = []
    for number, stage in enumerate(stages):
        if number >= operations and stage.access.walk is not Walk.NONE:
            where = (
                "In the next step's first pass" if plan.waits[number] else "In a pass of its own"
            )
            lines.append(f"{where}, after a recorded step:")
            lines += _described(stage, plan.snapshots[number], False)
    return lines


def _described(stage: Stage, snapshots: Keys, has_waited: bool) -> list[str]:
    access = stage.access
    if has_waited and access.walk is Walk.ALL_THEN_EACH:
        return _wrapped(f"The trades that {_title(stage)} has agreed on", 2)
    if isinstance(stage.owner, Repeat):
        count, times = len(flattened(stage.owner.operations)), stage.owner.times
        return _wrapped(f"The last {count} of these operations run up to {times:,} times.", 2)
    facts = {
        "reads": _listed(access.reads | access.reads_first | access.reads_of_peers),
        "writes": _listed(access.writes | access.writes_first),
        "takes a snapshot of": _listed(snapshots),
        "acts only at the steps": " and ".join(map(_steps, stage.scope.schedules)),
        "is not vectorised, as it": stage.slow_loop,
    }
    details = [
        line for verb, what in facts.items() if what for line in _wrapped(f"{verb} {what}", 4)
    ]
    return [*_wrapped(_title(stage), 2), *details]


def _title(stage: Stage) -> str:
    return textwrap.shorten(str(stage.owner), 90, placeholder=" ...")


def _listed(keys: Keys) -> str:
    return ", ".join(sorted(map(_name, keys)))


def _name(key: Key) -> str:
    return (f"{key.kind}." if key.kind else _PREFIXES.get(key.table, "")) + key.name


def _steps(steps: range) -> str:
    end = "" if steps.stop == NEVER else f" below {steps.stop}"
    return f"{steps.start}, {steps.start + steps.step}, ...{end}"


def _wrapped(text: str, indent: int) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent=" " * indent, subsequent_indent=" " * indent)
