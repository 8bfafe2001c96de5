"""The distribution of wealth, with claims and debts, or of an attribute."""

from __future__ import annotations

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._bridge.loans import LoanBook
from .._bridge.stages import HOLDINGS, NOTHING, Walk
from .._core import engine
from .._support import checks
from ..history.schema import Variable, checked_name
from ..history.warnings import GINI_OF
from ..population.valuation import Prices, checked_valuation
from .base import BY_GROUP, Measure, build_valuation, with_groups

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
    """Records the Gini coefficient, top shares and quantiles of wealth or of an attribute.

    Parameters
    ----------
    of : str, optional
        The name of an attribute, whose values may be zero or negative. It gives the variables
        ``<of>_gini``, ``<of>_top_share`` and ``<of>_quantile``. By default it measures wealth.
    prices : str, array_like or mapping
        At which wealth is valued, as for `Population.wealth`. They are found anew at each step.

    Notes
    -----
    The Gini coefficient is the mean difference between two agents over twice the mean, so with
    debts it may exceed 1. If the total is not positive, it and the top shares are NaN, with a
    warning.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> economy = ww.Economy(ww.Population.from_attributes({"money": [-1, 0, 4]}), [])
    >>> economy.run(0, record=[ww.Inequality("money")]).money_gini.values.round(3)
    array([1.111])
    """

    def __init__(self, of: str | None = None, *, prices: Prices = "fundamental") -> None:
        self.prices = checked_valuation(prices)
        if of is not None and self.prices != "fundamental":
            raise ValueError(f"prices value wealth, so leave them out for the attribute {of!r}")
        self.of = (
            None if of is None else checked_name(of, "what Inequality measures", suffix="_gini")
        )

    @property
    def _needs_products(self) -> bool:
        return self.of is None

    def _variables(self) -> tuple[tuple[Variable, ...], tuple[Variable, ...]]:
        if (of := self.of) is None:
            return _OVERALL, _BY_GROUP
        overall = (
            Variable(f"{of}_gini", GINI_OF + of),
            Variable(f"{of}_top_share", f"share of {of} that the richest hold", ("top",)),
            Variable(f"{of}_quantile", of, ("quantile",)),
        )
        return overall, (Variable(f"group_{of}_gini", f"{GINI_OF}{of} in the group", BY_GROUP),)

    def _build(self, context: BuildContext) -> Recording:
        section, groups = with_groups(context, *self._variables(), top=TOPS, quantile=QUANTILES)
        # A quantile lies between two agents, as NumPy's does. A top may begin within an agent.
        positions = np.array(QUANTILES) * (context.agents - 1)
        between = np.column_stack([np.floor(positions), np.ceil(positions)])
        tops = (1 - np.array(TOPS)) * context.agents
        ranks = np.unique(np.concatenate([tops, between.ravel()]))
        where = np.searchsorted(ranks, tops), np.searchsorted(ranks, between)
        loans = [book.loans for book in context.declared(LoanBook)]
        values, axes = None, context.records.axes
        if self.of is not None:
            values, loans = axes.numbers("Inequality must name", self.of), []
            if (missing := checks.first_outside(values, checks.FINITE)) is not None:
                who = axes.agent.describe(missing[0])
                raise ValueError(
                    f"Inequality needs numbers, but {who} has {values[missing]} for {self.of!r}"
                )
            context.attribute(self.of)
        context.acts(Walk.ALL, reads=NOTHING if self.of else HOLDINGS)
        valuation = build_valuation(self.prices, context)
        arguments = context.agents, groups, valuation, values, loans, ranks, *where, positions % 1
        return Recording(section, engine.Inequality(*arguments))


def measures_wealth(option: str | Measure) -> bool:
    """For an item of `record`."""
    return option == "inequality" or (isinstance(option, Inequality) and option.of is None)
