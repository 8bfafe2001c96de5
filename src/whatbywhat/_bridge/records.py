"""The agents' numbers as the engine stores them. _core/agents/record.pxi has the layout."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .._support import checks
from .._support.checks import Floats
from .._support.guard import ThreadGuard
from .._support.labels import Axes
from .._support.machine import require_memory
from .._support.products import Product, Products
from .._support.tables import Column, Table
from .assignment import Keeper
from .streams import stream_of

MOST_AGENTS = 2**31 - 1
_BATCH_NUMBERS = 1 << 18

Selection = slice | NDArray[np.intp]


_layout = functools.lru_cache(engine.record_layout)


def out_of_range(label: Product) -> str:
    holdings, prices = (
        int(bits * math.log10(2)) for bits in (engine.HOLDING_SPREAD_BITS, engine.PRICE_BITS)
    )
    return (
        f"product {label!r} is beyond what float64 can simulate: agents' holdings of it may differ "
        f"by a factor of 1e{holdings}, and prices may be within 1e{prices} of the fundamental one"
    )


def require_room(agents: int, products: int) -> None:
    """Refuse a population that could not be held, before any memory is taken."""
    size = 8 * agents * _layout(products)["padding"].stop
    require_memory(size, f"{agents:,} agents with {products:,} products", "use fewer agents")
    checks.integer("the number of agents", agents, 2 if products else 1, MOST_AGENTS)


class Records:
    """A kind of agent's numbers. Its holdings, nu and prices lie packed by agent in `table`, of
    which they are views, and the prices start at product 1. Its other columns are in `axes`."""

    def __init__(self, products: Products, axes: Axes) -> None:
        agents, layout = axes.agent.size, _layout(len(products))
        require_room(agents, len(products))
        stride = layout["padding"].stop
        # NumPy asks for huge pages; the offset puts the first record on a cache line.
        memory = np.empty(agents * stride + 7)
        start = -engine.address_of(memory) % 64 // 8
        self.table: Floats = memory[start : start + agents * stride].reshape(agents, stride)
        self.table[:, layout["padding"]] = 0
        self.holdings: Floats = self.table[:, layout["holdings"]]
        self.nu: Floats = self.table[:, layout["nu"]] if products else np.empty(0)
        self.prices: Floats = self.table[:, layout["prices"]]
        self.units = np.zeros(len(products), dtype=np.int64)
        self.products, self.axes = products, axes
        self.state = engine.State(self.table, self.units)
        self.guard = ThreadGuard()
        # The product whose holdings were raised to the smallest share of its mean, and that share.
        self.lowest_floor: tuple[Product, float] | None = None
        self.kind_name = ""  # for messages, in an economy of several kinds
        self.is_being_probed = False
        self.edited = False  # the user has assigned to it since its economy last looked
        self.keeper: Callable[[], Keeper | None] = _no_keeper  # a weak reference

    def __len__(self) -> int:
        return len(self.table)

    def __reduce__(self) -> tuple[Any, ...]:
        with self.guard.claim(write=False):
            return (
                Records,
                (self.products, self.axes.copy()),
                (self.table.copy(), self.units.copy()),
            )

    def __setstate__(self, state: tuple[Floats, NDArray[np.int64]]) -> None:
        self.assign(*state)

    def packed_columns(self) -> Table:
        return Table(records=Column(self.table), units=Column(self.units))

    @contextmanager
    def being_edited(self) -> Iterator[None]:
        """Every assignment by the user happens within this."""
        if self.is_being_probed:
            raise RuntimeError("a Probe cannot change the economy; use a Custom operation")
        with self.guard.claim(write=True):
            yield
            self.edited = True

    def require_products(self, what: str) -> None:
        if not self.products:
            raise ValueError(f"{what} needs products, and these agents have only attributes")

    def describe_agent(self, position: int) -> str:
        kind = self.kind_name and f" of the {self.kind_name}"
        return self.axes.agent.describe(position) + kind

    def copy(self) -> "Records":
        with self.guard.claim(write=False):
            twin = Records(self.products, self.axes.copy())
            twin.assign(self.table, self.units)
        twin.lowest_floor = self.lowest_floor
        return twin

    def assign(self, table: Floats, units: NDArray[np.int64]) -> None:
        self.table[:] = table
        self.units[:] = units

    def draw(self, holdings: Floats, prices: Floats, seed: int) -> None:
        """Fill from rows of (low, high). nu must be set afterwards: it holds the drawn p_0."""
        drawn = self.table[:, _layout(len(self.units))["nu_and_prices"]]
        for use, (out, ranges) in enumerate([(self.holdings, holdings), (drawn, prices)]):
            low, high = ranges.T.copy()
            engine.fill_uniform(out, low, high, stream_of(seed, "populate", use))
        if prices[0].tolist() != [1, 1]:
            self.write_prices(drawn)

    def _batches(self) -> Iterator[slice]:
        """Temporary arrays stay small beside the records."""
        size = 1 + _BATCH_NUMBERS // len(self.units)
        return (slice(start, start + size) for start in range(0, len(self), size))

    def write_holdings(self, values: NDArray[Any]) -> None:
        self.holdings[:] = values
        _shift(self.holdings, -self.units)

    def write_prices(self, values: NDArray[Any]) -> None:
        with np.errstate(over="ignore", under="ignore"):
            for rows in self._batches():
                batch = (values[rows] if values.ndim == 2 else values).astype(np.float64)
                self.prices[rows] = batch[..., 1:] / batch[..., :1]
        _shift(self.prices, self.units[1:] - self.units[0])

    def choose_units(self) -> None:
        product = self.state.rebase()
        if product >= 0:
            raise ValueError(out_of_range(self.products.labels[product]))

    def _stored(self, what: str, agents: Selection) -> tuple[Floats, NDArray[np.int64]]:
        """Return a copy in stored units, and the exponents that turn it into the user's."""
        self.require_products(f"population.{what}")
        if what == "inventories":
            return np.array(self.holdings[agents], order="C"), self.units
        others = self.prices[agents]
        prices = np.concatenate([np.ones((*others.shape[:-1], 1)), others], axis=-1)
        return prices, self.units[0] - self.units

    def read(self, what: str, agents: Selection = slice(None)) -> Floats:
        values, exponents = self._stored(what, agents)
        _shift(values, exponents)
        where = checks.first_outside(values, checks.POSITIVE)
        if where is not None:
            raise OverflowError(
                f"the {what} of product {self.products.labels[where[-1]]!r} are beyond float64; "
                f"use their logarithms, population.log_{what}"
            )
        return checks.frozen(values)

    def log_totals(self) -> Floats:
        """Return the logarithm of each product's total, in the user's units."""
        totals = np.array([[column.sum() for column in self.holdings.T]])
        engine.take_logarithms(totals, self.units)
        return np.asarray(totals[0])

    def read_log(self, what: str, agents: Selection = slice(None)) -> Floats:
        values, exponents = self._stored(what, agents)
        engine.take_logarithms(values, exponents)
        return checks.frozen(values)


def _no_keeper() -> None:
    return None


def _shift(values: Floats, exponents: NDArray[np.int64]) -> None:
    if exponents.any():
        with np.errstate(over="ignore", under="ignore"):
            np.ldexp(values, np.clip(exponents, -4000, 4000).astype(np.intc), out=values)
