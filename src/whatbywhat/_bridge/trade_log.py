"""The trade log that an economy keeps, and room for more of it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._bridge.records import Records
from .._core import engine
from .._support.machine import require_memory
from .._support.products import Product
from ..history.dataset import new_frame

if TYPE_CHECKING:
    import pandas as pd

# As LoggedBarter in _core/agents/tally.pxi.
BARTER = np.dtype(
    [
        ("step", "i8"),
        *((name, "i4") for name in ("walk", "buyer", "seller", "product", "payment_product")),
        *((name, "f8") for name in ("amount", "payment")),
    ]
)
_BYTES = 4 * BARTER.itemsize  # with a sorted copy, and the DataFrame


class Barters:
    """Products are numbered among the economy's own, followed by those that it has `lost`."""

    def __init__(self, logged: NDArray[Any] | None = None, lost: Sequence[Product] = ()) -> None:
        self.room = np.empty(0, BARTER) if logged is None else logged
        self.count, self.lost = len(self.room), tuple(lost)
        self.writer: engine.TradeLog | None = None

    def logged(self, with_provisional: bool) -> NDArray[Any]:
        if self.writer is None:
            return self.room[: self.count]
        return self.room[: self.writer.kept + with_provisional * self.writer.provisional]

    def write_with(
        self, writer: engine.TradeLog | None, more: int, provisional_step: int | None
    ) -> None:
        """Make room for `more` barters, or refuse. Those of a provisional step give way to them."""
        logged = self.logged(with_provisional=provisional_step is not None)
        kept = len(logged)
        if provisional_step is not None:
            kept = int(np.searchsorted(logged["step"], provisional_step))
        more += len(logged) - kept
        if writer is not None and kept + more > len(self.room):
            remedy = "raise every, run fewer steps or agents, or record 'volumes' instead"
            require_memory(_BYTES * (kept + more), f"a log of {kept + more:,} barters", remedy)
            self.room = np.empty(max(kept + more, len(self.room) * 5 // 4), BARTER)
            self.room[: len(logged)] = logged
        self.writer, self.count = writer, kept
        if writer is not None:
            writer.use_room(self.room)
            writer.kept, writer.provisional = kept, len(logged) - kept


def in_order(logged: NDArray[Any]) -> NDArray[Any]:
    """Threads log in any order. A buyer has one barter in a walk."""
    return logged[np.lexsort((logged["buyer"], logged["walk"], logged["step"]))]


def renumbered(
    logged: NDArray[Any], old: Sequence[Product], new: Sequence[Product]
) -> NDArray[Any]:
    numbers, copy = np.array([new.index(label) for label in old]), logged.copy()
    for name in ("product", "payment_product"):
        copy[name] = numbers[logged[name]]
    return copy


def as_frame(logged: NDArray[Any], records: Records, lost: Sequence[Product]) -> "pd.DataFrame":
    logged, names = in_order(logged), records.axes.agent.labels()
    products = np.array(
        [*records.products.labels, *lost], object if records.products.names else int
    )
    columns = {"step": logged["step"]}
    columns |= {name: names[logged[name]] for name in ("buyer", "seller")}
    columns |= {"product": products[logged["product"]], "amount": logged["amount"]}
    columns |= {
        "payment_product": products[logged["payment_product"]],
        "payment": logged["payment"],
    }
    return new_frame(columns)
