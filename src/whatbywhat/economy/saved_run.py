"""How far an economy has come, beyond its agents. Every economy starts from one of these: a new
one, a copy, a branch, and one that is loaded."""

import copy
from typing import Any, NamedTuple

import numpy as np

from .._bridge.context import Execution
from .._bridge.parts import SavedPart, Title
from .._support.tables import Table
from ..history.schema import Segment, schema_of
from .lineage import Lineage
from .plan import RecordOptions

_NO_HISTORY = Segment(schema_of(()), np.empty((0, 1)))


class SavedRun(NamedTuple):
    """The defaults are those of an economy that has not run."""

    parts: list[SavedPart]  # one for each operation
    world: Table
    lineage: Lineage
    unrecorded: tuple[str, ...] = ()  # variables of the world
    time: int = 0
    trade_log: Table = Table()
    recorded: RecordOptions = RecordOptions()
    segments: tuple[Segment, ...] = (_NO_HISTORY,)
    kept: int = 0  # entries of the last segment that are not provisional
    closed_titles: tuple[Title, ...] = ()  # of operations that a branch has dropped
    execution: Execution = Execution.COMPILED  # which a checkpoint does not keep

    def copy(self) -> "SavedRun":
        """Return one with arrays of its own. The user's measures are shared, as operations are."""
        return self._replace(
            parts=[part.copy() for part in self.parts],
            world=self.world.copy(),
            segments=copy.deepcopy(self.segments),
            lineage=copy.deepcopy(self.lineage),
        )


def numbered(by_operation: list[Any]) -> dict[str, Any]:
    """Join mappings into one, whose names begin with the operation's position: "3/pair"."""
    return {f"{k}/{name}": item for k, own in enumerate(by_operation) for name, item in own.items()}


def within(prefix: str, by_name: dict[str, Any]) -> dict[str, Any]:
    return {n.removeprefix(prefix): item for n, item in by_name.items() if n.startswith(prefix)}
