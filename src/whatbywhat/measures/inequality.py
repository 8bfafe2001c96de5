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
from .counted import checked_where, counted_attribute, explaining_gaps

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
        At which wealth is valued: "fundamental" for the ratios of the totals, "agents" for the
        geometric mean of the agents' prices, or your own price for each product. The first two are
        found anew at each step.
    where : str, optional
        The name of an attribute. Only the agents for whom it is not zero are counted, as they are
        at each recorded step. If there is nobody, the result is NaN, with a warning.
    kind : str, optional
        The kind of agent that is measured. The default is the first. If a run measures attributes
        of one name in several kinds, the later kinds' variables begin with ``<kind>_``.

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

    def __init__(
        self,
        of: str | None = None,
        *,
        prices: Prices = "fundamental",
        where: str | None = None,
        kind: str | None = None,
    ) -> None:
        self.prices = checked_valuation(prices)
        if of is not None and self.prices != "fundamental":
            raise ValueError(f"prices value wealth, so leave them out for the attribute {of!r}")
        self.of = (
            None if of is None else checked_name(of, "what Inequality measures", suffix="_gini")
        )
        self.where = checked_where(where)
        self.kind = checks.kind_name("kind", kind)
        self._needs_products = of is None

    def _variables(
        self, context: BuildContext
    ) -> tuple[tuple[Variable, ...], tuple[Variable, ...]]:
        if (of := self.of) is None:
            return _OVERALL, _BY_GROUP
        namesakes = [
            one for one in context.measures if isinstance(one, Inequality) and one.of == of
        ]
        of = f"{context.kind.tag}_{of}" if context.kind.tag and len(namesakes) > 1 else of
        overall = (
            Variable(f"{of}_gini", GINI_OF + of),
            Variable(f"{of}_top_share", f"share of {of} that the richest hold", ("top",)),
            Variable(f"{of}_quantile", of, ("quantile",)),
        )
        return overall, (Variable(f"group_{of}_gini", f"{GINI_OF}{of} in the group", BY_GROUP),)

    def _build(self, context: BuildContext) -> Recording:
        section, groups = with_groups(
            context, *self._variables(context), top=TOPS, quantile=QUANTILES
        )
        if self.of is None:
            values, loans = None, [book.loans for book in context.declared(LoanBook)]
        else:
            values, loans = counted_attribute(context, "Inequality", self.of), []
        context.acts(Walk.ALL, reads=NOTHING if self.of else HOLDINGS)
        built = engine.Inequality(
            context.agents,
            groups,
            context.members,
            build_valuation(self.prices, context),
            values,
            loans,
            np.array(TOPS),
            np.array(QUANTILES),
        )
        gini = section.variables[0].name
        return Recording(section, explaining_gaps(context, built, gini, self.where))


def measures_wealth(option: str | Measure) -> bool:
    """Say whether an item of `record` measures the inequality of wealth."""
    return option == "inequality" or (isinstance(option, Inequality) and option.of is None)
