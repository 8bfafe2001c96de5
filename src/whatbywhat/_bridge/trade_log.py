"""The trade log that an economy keeps, and room for more of it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .._support.machine import require_memory
from .._support.products import Product, Products
from .._support.tables import Column, Table
from ..history.dataset import new_frame
from .context import BuildContext
from .declarations import Trading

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
_NO_BARTERS = np.empty(0, BARTER)
_BYTES = 4 * BARTER.itemsize  # with a sorted copy, and the DataFrame


class BarterLog:
    """Products are numbered among the economy's own, followed by those that it has `lost`.
    A step adds its barters only once it is whole, so there is nothing to undo."""

    def __init__(
        self, context: BuildContext, saved: Table, provisional_step: Callable[[], int | None]
    ) -> None:
        self.records, self.provisional_step = context.records, provisional_step
        per_pair = sum(trading.most_for_a_pair for trading in context.declared(Trading))
        self.most_in_a_step = per_pair * (context.agents // 2)
        self.room = saved["trade_log"].values if "trade_log" in saved else _NO_BARTERS
        self.count = len(self.room)
        lost = saved.get("lost_products")
        self.lost: list[Product] = lost.values.tolist() if lost else []
        self.writer: engine.TradeLog | None = None

    def logged(self) -> NDArray[Any]:
        if self.writer is None:
            return self.room[: self.count]
        provisional = 0 if self.provisional_step() is None else self.writer.provisional
        return self.room[: self.writer.kept + provisional]

    def in_order(self) -> NDArray[Any]:
        """Threads log in any order, but one thread has all the barters of a buyer in a walk."""
        logged = self.logged()
        return logged[np.lexsort((logged["buyer"], logged["walk"], logged["step"]))]

    def saved(self, products: Products) -> Table:
        """Return a copy of the log, as an economy with these products would hold it."""
        old = *self.records.products.labels, *self.lost
        every = list(dict.fromkeys([*products.labels, *old]))
        numbers, logged = np.array([every.index(label) for label in old], int), self.in_order()
        for name in ("product", "payment_product"):
            logged[name] = numbers[logged[name]]
        return Table(
            trade_log=Column(logged), lost_products=Column(np.array(every[len(products) :]))
        )

    def make_room(self, measures: list[engine.Measure], entries: int) -> None:
        """The barters of a provisional step will give way to the next."""
        writer = next((one for one in measures if isinstance(one, engine.TradeLog)), None)
        logged, step = self.logged(), self.provisional_step()
        kept = len(logged) if step is None else int(np.searchsorted(logged["step"], step))
        needed = len(logged) + entries * self.most_in_a_step + 1
        if writer is not None and needed > len(self.room):
            remedy = "raise every, run fewer steps or agents, or record 'volumes' instead"
            require_memory(_BYTES * needed, f"a log of {needed:,} barters", remedy)
            self.room = np.empty(max(needed, len(self.room) * 5 // 4), BARTER)
            self.room[: len(logged)] = logged
        self.writer, self.count = writer, kept
        if writer is not None:
            writer.use_room(self.room)
            writer.kept, writer.provisional = kept, len(logged) - kept

    def as_frame(self) -> "pd.DataFrame":
        logged, own = self.in_order(), self.records.products
        names = self.records.axes.agent.labels()
        products = np.array([*own.labels, *self.lost], object if own.names else int)
        columns = {"step": logged["step"]}
        columns |= {name: names[logged[name]] for name in ("buyer", "seller")}
        for product, amount in (("product", "amount"), ("payment_product", "payment")):
            columns |= {product: products[logged[product]], amount: logged[amount]}
        return new_frame(columns)
