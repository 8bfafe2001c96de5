"""All that changes as an economy runs: its engine objects, their state, and its entries."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from .._bridge.context import BuildContext
from .._bridge.records import out_of_range
from .._core import engine
from .._support.checks import Floats
from ..history.schema import Schema, Segment, joined, schema_of
from ..measures import ALWAYS, ON_REQUEST, Paths
from ..operations import Operation
from ..population.population import Population, records_of
from .lineage import Lineage
from .plan import RunPlan
from .recorder import Recorder

_NO_TOLERANCE = -1.0


class Progress(NamedTuple):
    """How far an economy has come, beyond its agents."""

    time: int
    state: Mapping[str, Floats]  # by the names that the operations declared
    record: tuple[str, ...]
    follow: tuple[int, ...]
    segments: list[Segment]
    kept: int  # entries of the last segment that are not provisional
    lineage: Lineage


class Runner:
    def __init__(
        self,
        population: Population,
        operations: Sequence[Operation],
        seed: int,
        economy: Callable[[], Any],
    ) -> None:
        self.population, self.records, self.seed = population, records_of(population), seed
        self.operations = tuple(operation.aligned(self.records.axes) for operation in operations)
        self.context = context = BuildContext(self.records, seed, economy)
        context.utility = population.utility.build(context)
        built = []
        for number, operation in enumerate(self.operations):
            with context.part(str(number)):
                built.append(operation.build(context))
        self.loop = engine.Loop(self.records.state, context.utility, built)
        self.record: tuple[str, ...] = ()
        self.follow: tuple[int, ...] = ()
        self.recorder = Recorder.empty(schema_of(()))
        self.lineage = Lineage()
        self.seed_was_drawn = False
        self._configuration: tuple[Any, ...] = ()  # what the loop was last configured for
        self._schema, self._measures = self.recorder.schema, list[engine.Measure]()

    @property
    def time(self) -> int:
        return self.loop.time

    def progress(self) -> Progress:
        """Views, which the next step changes."""
        self.note_edits()
        recorder = self.recorder
        history = recorder.segments, recorder.entries.kept
        return Progress(
            self.time, self.context.state, self.record, self.follow, *history, self.lineage
        )

    def resume(self, progress: Progress) -> None:
        """It takes over the history's arrays."""
        for name, array in self.context.state.items():
            array[:] = progress.state[name]
        if any(part.entries.shape[1] != part.schema.width for part in progress.segments):
            raise ValueError("the history does not fit its schema")
        *earlier, current = progress.segments
        earlier = [joined(earlier)] if len(earlier) > 1 else earlier
        self.recorder = Recorder(current, progress.kept, *earlier)
        self.record, self.follow = tuple(progress.record), tuple(progress.follow)
        self.loop.time, self.lineage = progress.time, progress.lineage

    def fingerprint(self) -> str:
        """Equal for two economies that will go on alike."""
        from .._support.fingerprint import fingerprint  # hashlib is slow to import

        records, model = self.records, (self.population.utility, self.operations, self.seed)
        agents = records.table, records.units, records.products.labels
        return fingerprint(model, agents, self.time, self.context.state, self.record, self.follow)

    def prepare(self, plan: RunPlan, threads: int) -> None:
        """Get ready for a run, or refuse it before anything changes."""
        record = self.record if plan.record is None else plan.record
        follow = self.follow if plan.follow is None else plan.follow
        schema, measures = self._schema, self._measures
        if (record, follow) != self._configuration[:2]:
            schema, measures = self._build_measures(record, follow)
        time, recorder = self.time, self.recorder
        if schema != recorder.schema and (plan.steps or not time):
            recorder = recorder.continued_with(schema) if time else Recorder.empty(schema)
        recorder.reserve((time % plan.every + plan.steps) // plan.every + 2)
        configuration = record, follow, threads, recorder
        if schema == recorder.schema and configuration != self._configuration:
            self.loop.configure(threads, measures, schema.starts, recorder.entries)
            self._configuration, self._schema, self._measures = configuration, schema, measures
        self.record, self.follow, self.recorder = record, follow, recorder
        self.note_edits()
        if time == 0:
            recorder.entries.kept = 0
            self.loop.record_now(keep=True)

    def _build_measures(
        self, record: tuple[str, ...], follow: tuple[int, ...]
    ) -> tuple[Schema, list[engine.Measure]]:
        asked = [ON_REQUEST[name] for name in record] + ([Paths(follow)] if follow else [])
        recordings = [
            *(measure.build(self.context) for measure in ALWAYS),
            *self.context.recordings,
            *(measure.build(self.context) for measure in asked),
        ]
        schema = schema_of(tuple(recording.section for recording in recordings))
        return schema, [recording.measure for recording in recordings]

    def note_edits(self) -> None:
        """Assigning to the population between steps makes another run of it."""
        if self.records.edited:
            self.lineage.branch()
            self.records.edited = False

    def advance(self, steps: int, every: int, final: bool, tolerance: float | None) -> bool:
        """Return True if the economy reached equilibrium, which ends the steps early."""
        limit = _NO_TOLERANCE if tolerance is None else tolerance
        try:
            if self.context.calls_python:
                quiet = self._undoable_step(every, final and steps == 1, limit)
            else:
                quiet = self.loop.advance(steps, every, final, limit)
        except engine.OutOfRange as error:
            raise self._overflow(error.args[0]) from None
        finally:
            self.records.edited = False  # what a Custom operation assigns is part of the model
        return quiet and self._nobody_could_gain(limit)

    def check_range(self) -> None:
        """The loop checks only every few dozen steps, and a run may end in between."""
        if (product := self.loop.rebase()) >= 0:
            raise self._overflow(product)

    def _overflow(self, product: int) -> OverflowError:
        reason = out_of_range(self.records.products.labels[product])
        return OverflowError(f"at step {self.time}, {reason}")

    def _undoable_step(self, every: int, final: bool, limit: float) -> bool:
        arrays = [self.records.table, self.records.units, *self.context.state.values()]
        before, time = [array.copy() for array in arrays], self.time
        try:
            return self.loop.advance(1, every, final, limit)
        except BaseException:
            if self.time == time:
                for array, saved in zip(arrays, before, strict=True):
                    array[:] = saved
            raise

    def _nobody_could_gain(self, tolerance: float) -> bool:
        """A quiet step may be luck: the same partners can meet twice running."""
        self.loop.refresh_derivatives()
        if not all(holds() for holds in self.context.equilibrium_conditions):
            return False
        return not any(
            survey(partial(self.loop.possible_gain, chooser, turn=self.time), tolerance)
            for chooser, survey in self.context.surveys
        )
