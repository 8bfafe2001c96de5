"""The mean index of satisfaction, with every agent at the fundamental prices."""

from .._bridge.context import BuildContext
from .._bridge.declarations import Columns
from .._core import engine
from ..history.schema import Variable
from .base import BY_GROUP, Measure, with_groups

_OVERALL = (Variable("mean_satisfaction", "mean satisfaction"),)
_BY_GROUP = (Variable("group_mean_satisfaction", "the group's mean satisfaction", BY_GROUP),)


class Satisfaction(Measure):
    def _build(self, context: BuildContext) -> Columns:
        if isinstance(context.utility, engine.Tabulated):
            raise ValueError(
                "record asks for 'satisfaction', but a CustomUtility gives only derivatives; "
                "write it as a Formula"
            )
        section, groups = with_groups(context, _OVERALL, _BY_GROUP)
        return Columns(section, engine.MeanSatisfaction(context.utility, context.agents, groups))
