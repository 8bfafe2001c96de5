"""The open loans of one `Credit` operation, as _core/credit/loans.pxi keeps them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .._support.checks import Floats
from ..history.dataset import new_frame
from .parts import State
from .records import Records

if TYPE_CHECKING:
    import pandas as pd


class LoanBook(State):
    def __init__(self, records: Records, product: int, cap: float) -> None:
        self.records, self.cap = records, cap
        self.product, self.label = product, records.products.labels[product]
        self.borrowed, rates = np.zeros(len(records)), np.zeros(len(records))
        partners, totals = np.zeros(len(records), np.uint32), np.zeros(4)
        self.loans = engine.Loans(
            records.state, product, cap, self.borrowed, rates, partners, totals
        )
        arrays = {n: totals[k : k + 1] for k, n in enumerate(("step", "unit", "lent", "interest"))}
        super().__init__(
            {**arrays, "borrowed": self.borrowed, "rates": rates, "partners": partners}
        )

    def wind_up(self, records: Records) -> None:
        """Pay the loans there, unless those agents lack the product."""
        if self.label in (labels := records.products.labels):
            twin = LoanBook(records, labels.index(self.label), self.cap)
            twin.restore(self.arrays)
            twin.loans.settle_now()

    def _listed(self) -> tuple[NDArray[Any], ...]:
        """The borrowers, in order, their lenders, the stored amounts and the rates."""
        first = np.flatnonzero(self.borrowed)
        borrows, second = self.borrowed[first] > 0, self.arrays["partners"][first].astype(np.intp)
        borrowers, lenders = np.where(borrows, first, second), np.where(borrows, second, first)
        columns = borrowers, lenders, np.abs(self.borrowed[first]), self.arrays["rates"][first]
        order = np.argsort(borrowers)
        return tuple(column[order] for column in columns)

    def count_in(self, wealth: Floats, log_prices: Floats) -> None:
        """Move each debt to its lender, as far as the borrower's wealth goes."""
        borrowers, lenders, amounts, rates = self._listed()
        price = np.exp(log_prices[self.product] + self.arrays["unit"] * np.log(2))
        owed = np.minimum(amounts * (1 + rates) * price, wealth[borrowers])
        wealth[borrowers] -= owed
        wealth[lenders] += owed

    def columns(self) -> dict[str, NDArray[Any]]:
        borrowers, lenders, amounts, rates = self._listed()
        with np.errstate(over="ignore", under="ignore"):
            amounts = np.ldexp(amounts, int(self.arrays["unit"][0]))
        if not np.all((amounts > 0) & (amounts < np.inf)):
            raise OverflowError(f"the loans of product {self.label!r} are beyond float64")
        names = self.records.axes.agent.labels()
        label = np.array(self.label, object if isinstance(self.label, str) else int)
        return {
            "step": np.full(len(amounts), int(self.arrays["step"][0])),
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
