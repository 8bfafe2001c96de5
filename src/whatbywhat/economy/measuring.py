"""The measures that are in force, built for an economy."""

from typing import NamedTuple

from .._bridge.context import BuildContext
from .._bridge.declarations import Columns
from .._core import engine
from ..history.schema import Schema, Section, Variable, schema_of
from ..measures import ALWAYS, ON_REQUEST, Measure, Paths, grouping
from .plan import RecordOptions


class MeasuresInForce(NamedTuple):
    recorded: RecordOptions
    schema: Schema
    measures: list[engine.Measure]  # one for each of the schema's sections


def build_measures(context: BuildContext, recorded: RecordOptions) -> MeasuresInForce:
    record, follow, by = recorded
    if by in context.assigned:
        raise ValueError(f"by cannot be {by!r}, as a rule changes it; record a Mean for each value")
    context.groups = grouping(context.records.axes, by) if by else None
    wanted: list[tuple[str, Measure]] = [
        (f"record's {option!r}", ON_REQUEST[option]) for option in record if isinstance(option, str)
    ]
    wanted += [("follow", Paths(follow))] if follow else []
    wanted += [(repr(option), option) for option in record if not isinstance(option, str)]
    for title, measure in wanted:
        if measure._needs_products:
            context.records.require_products(title)
    recordings = [
        *(measure._build(context) for measure in ALWAYS if context.records.products),
        *context.declared(Columns),
        *(measure._build(context) for _, measure in wanted),
    ]
    _require_distinct_names([recording.section for recording in recordings])
    schema = schema_of(tuple(recording.section for recording in recordings))
    return MeasuresInForce(recorded, schema, [recording.measure for recording in recordings])


def _require_distinct_names(sections: list[Section]) -> None:
    """Only operations of one kind share a variable, as markets do, each under its own title."""
    dims = {dim for section in sections for dim, _ in section.labels}
    first: dict[str, tuple[Variable, Section]] = {}
    for section in sections:
        for variable in section.variables:
            meaning, owner = first.setdefault(variable.name, (variable, section))
            is_shared = meaning == variable and owner.labels != section.labels
            if variable.name in dims or not (owner is section or is_shared):
                raise ValueError(
                    f"the name {variable.name!r} is taken in the history; call the measure or the "
                    "world's variable otherwise, and record wealth or satisfaction only once"
                )
