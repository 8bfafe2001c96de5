"""The distribution of wealth, valued at the fundamental prices, with claims and debts."""

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.declarations import Columns
from .._bridge.loans import LoanBook
from .._core import engine
from ..history.schema import Variable
from .base import BY_GROUP, Measure, with_groups

TOPS = (0.001, 0.01, 0.1)
QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99)

_OVERALL = (
    Variable("gini", "Gini coefficient of wealth"),
    Variable("top_share", "share of wealth that the richest hold", ("top",)),
    Variable("wealth_quantile", "wealth, in units of the first product", ("quantile",)),
)
_BY_GROUP = (
    Variable("group_gini", "Gini coefficient within the group", BY_GROUP),
    Variable("group_wealth_share", "the group's share of all wealth", BY_GROUP),
)


class Inequality(Measure):
    def _build(self, context: BuildContext) -> Columns:
        section, groups = with_groups(context, _OVERALL, _BY_GROUP, top=TOPS, quantile=QUANTILES)
        # A quantile lies between two agents, as NumPy's does. A top may begin within an agent.
        positions = np.array(QUANTILES) * (context.agents - 1)
        between = np.column_stack([np.floor(positions), np.ceil(positions)])
        tops = (1 - np.array(TOPS)) * context.agents
        ranks = np.unique(np.concatenate([tops, between.ravel()]))
        where = np.searchsorted(ranks, tops), np.searchsorted(ranks, between)
        loans = [book.loans for book in context.declared(LoanBook)]
        return Columns(
            section, engine.Inequality(context.agents, groups, loans, ranks, *where, positions % 1)
        )
