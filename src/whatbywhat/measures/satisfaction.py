"""The mean index of satisfaction."""

from __future__ import annotations

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._bridge.stages import GOODS, Walk
from .._core import engine
from ..history.schema import Variable
from ..population.valuation import FOR_ALL, Prices, checked_valuation
from .base import BY_GROUP, Measure, build_valuation, with_groups
from .counted import checked_where, explaining_gaps

_OVERALL = (Variable("mean_satisfaction", "mean satisfaction"),)
_BY_GROUP = (Variable("group_mean_satisfaction", "the group's mean satisfaction", BY_GROUP),)


class Satisfaction(Measure):
    """Records the agents' mean index of satisfaction.

    Parameters
    ----------
    prices : str, array_like or mapping
        Those in the index: "own" for each agent's own, "fundamental" for the ratios of the totals,
        "agents" for the geometric mean of the agents' prices, or your own price for each product.
        Where the agents' prices are fixed tastes, only "own" measures what they try to raise.
    where : str, optional
        The name of an attribute. Only the agents for whom it is not zero are counted.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.Satisfaction("own")
    Satisfaction(prices='own')
    """

    def __init__(self, prices: Prices = "fundamental", *, where: str | None = None) -> None:
        self.prices = checked_valuation(prices, (*FOR_ALL, "own"))
        self.where = checked_where(where)

    def _build(self, context: BuildContext) -> Recording:
        if isinstance(context.utility, engine.Tabulated):
            raise ValueError(
                "record asks for 'satisfaction', but a CustomUtility gives only derivatives; "
                "write it as a Formula"
            )
        section, groups = with_groups(context, _OVERALL, _BY_GROUP)
        context.acts(Walk.ALL, reads=GOODS | context.read_by_utility)
        valuation = build_valuation(self.prices, context)
        built = engine.MeanSatisfaction(
            context.utility, context.agents, groups, context.members, valuation
        )
        return Recording(section, explaining_gaps(context, built, _OVERALL[0].name, self.where))
