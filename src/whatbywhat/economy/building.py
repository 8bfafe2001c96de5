"""Builds the engine's objects for a population, its operations and a saved run."""

from collections.abc import Callable, Sequence
from typing import Any

from .._bridge.column_types import refill
from .._bridge.context import BuildContext
from .._bridge.declarations import PythonCall, Trading, ValueCheck, WhenBuilt
from .._bridge.kinds import kinds_of
from .._bridge.named_arguments import NamedArgument
from .._bridge.parts import Part, SavedPart
from .._bridge.scope import Scope
from .._bridge.stages import Key, Stage
from .._core import engine
from .._support.tables import Column, Table
from ..operations import Conserved, Operation, Repeat
from ..operations.base import flattened
from ..operations.repeat import build_test
from ..population.population import Population, move_into, records_of
from .measuring import MeasuresInForce, build_measures
from .plan import RecordOptions
from .planner import Plan, plan_of
from .populations import Populations
from .saved_run import SavedRun
from .world import record_world

_NOTHING_MORE = RecordOptions()


class BuiltModel:
    """The stages of a step, with the context and the parts that hold their columns.

    It is built in this order: the columns' types, the utility, the operations, the renewals of the
    arguments that name attributes, and then the saved state. If that fails, the population is as it
    was.
    """

    def __init__(
        self,
        populations: Populations,
        operations: Sequence[Operation],
        seed: int,
        economy: Callable[[], Any],
        saved: SavedRun,
    ) -> None:
        kinds = kinds_of({name: records_of(one) for name, one in populations.items()})
        axes = next(iter(kinds.values())).axes
        self.operations = tuple(operation._aligned(axes) for operation in operations)
        self.flattened = flattened(self.operations)  # one for each part
        self.parts = list(map(Part, saved.parts))
        common, self._measures = Part(SavedPart(titles=saved.closed_titles)), Part(SavedPart())
        self._until = Part(SavedPart())
        every_part = [common, *self.parts, self._measures, self._until]
        world = Table(saved.world)
        self.context = BuildContext(kinds, world, seed, economy, every_part, saved.execution)
        self._measuring: MeasuresInForce | None = None  # those that were built last
        self._configured_for: tuple[Any, ...] = ()
        given = [(kind.attributes, dict(kind.attributes)) for kind in kinds.values()]
        try:
            self._build(next(iter(populations.values())), saved)
        except BaseException:
            for table, columns in given:
                table.update(columns)
            raise
        self._columns = {name: dict(kind.attributes) for name, kind in kinds.items()}, dict(world)
        self._functions = [self.context.functions.get(id(one._core())) for one in self.flattened]

    def _build(self, population: Population, saved: SavedRun) -> None:
        context, records = self.context, self.context.records
        for operation in self.flattened:
            if operation._core()._needs_products:
                records.require_products(type(operation._core()).__name__)
        written = self._settle_types()
        utility = population.utility
        context.utility = utility._build(context) if records.products else engine.Utility()
        context.read_by_utility = context.stage.noted["reads"]
        record_world(context, saved.unrecorded)
        self.stages = self._build_stages(written)
        built = [one.built for one in self.stages]
        most_agents = max(len(kind.records) for kind in context.kinds.values())
        self.loop = engine.Loop(records.state, context.utility, built, most_agents)
        self.loop.time = saved.time
        self.unplaced_state = [part.restore() for part in self.parts]  # by operation
        if context.world or self.conserved:
            self.build_measures(_NOTHING_MORE)  # which refuses a name that is taken

    def can_restart(self) -> bool:
        """Say whether nothing in it has been made from the columns' values."""
        context = self.context
        return not (
            context.utility.is_users
            or context.declared(PythonCall)
            or any(kind.relied_on for kind in context.kinds.values())
        )

    def restart(
        self,
        populations: Populations,
        operations: Sequence[Operation],
        seed: int,
        economy: Callable[[], Any],
        world: Table,
    ) -> None:
        """Take up a new economy that has the same key, as reuse.py defines that. The operations'
        own state must have been put back. If its values are refused, the populations stay as they
        were."""
        context, (attributes, variables) = self.context, self._columns
        context.economy, self.loop.time, self._until.declared = economy, 0, []
        context.streams.reseed(seed)
        if self._measuring is not None and self._measuring.recorded != _NOTHING_MORE:
            self._measuring, self._measures.declared = None, []
        for name, kind in context.kinds.items():
            given = records_of(populations[name])
            kind.records.assign(given.table, given.units)
            refill(kind.attributes, attributes[name], given.axes.attributes)
            kind.relied_on, kind.records.edited = {}, given.edited
        refill(context.world, variables, world)
        self.operations, self.flattened = tuple(operations), flattened(operations)
        for operation, stage, function in zip(
            self.flattened, context.stages, self._functions, strict=True
        ):
            stage.owner = operation._core()
            if function is not None and function.parameters:
                function.assign_numbers(vars(stage.owner)["parameters"])
        for declared in context.declared(ValueCheck):
            declared.check()
        for name, kind in context.kinds.items():
            move_into(populations[name], kind.records)

    @property
    def conserved(self) -> list[Conserved]:
        return [core for one in self.flattened if isinstance(core := one._core(), Conserved)]

    def _settle_types(self) -> list[set[Key]]:
        """Return the attributes that each operation may write."""
        context, earlier = self.context, None
        for operation in self.flattened:  # first, as each widening has all rules compiled anew
            operation._core()._require_types(context)
        # A wider column may make another rule assign wider numbers.
        while earlier != context.types.widened:
            earlier, written = dict(context.types.widened), []
            for operation in self.flattened:
                with context.of_kind(operation._kind):
                    written.append(operation._settle_types(context))
        context.types.convert()
        for key in set().union(*written):
            context.kind_of(key).assigned.add(key.name)
        for number, operation in enumerate(self.flattened):
            if operation._core()._assigns_anything(context):
                written[number] = {
                    key for one in context.kinds.values() for key in one.numeric_keys()
                }
        for key in set().union(*written):
            context.kind_of(key).changeable.add(key.name)
        return written

    def _build_stages(self, written: list[set[Key]]) -> list[Stage]:
        """Each operation is followed by the renewals that its writes call for."""
        context, own = self.context, self.context.stages
        for operation, part in zip(self.flattened, self.parts, strict=True):
            context.enter(part)
            context.stage = stage = Stage(operation._core())
            with context.of_kind(operation._kind):
                stage.built = operation._build(context)
                if stage.kind:
                    stage.built.act_on_other_kind(context.agents)
            own.append(stage)
        self._finish_building()
        stages, named = [], context.declared(NamedArgument)
        for stage, keys in zip(own, written, strict=True):
            stages.append(stage)
            for argument in named:
                if context.first.key(argument.attribute) in keys:
                    stages.append(argument.renewal_after(stage))
        for stage in stages:
            if (scope := stage.scope).schedules:
                stage.built.limit_to(list(scope.schedules), scope.group and scope.group.members)
        self.most_stages = len(stages)  # that a step may run, or more
        self._close_rounds(own, stages)
        return stages

    def _close_rounds(self, own: list[Stage], stages: list[Stage]) -> None:
        """Tell each Repeat where its round begins, and its operations how often they may act."""
        for end, stage in enumerate(own):
            if not isinstance(repeat := stage.owner, Repeat):
                continue
            self.most_stages *= repeat.times
            first = end - len(flattened(repeat.operations))
            stage.built.first_stage = stages.index(own[first])
            for inner, part in zip(own[first:end], self.parts[first:end], strict=True):
                inner.built.expect_rounds(repeat.times)
                if isinstance(inner.owner, Repeat):
                    inner.built.depth += 1
                part.declared[:] = [
                    Trading(one.most_for_a_pair * repeat.times) if isinstance(one, Trading) else one
                    for one in part.declared
                ]

    def build_test(self, until: Callable[[Any], object] | None) -> engine.Test | None:
        """Build the condition that ends a run, in place of the last one."""
        context, self._until.declared = self.context, []
        if until is None:
            return None
        context.enter(self._until)
        context.types.forget_layout()
        context.stage, context.scope, context.is_measuring = Stage(""), Scope(), False
        test = build_test(context, until)
        self._finish_building()
        return test

    def build_measures(self, recorded: RecordOptions) -> MeasuresInForce:
        """What the last ones declared stays if these are refused."""
        context, last = self.context, self._measuring
        if last is not None and last.recorded == recorded == _NOTHING_MORE:
            return last
        earlier, relied_on = self._measures.declared, dict(context.first.relied_on)
        self._measures.declared = []
        context.enter(self._measures)
        context.types.forget_layout()
        context.is_measuring = True
        try:
            measuring = build_measures(context, recorded)
            self._finish_building()
        except BaseException:
            self._measures.declared, context.first.relied_on = earlier, relied_on
            raise
        self._measuring = measuring
        return measuring

    def _finish_building(self) -> None:
        for declared in self.context.declared(WhenBuilt):
            declared.finish(self.context)

    def configure(
        self,
        measuring: MeasuresInForce,
        threads: int,
        test: engine.Test | None,
        entries: engine.Entries,
    ) -> None:
        """Tell the loop what to record and where, and when to stop."""
        if (measuring, threads, test) != self._configured_for:
            measures, schema = [stage.built for stage in measuring.stages], measuring.schema
            plan = self.plan_with(measuring.stages)
            self.loop.configure(threads, measures, schema.starts, schema.width, plan, test)
            self._configured_for = measuring, threads, test
        self.loop.entries = entries

    def plan_with(self, measures: list[Stage]) -> Plan:
        """Plan the passes, and give the stages the snapshots that those call for."""
        stages = self.stages + measures
        plan = plan_of(tuple([stage.access for stage in stages]), len(self.stages))
        for stage, keys in zip(stages, plan.snapshots, strict=True):
            if keys and stage.take_snapshots:
                stage.take_snapshots(keys)
        return plan

    def tables(self) -> list[Table]:
        """Return every table that a step may change."""
        context = self.context
        records, named = context.records, context.declared(NamedArgument)
        arguments = Table((str(k), Column(one.target)) for k, one in enumerate(named))
        own = [part.state for part in self.parts]
        attributes = [kind.attributes for kind in context.kinds.values()]
        return [records.packed_columns(), *attributes, context.world, arguments, *own]
