"""The open loans, as the user sees them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .._bridge.loans import LoanBook
from ..history.dataset import new_frame

if TYPE_CHECKING:
    import pandas as pd


def loans_frame(books: Iterable[LoanBook]) -> "pd.DataFrame":
    parts = []
    for book in books:
        borrowers, lenders, amounts, rates = book.listed()
        names, amounts = book.records.axes.agent.labels(), book.in_users_units(amounts)
        label = np.array(book.label, object if isinstance(book.label, str) else int)
        parts.append(
            {
                "step": np.full(len(amounts), book.step),
                "borrower": names[borrowers],
                "lender": names[lenders],
                "product": np.full(len(amounts), label),
                "amount": amounts,
                "rate": rates,
                "owed": amounts * (1 + rates),
            }
        )
    if not parts:
        raise ValueError("this economy has no loans, as none of its operations is a Credit")
    return new_frame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
