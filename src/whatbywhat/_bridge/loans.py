"""The open loans of one `Credit` operation, as _core/credit/loans.pxi keeps them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .records import Records

TOTALS = ("step", "unit", "lent", "interest")


class LoanBook:
    def __init__(self, records: Records, product: int, cap: float) -> None:
        self.records, self.cap = records, cap
        self.product, self.label = product, records.products.labels[product]
        self.borrowed, self.rates = np.zeros(len(records)), np.zeros(len(records))
        self.partners, self.totals = np.zeros(len(records), np.uint32), np.zeros(len(TOTALS))
        self.loans = engine.Loans(
            records.state, product, cap, self.borrowed, self.rates, self.partners, self.totals
        )

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that a checkpoint must hold."""
        numbers: Any = {name: self.totals[k : k + 1] for k, name in enumerate(TOTALS)}
        return dict(numbers, borrowed=self.borrowed, rates=self.rates, partners=self.partners)

    @property
    def step(self) -> int:
        return int(self.totals[TOTALS.index("step")])

    @property
    def unit(self) -> int:
        """The amounts that `listed` gives are in 2^unit of the user's units."""
        return int(self.totals[TOTALS.index("unit")])

    def listed(self) -> tuple[NDArray[Any], ...]:
        """The borrowers, in order, their lenders, the amounts and the rates."""
        first = np.flatnonzero(self.borrowed)
        borrows, second = self.borrowed[first] > 0, self.partners[first].astype(np.intp)
        borrowers, lenders = np.where(borrows, first, second), np.where(borrows, second, first)
        columns = borrowers, lenders, np.abs(self.borrowed[first]), self.rates[first]
        order = np.argsort(borrowers)
        return tuple(column[order] for column in columns)

    def in_users_units(self, amounts: NDArray[Any]) -> NDArray[Any]:
        with np.errstate(over="ignore", under="ignore"):
            scaled: NDArray[Any] = np.ldexp(amounts, self.unit)
        if not np.all((scaled > 0) & (scaled < np.inf)):
            raise OverflowError(f"the loans of product {self.label!r} are beyond float64")
        return scaled

    def settle_among(self, records: Records) -> None:
        """Pay them in another copy of the agents, unless that lacks the product."""
        if self.label in (labels := records.products.labels):
            twin = LoanBook(records, labels.index(self.label), self.cap)
            for name, array in twin.arrays.items():
                array[:] = self.arrays[name]
            twin.loans.settle_now()
