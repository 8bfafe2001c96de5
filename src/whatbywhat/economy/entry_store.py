"""The entries that an economy has recorded, and room for more."""

import numpy as np

from .._core import engine
from .._support.machine import require_memory
from ..history.schema import Schema, Segment, joined

_BYTES_PER_NUMBER = 20  # the Dataset holds a second copy, and its counts a little more


class EntryStore:
    """`current` has the schema that is being written. All before it is joined in `earlier`."""

    def __init__(self, current: Segment, kept: int, earlier: Segment | None = None) -> None:
        self.schema, self.earlier = current.schema, earlier
        self._numbers = current.entries
        self.entries = engine.Entries(self._numbers)
        self.entries.kept = min(kept, len(self._numbers))
        self.entries.provisional = len(self._numbers) > kept

    @classmethod
    def empty(cls, schema: Schema, earlier: Segment | None = None) -> "EntryStore":
        return cls(Segment(schema, np.empty((0, schema.width))), 0, earlier)

    @property
    def current(self) -> Segment:
        return Segment(self.schema, self._numbers[: self.entries.kept + self.entries.provisional])

    @property
    def segments(self) -> list[Segment]:
        return [self.current] if self.earlier is None else [self.earlier, self.current]

    def continued_with(self, schema: Schema) -> "EntryStore":
        """A provisional entry gives way, as it would to the next step."""
        kept = Segment(self.schema, self._numbers[: self.entries.kept])
        parts = [part for part in (self.earlier, kept) if part and len(part.entries)]
        return EntryStore.empty(schema, joined(parts) if parts else None)

    def reserve(self, count: int) -> None:
        """Make room for this many more entries, or refuse before anything changes."""
        needed, filled = self.entries.kept + count, self.current.entries
        if needed <= len(self._numbers):
            return
        require_memory(
            _BYTES_PER_NUMBER * needed * self.schema.width,
            f"a history of {needed - 1:,} recorded steps",
            "raise every, record less, or stream the agents to disk with snapshots",
        )
        numbers = np.empty((max(needed, len(self._numbers) * 5 // 4), self.schema.width))
        numbers[: len(filled)] = filled
        self._numbers = self.entries.numbers = numbers
