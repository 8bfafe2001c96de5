"""Loans between pairs of agents."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.context import BuildContext
from .._bridge.declarations import Condition
from .._bridge.loans import LoanBook
from .._bridge.stages import HOLDINGS, Walk
from .._core import engine
from .._support import checks
from .._support.products import Product, Products, reference
from ..history.schema import Section, Variable
from .base import DEFAULT_CAP, Operation, checked_cap
from .meetings import build_matching, checked_attribute
from .network import as_graph

# Any closer to 0 or 1, and rounding could take the last of a holding.
_PATIENCE = checks.Range(1e-9, 1 - 1e-9, "between 0 and 1, and not within 1e-9 of either")
_BY_MARKET = ("loan_market",)
_REPORT = (
    Variable("interest_rate", "interest rate for one term", _BY_MARKET),
    Variable("debt_share", "debt, as a share of the product's total", _BY_MARKET),
    Variable("default_share", "share of what was due that went unpaid", _BY_MARKET),
)


class Credit(Operation):
    """Agents meet in pairs, and the more patient one lends to the other.

    Each pair agrees on the interest rate at which its supply and demand meet. The loans fall due
    when the operation next runs.

    Parameters
    ----------
    product : str or int
        What is lent.
    patience : float, array_like or str
        Between 0 and 1, per agent. With a patience b, an agent values its holding n now against its
        worth w after the loan is repaid as (1 - b) log n + b log w.
    network : graph, sparse matrix or array_like, optional
        Who can meet whom, as a networkx graph, a SciPy sparse matrix or a list of edges. By default
        anybody may meet anybody.
    cap : float
        The largest share of its holding that a borrower repays. The lender bears the rest.
    within : str, optional
        The name of an attribute. Only agents with the same value then meet.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 1], [1, 1]], [1, 1], utility=ww.CobbDouglas())
    >>> history = ww.Economy(pair, [ww.Credit(0, patience=[0.95, 0.9])]).run(1)
    >>> round(float(history.interest_rate[1]), 4)
    0.0811
    """

    def __init__(
        self,
        product: Product,
        patience: ArrayLike,
        *,
        network: Any = None,
        cap: float = DEFAULT_CAP,
        within: str | None = None,
    ) -> None:
        self.within = checked_attribute("within", within)
        self.product = reference("product", product)
        self.patience = checks.per_agent("patience", patience, _PATIENCE)
        self.network = None if network is None else as_graph(network)
        self.cap = checked_cap(cap)

    def _build(self, context: BuildContext) -> engine.Operation:
        (product,) = context.products.distinct_positions("product", (self.product,))
        patience, scope = context.per_agent("patience", self.patience), context.scope
        pairing, _ = build_matching(context, self.network, self.within)
        book = context.declare(LoanBook(context, product, self.cap))
        credit = engine.Credit(book.loans, patience, pairing)
        title = context.title("loan_market", str(book.label))
        context.record(Section.of(*_REPORT, loan_market=(title,)), engine.CreditReport(credit))
        group = scope.group
        lenders = patience[group.candidates] if group and len(patience) > 1 else patience
        would_lend = bool(np.ptp(lenders)) or context.may_change(self.patience)  # for ever

        def is_over(time: int) -> bool:
            return not (scope.acts_after(time) and (would_lend or book.borrowed.any()))

        context.declare(Condition(is_over))
        context.acts(Walk.PAIRS_IN_PLACE, reads=HOLDINGS, writes=HOLDINGS, writes_first=HOLDINGS)
        return credit

    def _subject(self, products: Products) -> Hashable:
        return products.label_of(self.product)
