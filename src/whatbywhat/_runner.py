"""An economy's kernels, its step loop and its recorded rows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._assembly import Assembly
from ._checks import Floats
from ._core import engine
from ._layout import Layout, Market
from ._machine import require_memory
from ._records import out_of_range
from .history import Segment
from .operations import Operation
from .population import Population

_NO_TOLERANCE = -1.0


class Runner:
    def __init__(
        self,
        population: Population,
        operations: Sequence[Operation],
        seed: int,
        threads: int,
        economy: Callable[[], Any],
    ) -> None:
        self.records = population._records
        self.assembly = assembly = Assembly(population, seed, economy)
        self.kernels = [operation._kernel(assembly) for operation in operations]
        self.threads = threads
        self.earlier: list[Segment] = []
        layout = Layout(
            len(population),
            population.products,
            tuple(title for _, titles in assembly.producers for title in titles),
            tuple(Market(*market[1:]) for market in assembly.markets),
            record=(),
            follow=(),
        )
        self._open(layout, np.empty((1, layout.width)), time=0)

    def _open(self, layout: Layout, rows: Floats, time: int) -> None:
        """Start a segment."""
        self.layout, self.rows = layout, rows
        for barter in self.assembly.barters:
            barter.column = layout.column("pair_trades")
        column = layout.column("recipe_shares")
        for producer, titles in self.assembly.producers:
            producer.column = column
            column += len(titles) if column >= 0 else 0
        for k, (market, *_) in enumerate(self.assembly.markets):
            market.column = layout.column("markets") + k * engine.MarketColumn.MARKET_COLUMNS
        self.recorder = engine.Recorder(
            rows,
            layout.parts["pair_trades"].stop,
            layout.column("spreads"),
            layout.column("follow"),
            np.array(layout.follow, dtype=np.intp),
        )
        self.use_threads(self.threads, time)

    def use_threads(self, threads: int, time: int) -> None:
        self.threads = threads
        self.loop = engine.Loop(
            self.records.state, self.assembly.utility, self.kernels, self.recorder, threads, time
        )

    def recorded(self) -> Floats:
        return self.rows[: self.recorder.kept + self.recorder.provisional]

    def segments(self) -> list[Segment]:
        return [*self.earlier, Segment(self.layout, self.recorded())]

    def restore(self, time: int, state: list[Floats], segments: list[Segment], kept: int) -> None:
        for array, stored in zip(self.assembly.state, state, strict=True):
            array[:] = stored.reshape(array.shape)
        *self.earlier, (layout, rows) = segments
        if rows.shape[1] != layout.width or layout[:4] != self.layout[:4]:
            raise ValueError("the history does not belong to this economy")
        self._open(layout, np.concatenate([rows, np.empty((1, layout.width))]), time)
        self.recorder.kept, self.recorder.provisional = min(kept, len(rows)), len(rows) > kept

    def prepare(self, layout: Layout, steps: int, every: int) -> None:
        """Make room for a run, or refuse it before anything changes."""
        time, same = self.loop.time, layout == self.layout
        needed = (self.recorder.kept if same else 0) + (time % every + steps) // every + 2
        if not same or needed > len(self.rows):
            # The Dataset holds a second copy, and its shares a little more.
            require_memory(
                20 * needed * layout.width,
                f"a history of {needed - 1:,} recorded steps",
                "raise every, record less, or stream the agents to disk with snapshots",
            )
        if not same:
            if time and self.recorder.kept:
                self.earlier.append(Segment(self.layout, self.rows[: self.recorder.kept]))
            self._open(layout, np.empty((needed, layout.width)), time)
        elif needed > len(self.rows):
            rows = np.empty((max(needed, len(self.rows) * 5 // 4), layout.width))
            rows[: len(self.recorded())] = self.recorded()
            self.rows = self.recorder.rows = rows
        if time == 0:
            self.record_start(keep=True)

    def record_start(self, keep: bool) -> None:
        self.recorder.kept = 0
        self.loop.record_now(keep)

    def advance(self, steps: int, every: int, final: bool, tolerance: float | None) -> bool:
        """Return True if the economy reached equilibrium, which ends the steps early."""
        limit = _NO_TOLERANCE if tolerance is None else tolerance
        try:
            if self.assembly.calls_python:
                quiet = self._undoable_step(every, final and steps == 1, limit)
            else:
                quiet = self.loop.advance(steps, every, final, limit)
        except engine.OutOfRange as error:
            raise self._overflow(error.args[0]) from None
        return quiet and self._nobody_could_gain(limit)

    def check_range(self) -> None:
        """The loop checks only every few dozen steps, and a run may end in between."""
        if (product := self.records.state.rebase()) >= 0:
            raise self._overflow(product)

    def _overflow(self, product: int) -> OverflowError:
        reason = out_of_range(self.layout.products[product])
        return OverflowError(f"at step {self.loop.time}, {reason}")

    def _undoable_step(self, every: int, final: bool, limit: float) -> bool:
        arrays = [self.records.table, self.records.units, *self.assembly.state]
        before, time = [array.copy() for array in arrays], self.loop.time
        try:
            return self.loop.advance(1, every, final, limit)
        except BaseException:
            if self.loop.time == time:
                for array, saved in zip(arrays, before, strict=True):
                    array[:] = saved
            raise

    def _nobody_could_gain(self, tolerance: float) -> bool:
        """A quiet step may be luck: the same partners can meet twice running."""
        return all(
            self.loop.possible_gain(choice, pairing, self.loop.time) <= tolerance
            for choice, meetings in self.assembly.choices
            for pairing in meetings()
        )
