"""How far an economy has come, beyond its agents: what a copy, a branch or a checkpoint takes."""

import copy
from typing import Any, NamedTuple

from .._bridge.parts import SavedPart, Title
from ..history.schema import Segment
from .lineage import Lineage
from .plan import RecordOptions


class SavedRun(NamedTuple):
    time: int
    parts: list[SavedPart]  # one for each operation
    common: SavedPart  # what belongs to none
    recorded: RecordOptions
    segments: list[Segment]
    kept: int  # entries of the last segment that are not provisional
    lineage: Lineage
    closed_titles: tuple[Title, ...] = ()  # of operations that a branch has dropped

    def copy(self) -> "SavedRun":
        """With arrays of its own. The user's measures are shared, as operations are."""
        return self._replace(
            parts=[part.copy() for part in self.parts],
            common=self.common.copy(),
            segments=copy.deepcopy(self.segments),
            lineage=copy.deepcopy(self.lineage),
        )


def numbered(by_operation: list[Any]) -> dict[str, Any]:
    """Mappings as one, whose names begin with the operation's position: "3/pair"."""
    return {f"{k}/{name}": item for k, own in enumerate(by_operation) for name, item in own.items()}


def within(prefix: str, by_name: dict[str, Any]) -> dict[str, Any]:
    return {n.removeprefix(prefix): item for n, item in by_name.items() if n.startswith(prefix)}
