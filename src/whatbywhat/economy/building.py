"""Builds the engine's objects for a population, its operations and a saved run."""

from collections.abc import Callable, Sequence
from typing import Any

from .._bridge.context import BuildContext
from .._bridge.declarations import WhenBuilt
from .._bridge.named_arguments import NamedArgument
from .._bridge.parts import Part, SavedPart
from .._bridge.stages import Stage
from .._core import engine
from .._support.tables import Column, Table
from ..operations import Operation
from ..population.population import Population, records_of
from .measuring import MeasuresInForce, build_measures
from .plan import RecordOptions
from .planner import Plan, plan_of
from .saved_run import SavedRun
from .world import record_world


class BuiltModel:
    """The stages of a step, with the context and the parts that hold their columns.

    It is built in this order: the columns' types, the utility, the operations, the renewals of the
    arguments that name attributes, and then the saved state. If that fails, the population is as it
    was.
    """

    def __init__(
        self,
        population: Population,
        operations: Sequence[Operation],
        seed: int,
        economy: Callable[[], Any],
        saved: SavedRun,
    ) -> None:
        records = records_of(population)
        self.operations = tuple(operation._aligned(records.axes) for operation in operations)
        self.parts = list(map(Part, saved.parts))
        common, self._measures = Part(SavedPart(titles=saved.closed_titles)), Part(SavedPart())
        every_part = [common, *self.parts, self._measures]
        world = Table(saved.world)
        self.context = BuildContext(records, world, seed, economy, every_part, saved.execution)
        given = dict(records.axes.attributes)
        try:
            self._build(population, saved)
        except BaseException:
            records.axes.attributes.update(given)
            raise

    def _build(self, population: Population, saved: SavedRun) -> None:
        context, records = self.context, self.context.records
        for operation in self.operations:
            if operation._core()._needs_products:
                records.require_products(type(operation._core()).__name__)
        written = self._settle_types()
        utility = population.utility
        context.utility = utility._build(context) if records.products else engine.Utility()
        context.read_by_utility = context.stage.noted["reads"]
        record_world(context, saved.unrecorded)
        self.stages = self._build_stages(written)
        self.loop = engine.Loop(records.state, context.utility, [one.built for one in self.stages])
        self.loop.time = saved.time
        self.unplaced_state = [part.restore() for part in self.parts]  # by operation
        if context.world:
            self.build_measures(RecordOptions())  # which refuses a name that is taken

    def _settle_types(self) -> list[set[str]]:
        """Return the attributes that each operation may write."""
        context, earlier = self.context, None
        # A wider column may make another rule assign wider numbers.
        while earlier != context.types.widened:
            earlier = dict(context.types.widened)
            written = [operation._settle_types(context) for operation in self.operations]
        context.types.convert()
        context.assigned.update(*written)
        for number, operation in enumerate(self.operations):
            if operation._core()._assigns_anything(context):
                attributes = context.records.axes.attributes
                written[number] = {name for name in attributes if attributes[name].is_numeric}
        context.changeable.update(*written)
        return written

    def _build_stages(self, written: list[set[str]]) -> list[Stage]:
        """Each operation is followed by the renewals that its writes call for."""
        context, own = self.context, []
        for operation, part in zip(self.operations, self.parts, strict=True):
            context.enter(part)
            context.stage = stage = Stage(operation._core())
            stage.built = operation._build(context)
            own.append(stage)
        self._finish_building()
        stages, named = [], context.declared(NamedArgument)
        for stage, names in zip(own, written, strict=True):
            stages.append(stage)
            for argument in named:
                if argument.attribute in names:
                    stages.append(argument.renewal_after(stage))
        for stage in stages:
            if (scope := stage.scope).schedules:
                stage.built.limit_to(list(scope.schedules), scope.group and scope.group.members)
        return stages

    def build_measures(self, recorded: RecordOptions) -> MeasuresInForce:
        """What the last ones declared stays if these are refused."""
        context = self.context
        earlier, relied_on = self._measures.declared, dict(context.relied_on)
        self._measures.declared = []
        context.enter(self._measures)
        context.is_measuring = True
        try:
            measuring = build_measures(context, recorded)
            self._finish_building()
        except BaseException:
            self._measures.declared, context.relied_on = earlier, relied_on
            raise
        return measuring

    def _finish_building(self) -> None:
        for declared in self.context.declared(WhenBuilt):
            declared.finish(self.context)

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
        return [records.packed_columns(), records.axes.attributes, context.world, arguments, *own]
