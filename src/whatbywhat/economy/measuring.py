"""The measures that are in force, built for an economy."""

import functools
from typing import NamedTuple

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._bridge.stages import NOTHING, Access, Stage
from ..history.schema import Schema, Section, Variable, schema_of
from ..measures import ALWAYS, ON_REQUEST, Measure, Paths, grouping
from .plan import RecordOptions

# Most measures only read what the step has counted, once all its changes are done.
_REPORT = Access(reads_first=NOTHING, writes_first=NOTHING)


class MeasuresInForce(NamedTuple):
    recorded: RecordOptions
    schema: Schema
    stages: list[Stage]  # one for each of the schema's sections


def build_measures(context: BuildContext, recorded: RecordOptions) -> MeasuresInForce:
    record, follow, by = recorded
    if by in context.kind.assigned:
        raise ValueError(
            f"by cannot be {by!r}, as a rule changes it; give a measure where={by!r} instead, to "
            "count only the agents for whom it is not zero"
        )
    context.groups = grouping(context.records.axes, by) if by else None
    if by:
        context.rely_on(by, "the run's by")
    wanted: list[tuple[str, Measure]] = [
        (f"record's {option!r}", ON_REQUEST[option]) for option in record if isinstance(option, str)
    ]
    wanted += [("follow", Paths(follow))] if follow else []
    wanted += [(repr(option), option) for option in record if not isinstance(option, str)]
    for title, measure in wanted:
        if measure._needs_products:
            context.kind_named(measure._kind).records.require_products(title)
    context.measures = [measure for _, measure in wanted]
    always = [_built(measure, context) for measure in ALWAYS if context.records.products]
    reports = [
        (one.section, Stage("", _REPORT, one.measure)) for one in context.declared(Recording)
    ]
    built = [*always, *reports, *(_built(measure, context) for _, measure in wanted)]
    schema = schema_of(tuple(section for section, _ in built))
    _require_distinct_names(schema)
    return MeasuresInForce(recorded, schema, [stage for _, stage in built])


def _built(measure: Measure, context: BuildContext) -> tuple[Section, Stage]:
    context.stage = stage = Stage(measure, _REPORT)
    with context.of_kind(measure._kind):
        context.scope = measure._scope(context)
        section, stage.built = measure._build(context)
    return section, stage


@functools.lru_cache(maxsize=64)  # the runs of a sweep mostly have one schema
def _require_distinct_names(schema: Schema) -> None:
    """Only operations of one kind share a variable, as markets do, each under its own title."""
    dims = {dim for section in schema.sections for dim, _ in section.labels}
    first: dict[str, tuple[Variable, Section]] = {}
    for section in schema.sections:
        for variable in section.variables:
            meaning, owner = first.setdefault(variable.name, (variable, section))
            is_shared = meaning == variable and owner.labels != section.labels
            if variable.name in dims or not (owner is section or is_shared):
                raise ValueError(
                    f"the name {variable.name!r} is taken in the history; call the measure or the "
                    "world's variable otherwise, and record wealth or satisfaction only once"
                )
