"""Arguments that name an attribute which a rule changes."""

from .._core import engine
from .._support.checks import Floats
from .._support.references import AttributeName
from .records import Records


class Reference:
    """`target` has the numbers that the engine reads. `how` is as in _core/rules/follow.pxi."""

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

    def after(self, rule: engine.Operation) -> engine.Operation:
        values = self.records.axes.attributes[self.attribute]
        return engine.Follow(rule, values, self.target, self.how, self.failure)

    def error(self) -> Exception | None:
        failure = self.failure
        if not failure.fault:
            return None
        return ValueError(
            f"at step {failure.step}, a rule set {self.attribute} to {failure.value} for "
            f"{self.records.describe_agent(failure.agent)}, but the argument {self.argument} "
            f"names that attribute, and must be {self.wording}"
        )
