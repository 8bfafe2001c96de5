"""All that changes as an economy runs: its built model, its history and its trade log."""

import functools
import math
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from .._bridge.declarations import AfterEdit, FailureNote, Opportunity, PlainFunction, PythonCall
from .._bridge.loans import LoanBook
from .._bridge.named_arguments import NamedArgument
from .._bridge.records import out_of_range
from .._bridge.stages import Key
from .._bridge.trade_log import BarterLog
from .._core import engine
from .._support.products import Products
from .._support.tables import Backup, Column, Table
from ..history.schema import joined, union
from ..operations import Operation
from ..operations.base import flattened
from ..population.population import records_of
from .admission import admitted, kind_with
from .building import BuiltModel
from .entry_store import EntryStore
from .equilibrium import EquilibriumWatch
from .measuring import MeasuresInForce
from .plan import RunPlan
from .populations import Populations
from .saved_run import SavedRun, numbered

_NO_TOLERANCE = -1.0


class Runner:
    """What is behind an `Economy`, which only checks the user's arguments and presents results.

    It starts from a `SavedRun`, and can give one at any time between two steps. `prepare` and
    `advance` drive the engine, and `batches.carry_out` makes a whole run of them.
    """

    def __init__(
        self,
        populations: Populations,
        operations: Sequence[Operation],
        seed: int,
        economy: Callable[[], Any],
        saved: SavedRun,
        build: Callable[..., BuiltModel] = BuiltModel,
    ) -> None:
        self.populations, self.population = populations, next(iter(populations.values()))
        for name, population in populations.items():
            records_of(population).kind_name = name if len(populations) > 1 else ""
        self.seed, self._economy = seed, economy
        self.given_operations = flattened(operations)  # a branch knows them by these too
        self.seed_was_drawn = self.has_warned_of_prices = self.is_running = False
        self._failure: Exception | None = None  # after which the agents stand within a step
        self._start(operations, saved, build)
        self._all_records = list(map(records_of, populations.values()))
        self.records = self._all_records[0]  # of the first kind, which may have goods
        for records in self._all_records:
            records.keeper, records.guard = weakref.ref(self), self.records.guard

    def _start(
        self,
        operations: Sequence[Operation],
        saved: SavedRun,
        build: Callable[..., BuiltModel] = BuiltModel,
    ) -> None:
        """It takes over the arrays of the saved world and history."""
        if any(part.entries.shape[1] != part.schema.width for part in saved.segments):
            raise ValueError("the history does not fit its schema")
        model = build(self.populations, operations, self.seed, self._economy, saved)
        self.model, self.operations = model, model.operations
        self.context, self.loop = model.context, model.loop
        *earlier, current = saved.segments
        earlier = [joined(earlier)] if len(earlier) > 1 else earlier
        self.store = EntryStore(current, saved.kept, *earlier)
        self.recorded, self.unrecorded, self.lineage = (
            saved.recorded,
            saved.unrecorded,
            saved.lineage,
        )
        self.log = BarterLog(self.context, saved.trade_log, _provisional_step(self))
        self.equilibrium = EquilibriumWatch(self.context)
        self._python_calls = self.context.declared(PythonCall)
        self._plain_functions: list[PlainFunction] = []
        self._measuring: MeasuresInForce | None = None
        self._until: tuple[Any, engine.Test | None] = None, None  # a function, and its test

    @property
    def time(self) -> int:
        return self.loop.time

    @property
    def has_failed(self) -> bool:
        return self._failure is not None

    @property
    def loan_books(self) -> list[LoanBook]:
        return self.context.declared(LoanBook)

    def saved(self, products: Products | None = None) -> SavedRun:
        """Its log is for these products, or its own. The next step changes its arrays."""
        self._require_whole_step()
        self.note_edits()
        return SavedRun(
            parts=[part.saved() for part in self.model.parts],
            world=self.context.world,
            lineage=self.lineage,
            unrecorded=self.unrecorded,
            time=self.time,
            trade_log=self.log.saved(self.records.products if products is None else products),
            recorded=self.recorded,
            segments=tuple(self.store.segments),
            kept=self.store.entries.kept,
            execution=self.context.execution,
        )

    def admit(self, table: Table, name: str, column: Column) -> Column:
        return admitted(self.context, table, name, column, self.is_running)

    def take_up(self, table: Table, name: str, was_replaced: bool) -> None:
        """Between runs, it builds anew whatever was made from the column's old values."""
        context = self.context
        is_attribute, kind = table is not context.world, kind_with(context, table)
        arguments = context.declared(NamedArgument) if kind is context.first else []
        named = [one for one in arguments if one.attribute == name]
        if self.is_running:  # the stages after this one renew the arguments
            for argument in named if is_attribute else ():
                argument.check()
        elif was_replaced or (is_attribute and (named or name in kind.relied_on)):
            before = dict(vars(self))
            try:
                self._start(self.operations, self.saved())
            except BaseException:
                vars(self).update(before)
                raise

    def widen(self, key: Key, kind: str) -> None:
        """Build the model anew with a wider column, which a plain function has asked for."""
        self.context.types.require(key, kind)
        self.context.types.convert()
        self._start(self.operations, self.saved())

    def fingerprint(self) -> str:
        """It is equal for two economies that will go on alike. Sweep folders hold it, so what it
        covers must stay as it was in the first releases, where rules made attributes real."""
        from .._support.fingerprint import fingerprint  # hashlib is slow to import

        records, parts, world = self.records, self.model.parts, self.context.world
        streams = numbered([part.streams for part in parts])
        model = self.population.utility, self.operations, self.seed, sorted(streams.items())
        attributes = {
            name: values.astype(float) if name in self.context.first.assigned else values
            for name, values in records.axes.attributes.arrays().items()
        }
        agents = records.table, records.units, records.products.labels, attributes
        state = numbered([part.state.arrays() for part in parts])
        state |= {f"world/{name}": values for name, values in world.arrays().items()}
        columns = *records.axes.attributes.items(), *world.items()
        labels = [(name, column.along.labels) for name, column in columns if column.along.labels]
        first = model, agents, records.axes.agent.names, self.time, state, self.recorded
        kinds = list(self.context.kinds.values())
        others = [(one.name, one.attributes.arrays(), one.axes.agent.names) for one in kinds[1:]]
        return fingerprint(*first, *labels, *self.unrecorded, *others)

    def plan_text(self) -> str:
        from .plan_text import plan_text

        stages, measures = self.model.stages, self._measuring.stages if self._measuring else []
        return plan_text(stages + measures, len(stages), self.model.plan_with(measures))

    def prepare(self, plan: RunPlan, threads: int) -> None:
        """Get ready for a run, or refuse it before anything changes."""
        self._require_whole_step()
        self.equilibrium.doubt = None
        recorded, measuring = plan.recorded_after(self.recorded), self._measuring
        if measuring is None or measuring.recorded != recorded:
            measuring = self.model.build_measures(recorded)
        time, store, schema = self.time, self.store, measuring.schema
        if time and not plan.steps:  # the last entry stays, even if it is provisional
            self.recorded = recorded
            return
        if schema != store.schema:
            store = store.continued_with(schema) if time else EntryStore.empty(schema)
            union(*(segment.schema for segment in store.segments))
        entries = (time % plan.every + plan.steps) // plan.every + 2
        store.reserve(entries)
        self.log.make_room([stage.built for stage in measuring.stages], entries)
        if plan.until is not self._until[0]:
            self._until = None, None  # in case the new one is refused
            self._until = plan.until, self.model.build_test(plan.until)
        self._plain_functions, test = self.context.declared(PlainFunction), self._until[1]
        threads = 1 if self._plain_functions else threads  # for the debugger, and for Ctrl-C
        self.model.configure(measuring, threads, test, store.entries)
        self.recorded, self.store, self._measuring = recorded, store, measuring
        self.note_edits()
        if time == 0:
            store.entries.kept = 0
            self._call_engine(self.loop.record_now, True)

    def note_edits(self) -> None:
        """Assigning to a column between steps makes another run of the economy."""
        if any(records.edited for records in self._all_records):
            self.lineage.branch()
            self._forget_edits()
            self.equilibrium.last_quiet = None
            for declared in self.context.declared(AfterEdit):
                declared.take_note()

    def _forget_edits(self) -> None:
        for records in self._all_records:
            records.edited = False

    @property
    def has_met_until(self) -> bool:
        """Say whether the run's condition held after its last step."""
        return self._until[1] is not None and self._until[1].holds

    def advance(self, steps: int, every: int, final: bool, tolerance: float | None) -> bool:
        """Run up to so many steps, and return True if the economy reached equilibrium, or met
        the run's condition."""
        limit = _NO_TOLERANCE if tolerance is None or self.equilibrium.doubt else tolerance
        calls = (call.scope.next_step(self.time) for call in self._python_calls)
        without_python = int(min(steps, min(calls, default=math.inf) - self.time - 1))
        try:
            if without_python and not self._plain_functions:
                is_final = final and without_python == steps
                quiet = self._call_engine(self.loop.advance, without_python, every, is_final, limit)
            else:
                quiet = self._undoable_step(every, final and steps == 1, limit)
        finally:
            self._forget_edits()  # what a Custom operation assigns is part of the model
        if quiet and self.has_met_until:
            return True
        return bool(quiet) and self.equilibrium.is_reached(
            self.time, limit, lambda: self._somebody_could_gain(limit)
        )

    def _undoable_step(self, every: int, final: bool, limit: float) -> Any:
        """Run one step that calls plain Python, which may raise halfway."""
        from .._support.signals import postponing_stops  # slow to import

        backup, time = Backup(*self.model.tables()), self.time
        try:
            return self._call_engine(self.loop.advance, 1, every, final, limit)
        except BaseException:
            if self.time == time:
                with postponing_stops():
                    backup.restore()
            raise

    def _call_engine(self, method: Callable[..., Any], *arguments: Any) -> Any:
        result = None
        try:
            result = method(*arguments)
        except engine.OutOfRange as error:
            raise self._overflow(error.args[0]) from None
        except engine.Failed:
            errors = (note.error() for note in self.context.declared(FailureNote))
            self._failure = next(filter(None, errors), None)
        finally:
            interruption = engine.take_interruption()
        if interruption is not None:
            if self._failure is not None:
                interruption.add_note(str(self._failure))
            raise interruption
        for function in self._plain_functions:
            if (raised := function.built.error) is not None:
                for other in self._plain_functions:
                    other.built.error = None
                raise raised
        if self._failure is not None:
            raise self._failure
        return result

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
    """It holds a weak reference, so that a large economy is freed as soon as it is dropped."""
    weak = weakref.proxy(runner)
    return lambda: weak.time if weak.store.entries.provisional else None
