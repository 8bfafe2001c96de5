"""Arguments that name an attribute which may change during a run."""

from .._core import engine
from .._support.checks import Floats, first_fraction
from .._support.references import AttributeName
from .records import Records
from .stages import ARGUMENTS, ATTRIBUTES, Key, Stage, Walk


class NamedArgument:
    """The engine reads its numbers from `target`. `how` is a Conversion of rules/renewal.pxi."""

    def __init__(
        self,
        records: Records,
        argument: str,
        attribute: AttributeName,
        target: Floats,
        how: dict[str, float],
    ) -> None:
        self.records, self.argument, self.attribute = records, argument, attribute
        self.target, self.failure = target, engine.Failure()
        above, below, self.wording = attribute.allowed
        self.how = {"offset": 0, "factor": 1, "above": above, "below": below, "is_whole": 0} | how

    def renewal_after(self, writer: Stage) -> Stage:
        """Make the stage that checks and converts the attribute whenever `writer` has run."""
        stage = Stage(f"The renewal of the argument {self.argument}")
        values = self.records.axes.attributes[self.attribute].values
        stage.built = engine.Renewal(values, self.target, self.how, self.failure)
        columns = {
            "reads_first": frozenset({Key(ATTRIBUTES, self.attribute)}),
            "writes_first": frozenset({Key(ARGUMENTS, self.argument)}),
        }
        stage.declare(writer.scope._replace(group=None), Walk.NONE, columns)
        return stage

    def check(self) -> None:
        """Refuse the attribute's present values, unless the argument may have them."""
        values = self.attribute._matched_with(self.argument, self.records.axes)
        if self.how["is_whole"] and first_fraction(values) is not None:
            raise ValueError(f"{self.argument} names {self.attribute}, so that must be whole")

    def error(self) -> Exception | None:
        failure = self.failure
        if not failure.fault:
            return None
        return ValueError(
            f"at step {failure.step}, a rule set {self.attribute} to {failure.value} for "
            f"{self.records.describe_agent(failure.agent)}, but the argument {self.argument} "
            f"names that attribute, and must be {self.wording}"
        )
