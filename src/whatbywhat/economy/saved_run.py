"""How far an economy has come, beyond its agents: what a copy, a branch or a checkpoint takes."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._support.checks import Floats
from .._support.products import Product
from ..history.schema import Segment
from .lineage import Lineage
from .plan import RecordOptions


class SavedRun(NamedTuple):
    time: int
    state: Mapping[str, Floats]  # by the names that the operations declared
    streams: Mapping[str, int]  # likewise; those that are absent are numbered in order
    recorded: RecordOptions
    segments: list[Segment]
    kept: int  # entries of the last segment that are not provisional
    lineage: Lineage
    barters: NDArray[Any] | None = None  # the trade log
    lost_products: tuple[Product, ...] = ()  # that only the trade log still has

    def copy(self) -> "SavedRun":
        """With arrays of its own. The user's measures are shared, as operations are."""
        return copy.deepcopy(self._replace(recorded=RecordOptions()))._replace(
            recorded=self.recorded
        )
