"""What plots need to know of a history's variables, beyond their names and numbers."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from .._bridge.stages import WORLD, Key
from ..measures import Inequality, Mean, Measure, Panel
from ..operations import Total
from .runner import Runner

if TYPE_CHECKING:
    import xarray as xr

Notes = dict[str, dict[str, Any]]  # by variable, some of its attributes in the Dataset


def notes_on(runner: Runner, variables: Collection[Any]) -> Notes:
    """`kind` says whom a measure is of, if there are several kinds. Before `first_step`, a variable
    holds only a placeholder, as the Total that fills its column has not yet acted."""
    context, filled_at = runner.context, _first_steps(runner)
    notes: Notes = {
        key.name: {"first_step": step} for key, step in filled_at.items() if key.table == WORLD
    }
    for measure in (one for one in runner.recorded.record if isinstance(one, Measure)):
        if measure._kind not in (None, *context.kinds):
            continue
        kind, note = context.kind_named(measure._kind), dict[str, Any]()
        source = measure.function if isinstance(measure, Mean) else getattr(measure, "of", None)
        if len(context.kinds) > 1 and isinstance(measure, Mean | Panel | Inequality):
            note["kind"] = kind.name
        if isinstance(source, str) and kind.key(source) in filled_at:
            note["first_step"] = filled_at[kind.key(source)]
        for name in _names_of(measure, kind.name, variables):
            notes[name] = notes[f"group_{name}"] = note
    return {name: note for name, note in notes.items() if note and name in variables}


def annotated(history: "xr.Dataset", runner: Runner) -> "xr.Dataset":
    for name, note in notes_on(runner, history.variables).items():
        history.variables[name].attrs |= note
    return history


def _first_steps(runner: Runner) -> dict[Key, int]:
    """Return, for each column that a Total fills, the first step that may write it."""
    totals, first = set[Key](), dict[Key, float]()
    for stage in runner.model.stages:
        written = stage.access.writes | stage.access.writes_first
        if isinstance(total := stage.owner, Total):
            into = total.into and runner.context.kinds[total.into].key(total.name)
            totals.add(into or Key(WORLD, total.name))
        for key in written:
            first[key] = min(first.get(key, math.inf), stage.scope.next_step(0))
    return {key: int(first[key]) for key in totals if first.get(key, math.inf) < math.inf}


def _names_of(measure: Measure, kind: str, variables: Collection[Any]) -> list[str]:
    if isinstance(measure, Inequality) and (of := measure.of):
        of = f"{kind}_{of}" if f"{kind}_{of}_gini" in variables else of
        return [f"{of}_{part}" for part in ("gini", "top_share", "quantile")]
    return [measure.name] if isinstance(measure, Mean | Panel) else []
