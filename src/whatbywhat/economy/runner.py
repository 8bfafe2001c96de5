"""All that changes as an economy runs: its engine objects, their state, and its entries."""

import functools
import math
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from .._bridge.context import BuildContext
from .._bridge.declarations import FailureNote, Opportunity, PythonCall, WhenBuilt
from .._bridge.loans import LoanBook
from .._bridge.named_arguments import NamedArgument
from .._bridge.parts import Arrays, Part, SavedPart, State
from .._bridge.records import out_of_range
from .._bridge.stages import Stage
from .._bridge.trade_log import BarterLog
from .._core import engine
from .._support.products import Products
from ..history.schema import joined, schema_of, union
from ..operations import Operation
from ..population.population import Population, records_of
from .entry_store import EntryStore
from .equilibrium import EquilibriumWatch
from .lineage import Lineage
from .measuring import MeasuresInForce, build_measures
from .plan import RecordOptions, RunPlan
from .plan_text import plan_text
from .planner import Plan, plan_of
from .saved_run import SavedRun, numbered, within
from .world import STORED_UNDER, declare_world

_NO_TOLERANCE = -1.0


class Runner:
    def __init__(
        self,
        population: Population,
        operations: Sequence[Operation],
        seed: int,
        economy: Callable[[], Any],
        saved: SavedRun | None,
        world: Arrays,
    ) -> None:
        """`world` is as stored. Those of a `saved` run take its place."""
        self.population, self.records, self.seed = population, records_of(population), seed
        self.given_operations = tuple(operations)  # a branch knows them by these too
        self.operations = tuple(operation._aligned(self.records.axes) for operation in operations)
        self.parts = list(map(Part, saved.parts if saved else [SavedPart()] * len(operations)))
        self.common = Part(SavedPart(titles=saved.closed_titles if saved else ()))
        self._measures = Part(SavedPart())
        parts = [self.common, *self.parts, self._measures]
        self.context = context = BuildContext(self.records, seed, economy, parts)
        stored = within(STORED_UNDER, {**(saved.common.state if saved else world)})
        context.world.update({name: numbers.copy() for name, numbers in stored.items()})
        for core in (operation._core() for operation in self.operations):
            if core._needs_products:
                self.records.require_products(type(core).__name__)
        assigned = self._assigned_attributes()
        context.assigned.update(*assigned)
        context.enter(self.common)
        utility = population.utility
        context.utility = utility._build(context) if self.records.products else engine.Utility()
        context.read_by_utility = context.stage.noted["reads"]
        declare_world(context)
        self.stages = self._build_stages(assigned)
        built = [stage.built for stage in self.stages]
        self.loop = engine.Loop(self.records.state, context.utility, built)
        self.recorded, self.store = RecordOptions(), EntryStore.empty(schema_of(()))
        context.enter(self.common)
        self.log = context.declare(BarterLog(context, _provisional_step(self)))
        self.lineage, self.loan_books = Lineage(), context.declared(LoanBook)
        self._states, self._python_calls = context.declared(State), context.declared(PythonCall)
        self.equilibrium, self.seed_was_drawn = EquilibriumWatch(context), False
        self.has_warned_of_prices = False
        self.kept_warnings: dict[type, Warning] | None = None  # for one who shows them itself
        self._failure: Exception | None = None  # after which the agents stand within a step
        self._measuring: MeasuresInForce | None = None
        self._configured_for: tuple[Any, ...] = ()
        if saved:
            self._resume(saved)
        if context.world:
            build_measures(context, RecordOptions())  # which refuses a name that is taken

    def _build_stages(self, assigned: list[set[str]]) -> list[Stage]:
        """Build the operations. Each is followed by the renewals that its writes call for."""
        context, own = self.context, []
        for operation, part in zip(self.operations, self.parts, strict=True):
            context.enter(part)
            context.stage = stage = Stage(operation._core())
            stage.built = operation._build(context)
            own.append(stage)
        self._finish_building()
        stages = []
        for stage, names in zip(own, assigned, strict=True):
            named = [one for one in context.declared(NamedArgument) if one.attribute in names]
            stages += [stage, *(one.renewal_after(stage) for one in named)]
        for stage in stages:
            if (scope := stage.scope).schedules:
                stage.built.limit_to(list(scope.schedules), scope.group and scope.group.members)
        return stages

    def _plan(self, measures: list[Stage]) -> Plan:
        stages = self.stages + measures
        plan = plan_of(tuple(stage.access for stage in stages), len(self.stages))
        for stage, keys in zip(stages, plan.snapshots, strict=True):
            if keys and stage.take_snapshots:
                stage.take_snapshots(keys)
        return plan

    def plan_text(self) -> str:
        measures = self._measuring.stages if self._measuring else []
        return plan_text(self.stages + measures, len(self.stages), self._plan(measures))

    def _assigned_attributes(self) -> list[set[str]]:
        """By operation. One that widens an attribute may make another assign wider numbers."""
        arrays = self.records.axes.attributes, self.context.world
        while True:
            before = [values.dtype for named in arrays for values in named.values()]
            assigned = [one._assigned_attributes(self.context) for one in self.operations]
            if before == [values.dtype for named in arrays for values in named.values()]:
                return assigned

    def _finish_building(self) -> None:
        for declared in self.context.declared(WhenBuilt):
            declared.finish(self.context)

    @property
    def time(self) -> int:
        return self.loop.time

    @property
    def has_failed(self) -> bool:
        return self._failure is not None

    def saved(self, products: Products | None = None) -> SavedRun:
        """For an economy with these products, or its own. The next step changes its arrays."""
        self._require_whole_step()
        self.note_edits()
        products = self.records.products if products is None else products
        return SavedRun(
            time=self.time,
            parts=[part.saved(products) for part in self.parts],
            common=self.common.saved(products),
            recorded=self.recorded,
            segments=self.store.segments,
            kept=self.store.entries.kept,
            lineage=self.lineage,
        )

    def _resume(self, saved: SavedRun) -> None:
        """It takes over the history's arrays."""
        for part, own in zip([self.common, *self.parts], [saved.common, *saved.parts], strict=True):
            part.restore(own, self.records.products)
        if any(part.entries.shape[1] != part.schema.width for part in saved.segments):
            raise ValueError("the history does not fit its schema")
        *earlier, current = saved.segments
        earlier = [joined(earlier)] if len(earlier) > 1 else earlier
        self.store = EntryStore(current, saved.kept, *earlier)
        self.recorded, self.loop.time, self.lineage = saved.recorded, saved.time, saved.lineage

    def fingerprint(self) -> str:
        """Equal for two economies that will go on alike. Sweep folders hold it."""
        from .._support.fingerprint import fingerprint  # hashlib is slow to import

        records, streams = self.records, numbered([part.streams for part in self.parts])
        model = self.population.utility, self.operations, self.seed, sorted(streams.items())
        attributes = {  # as they were in the first releases, where rules made them real
            name: values.astype(float) if name in self.context.assigned else values
            for name, values in records.axes.attributes.items()
        }
        agents = records.table, records.units, records.products.labels, attributes
        state = numbered([part.arrays for part in self.parts]) | self.common.arrays
        return fingerprint(model, agents, records.axes.agent.names, self.time, state, self.recorded)

    def prepare(self, plan: RunPlan, threads: int) -> None:
        """Get ready for a run, or refuse it before anything changes."""
        self._require_whole_step()
        self.equilibrium.doubt = None
        recorded, measuring = plan.recorded_after(self.recorded), self._measuring
        if measuring is None or measuring.recorded != recorded:
            measuring = self._build_measures(recorded)
        time, store, schema = self.time, self.store, measuring.schema
        if time and not plan.steps:  # the last entry stays, even if it is provisional
            self.recorded = recorded
            return
        if schema != store.schema:
            store = store.continued_with(schema) if time else EntryStore.empty(schema)
            union(*(segment.schema for segment in store.segments))
        entries = (time % plan.every + plan.steps) // plan.every + 2
        store.reserve(entries)
        measures = [stage.built for stage in measuring.stages]
        for state in self._states:
            state.make_room(measures, entries)
        if (measures, threads, store) != self._configured_for:
            passes = self._plan(measuring.stages)
            self.loop.configure(threads, measures, schema.starts, store.entries, passes)
            self._configured_for = measures, threads, store
        self.recorded, self.store, self._measuring = recorded, store, measuring
        self.note_edits()
        if time == 0:
            store.entries.kept = 0
            self._call_engine(self.loop.record_now, True)

    def _build_measures(self, recorded: RecordOptions) -> MeasuresInForce:
        """What the last ones declared stays if these are refused."""
        earlier, self._measures.declared = self._measures.declared, []
        self.context.enter(self._measures)
        try:
            measuring = build_measures(self.context, recorded)
            self._finish_building()
        except BaseException:
            self._measures.declared = earlier
            raise
        return measuring

    def note_edits(self) -> None:
        """Assigning to the population between steps makes another run of it."""
        if self.records.edited:
            self.lineage.branch()
            self.records.edited, self.equilibrium.last_quiet = False, None

    def advance(self, steps: int, every: int, final: bool, tolerance: float | None) -> bool:
        """Up to `steps`. Return True if the economy reached equilibrium."""
        limit = _NO_TOLERANCE if tolerance is None or self.equilibrium.doubt else tolerance
        calls = (call.scope.next_step(self.time) for call in self._python_calls)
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
            errors = (note.error() for note in self.context.declared(FailureNote))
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
        arrays = [self.records.table, self.records.units]
        arrays += [array for state in self._states for array in state.arrays.values()]
        arrays += [self.records.axes.attributes[name] for name in self.context.assigned]
        arrays += [named.target for named in self.context.declared(NamedArgument)]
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
            survey(functools.partial(self._gain_in, chooser), tolerance)
            for chooser, survey, scope in self.context.declared(Opportunity)
            if scope.acts_after(self.time)
        )

    def _gain_in(self, chooser: engine.Chooser, pairing: engine.Pairing) -> float:
        return float(self._call_engine(self.loop.possible_gain, chooser, pairing, self.time))


def _provisional_step(runner: Runner) -> Callable[[], int | None]:
    """Through a weak reference, so that a large economy is freed as soon as it is dropped."""
    weak = weakref.proxy(runner)
    return lambda: weak.time if weak.store.entries.provisional else None
