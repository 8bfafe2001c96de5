"""All that changes as an economy runs: its engine objects, their state, and its entries."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._bridge.context import BuildContext, GainIn, Scope
from .._bridge.records import out_of_range
from .._core import engine
from ..history.schema import joined, schema_of, union
from ..operations import Operation
from ..population.population import Population, records_of
from .barters import Barters
from .equilibrium import EquilibriumWatch
from .lineage import Lineage
from .measuring import Measuring, build_measures
from .plan import Recorded, RunPlan
from .progress import Progress
from .recorder import Recorder

_NO_TOLERANCE = -1.0


class Runner:
    def __init__(
        self,
        population: Population,
        operations: Sequence[Operation],
        seed: int,
        economy: Callable[[], Any],
        progress: Progress | None = None,
    ) -> None:
        self.population, self.records, self.seed = population, records_of(population), seed
        self.given_operations = tuple(operations)  # a branch knows them by these too
        self.records.axes.looked_up.clear()
        self.operations = tuple(operation.aligned(self.records.axes) for operation in operations)
        self.assigned = self._free_assigned_attributes()
        self.context = context = BuildContext(self.records, seed, economy)
        context.streams.update(progress.streams if progress else {})
        context.utility = population.utility.build(context)
        built, self.named_by_position = [], list[set[int]]()
        for number, operation in enumerate(self.operations):
            context.products.named_by_position = set()
            with context.part(str(number)):
                built.append(operation.build(context))
            self.named_by_position.append(context.products.named_by_position)
        context.products.named_by_position = set()
        self.loop = engine.Loop(self.records.state, context.utility, built)
        self.recorded, self.recorder = Recorded(), Recorder.empty(schema_of(()))
        self.lineage, self.barters = Lineage(), Barters()
        self.equilibrium, self.seed_was_drawn = EquilibriumWatch(context), False
        self._failure: Exception | None = None  # after which the agents stand within a step
        self._measuring: Measuring | None = None
        self._configured_for: tuple[Any, ...] = ()
        if progress:
            self._resume(progress)

    def _free_assigned_attributes(self) -> set[str]:
        """Those that rules assign become real numbers, so that nothing is rounded."""
        axes, assigned = self.records.axes, set[str]()
        for operation in self.operations if axes.attributes else ():
            assigned |= operation.assigned_attributes() & axes.attributes.keys()
        if stale := sorted(assigned & axes.looked_up):
            raise ValueError(
                f"a rule changes the attribute {stale[0]!r}, but an operation that names it would "
                "keep its first values; do that operation's work in the rule"
            )
        for name in assigned:
            if axes.attributes[name].dtype.kind in "bi":
                axes.attributes[name] = axes.attributes[name].astype(np.float64)
        return assigned

    @property
    def time(self) -> int:
        return self.loop.time

    @property
    def has_failed(self) -> bool:
        return self._failure is not None

    def progress(self) -> Progress:
        """Views, which the next step changes."""
        self._require_whole_step()
        self.note_edits()
        recorder, context = self.recorder, self.context
        return Progress(
            time=self.time,
            state=context.state,
            streams=context.streams,
            recorded=self.recorded,
            segments=recorder.segments,
            kept=recorder.entries.kept,
            lineage=self.lineage,
            barters=self.logged_barters(),
            lost_products=self.barters.lost,
        )

    def logged_barters(self) -> Any:
        return self.barters.logged(with_provisional=self.recorder.entries.provisional)

    def _resume(self, progress: Progress) -> None:
        """It takes over the history's arrays. State that `progress` lacks stays as it starts."""
        for name, values in progress.state.items():
            self.context.state[name][:] = values
        if any(part.entries.shape[1] != part.schema.width for part in progress.segments):
            raise ValueError("the history does not fit its schema")
        *earlier, current = progress.segments
        earlier = [joined(earlier)] if len(earlier) > 1 else earlier
        self.recorder = Recorder(current, progress.kept, *earlier)
        self.recorded, self.loop.time = progress.recorded, progress.time
        self.lineage, self.barters = (
            progress.lineage,
            Barters(progress.barters, progress.lost_products),
        )

    def fingerprint(self) -> str:
        """Equal for two economies that will go on alike."""
        from .._support.fingerprint import fingerprint  # hashlib is slow to import

        records, context = self.records, self.context
        model = self.population.utility, self.operations, self.seed, sorted(context.streams.items())
        agents = records.table, records.units, records.products.labels, records.axes.attributes
        return fingerprint(
            model, agents, records.axes.agent.names, self.time, context.state, self.recorded
        )

    def prepare(self, plan: RunPlan, threads: int) -> None:
        """Get ready for a run, or refuse it before anything changes."""
        self._require_whole_step()
        self.equilibrium.doubt = None
        recorded, measuring = plan.recorded_after(self.recorded), self._measuring
        if measuring is None or measuring.recorded != recorded:
            measuring = build_measures(self.context, recorded, self.assigned)
        time, recorder, schema = self.time, self.recorder, measuring.schema
        if time and not plan.steps:  # the last entry stays, even if it is provisional
            self.recorded = recorded
            return
        provisional_step = time if recorder.entries.provisional else None
        if schema != recorder.schema:
            recorder = recorder.continued_with(schema) if time else Recorder.empty(schema)
            union(*(segment.schema for segment in recorder.segments))
        entries = (time % plan.every + plan.steps) // plan.every + 2
        recorder.reserve(entries)
        most_barters = entries * self.context.barters * (len(self.records) // 2) + 1
        self.barters.write_with(measuring.trade_log, most_barters, provisional_step)
        if (measuring.measures, threads, recorder) != self._configured_for:
            self.loop.configure(threads, measuring.measures, schema.starts, recorder.entries)
            self._configured_for = measuring.measures, threads, recorder
        self.recorded, self.recorder, self._measuring = recorded, recorder, measuring
        self.note_edits()
        if time == 0:
            recorder.entries.kept = 0
            self._call_engine(self.loop.record_now, True)

    def note_edits(self) -> None:
        """Assigning to the population between steps makes another run of it."""
        if self.records.edited:
            self.lineage.branch()
            self.records.edited, self.equilibrium.last_quiet = False, None

    def advance(self, steps: int, every: int, final: bool, tolerance: float | None) -> bool:
        """Up to `steps`. Return True if the economy reached equilibrium."""
        limit = _NO_TOLERANCE if tolerance is None or self.equilibrium.doubt else tolerance
        calls = (scope.next_step(self.time) for scope in self.context.python_calls)
        plain = int(min(steps, min(calls, default=math.inf) - self.time - 1))
        try:
            if plain:
                quiet = self._call_engine(
                    self.loop.advance, plain, every, final and plain == steps, limit
                )
            else:
                quiet = self._undoable_step(every, final and steps == 1, limit)
        finally:
            self.records.edited = False  # what a Custom operation assigns is part of the model
        return bool(quiet) and self.equilibrium.is_reached(
            self.time, limit, lambda: self._somebody_could_gain(limit)
        )

    def _call_engine(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except engine.OutOfRange as error:
            raise self._overflow(error.args[0]) from None
        except engine.Failed:
            errors = (describe() for describe in self.context.failures.values())
            self._failure = next(error for error in errors if error)
        raise self._failure

    def _require_whole_step(self) -> None:
        if self._failure is not None:
            raise RuntimeError(
                f"this economy stopped within a step, so it cannot go on or be saved: "
                f"{self._failure}. Its history is whole; load its last checkpoint, or start again"
            )

    def check_range(self) -> None:
        """The loop checks only every few dozen steps, and a run may end in between."""
        self._require_whole_step()
        if (product := self.loop.rebase()) >= 0:
            raise self._overflow(product)

    def _overflow(self, product: int) -> OverflowError:
        reason = out_of_range(self.records.products.labels[product])
        return OverflowError(f"at step {self.time}, {reason}")

    def _undoable_step(self, every: int, final: bool, limit: float) -> Any:
        arrays = [self.records.table, self.records.units, *self.context.state.values()]
        arrays += [self.records.axes.attributes[name] for name in self.assigned]
        before, time = [array.copy() for array in arrays], self.time
        try:
            return self._call_engine(self.loop.advance, 1, every, final, limit)
        except BaseException:
            if self.time == time:
                for array, saved in zip(arrays, before, strict=True):
                    array[:] = saved
            raise

    def _somebody_could_gain(self, tolerance: float) -> bool:
        """A quiet step may be luck: the same partners can meet twice running."""
        self.loop.refresh_derivatives()
        return any(
            survey(self._gain_in(chooser, scope), tolerance)
            for chooser, survey, scope in self.context.surveys
            if scope.acts_after(self.time)
        )

    def _gain_in(self, chooser: engine.Chooser, scope: Scope) -> GainIn:
        def gain_in(pairing: engine.Pairing) -> float:
            if scope.members is not None:
                pairing = engine.GroupPairing(pairing, scope.members)
            return float(self._call_engine(self.loop.possible_gain, chooser, pairing, self.time))

        return gain_in
