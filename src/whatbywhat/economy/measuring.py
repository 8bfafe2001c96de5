"""The measures that are in force, built for an economy."""

from typing import NamedTuple

from .._bridge.context import BuildContext
from .._bridge.declarations import Columns
from .._core import engine
from ..history.schema import Schema, schema_of
from ..measures import ALWAYS, ON_REQUEST, Paths, grouping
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
    built_in = [ON_REQUEST[option] for option in record if isinstance(option, str)]
    recordings = [
        *(measure._build(context) for measure in ALWAYS),
        *context.declared(Columns),
        *(measure._build(context) for measure in built_in + ([Paths(follow)] if follow else [])),
    ]
    for measure in (option for option in record if not isinstance(option, str)):
        taken = {variable.name for earlier in recordings for variable in earlier.section.variables}
        recordings.append(measure._build(context))
        if clash := sorted(
            taken & {variable.name for variable in recordings[-1].section.variables}
        ):
            raise ValueError(
                f"the name {clash[0]!r} is taken in the history; call the measure otherwise"
            )
    schema = schema_of(tuple(recording.section for recording in recordings))
    return MeasuresInForce(recorded, schema, [recording.measure for recording in recordings])
