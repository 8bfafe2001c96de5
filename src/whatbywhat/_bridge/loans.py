"""The open loans of one `Credit` operation, as _core/credit/loans.pxi keeps them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .._support.checks import Floats
from ..history.dataset import new_frame
from .context import BuildContext
from .records import Records

if TYPE_CHECKING:
    import pandas as pd


class LoanBook:
    """It keeps its arrays in the state of the operation that is being built."""

    def __init__(self, context: BuildContext, product: int, cap: float) -> None:
        self.records, self.cap = context.records, cap
        self.product, self.label = product, context.records.products.labels[product]
        self.totals = context.keep_numbers("loans", step=0, unit=0, lent=0, interest=0)
        self.borrowed = context.keep("borrowed", np.zeros(context.agents))
        self.rates = context.keep("rates", np.zeros(context.agents))
        self.partners = context.keep("partners", np.zeros(context.agents, np.uint32))
        self._arrays: tuple[Any, ...] = self.borrowed, self.rates, self.partners, self.totals
        self.loans = engine.Loans(self.records.state, product, cap, *self._arrays)

    @property
    def _unit(self) -> int:
        return int(self.totals[1])

    def settle_among(self, records: Records) -> None:
        """Pay the loans among these copies of the agents, and leave the book as it is."""
        product = records.products.labels.index(self.label)
        borrowed, rates, partners, totals = (array.copy() for array in self._arrays)
        engine.Loans(
            records.state, product, self.cap, borrowed, rates, partners, totals
        ).settle_now()

    def _listed(self) -> tuple[NDArray[Any], ...]:
        """Return the borrowers, in order, their lenders, the stored amounts and the rates."""
        first = np.flatnonzero(self.borrowed)
        borrows, second = self.borrowed[first] > 0, self.partners[first].astype(np.intp)
        borrowers, lenders = np.where(borrows, first, second), np.where(borrows, second, first)
        columns = borrowers, lenders, np.abs(self.borrowed[first]), self.rates[first]
        order = np.argsort(borrowers)
        return tuple(column[order] for column in columns)

    def count_in(self, wealth: Floats, log_prices: Floats) -> None:
        """Move each debt to its lender, as far as the borrower's wealth goes."""
        borrowers, lenders, amounts, rates = self._listed()
        price = np.exp(log_prices[self.product] + self._unit * np.log(2))
        owed = np.minimum(amounts * (1 + rates) * price, wealth[borrowers])
        wealth[borrowers] -= owed
        wealth[lenders] += owed

    def columns(self) -> dict[str, NDArray[Any]]:
        borrowers, lenders, amounts, rates = self._listed()
        with np.errstate(over="ignore", under="ignore"):
            amounts = np.ldexp(amounts, self._unit)
        if not np.all((amounts > 0) & (amounts < np.inf)):
            raise OverflowError(f"the loans of product {self.label!r} are beyond float64")
        names = self.records.axes.agent.labels()
        label = np.array(self.label, object if isinstance(self.label, str) else int)
        return {
            "step": np.full(len(amounts), int(self.totals[0])),
            "borrower": names[borrowers],
            "lender": names[lenders],
            "product": np.full(len(amounts), label),
            "amount": amounts,
            "rate": rates,
            "owed": amounts * (1 + rates),
        }


def loans_frame(books: Sequence[LoanBook]) -> "pd.DataFrame":
    if not books:
        raise ValueError("this economy has no loans, as none of its operations is a Credit")
    parts = [book.columns() for book in books]
    return new_frame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
