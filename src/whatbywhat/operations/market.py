"""Trade of an asset for cash with a counterparty outside the population."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._assembly import Assembly
from .._core import engine
from .._products import Product, reference
from ..beliefs import Belief
from .base import DEFAULT_CAP, Choice, Operation, checked_cap

_BOTH = "asset and cash"


class TradeAtRate(Choice):
    """Each agent buys or sells `asset` at a fixed `price`, in `cash` per unit.

    This is the paper's proposition 1: the agent buys J (g_asset - price g_cash), with J taken at
    its own rate, and then takes prices in proportion to g. `price` is for all agents or for each.
    `exact` and `cap` are as for `Barter`.
    """

    def __init__(
        self,
        asset: Product,
        cash: Product,
        price: ArrayLike,
        *,
        exact: bool = False,
        cap: float = DEFAULT_CAP,
    ) -> None:
        self.asset, self.cash = reference("asset", asset), reference("cash", cash)
        self.price = checks.per_agent("price", price, checks.POSITIVE)
        self.exact = checks.flag("exact", exact)
        self.cap = checked_cap(cap)

    def _move(self, assembly: Assembly) -> engine.Move:
        asset, cash = assembly.products.distinct_positions(_BOTH, (self.asset, self.cash))
        price = assembly.per_agent("price", self.price)
        return engine.TradeAtRate(asset, cash, price, self.cap, self.exact)


class MarketMaker(Operation):
    """A maker closes the price of `asset` in `cash`, and all agents trade at that close.

    This is the paper's proposition 4. Agents set their `beliefs` from the last close, which at
    first is `price`. The new close lies halfway to the price that would clear their demand.
    The maker's supply is unlimited, unless `inventory` gives its (asset, cash): it then rations
    the longer side of the market pro rata. `cap` is as for `Barter`.
    """

    def __init__(
        self,
        asset: Product,
        cash: Product,
        *,
        price: float,
        beliefs: Belief,
        inventory: ArrayLike | None = None,
        cap: float = DEFAULT_CAP,
    ) -> None:
        checks.instance("beliefs", beliefs, Belief, "a belief such as LastPrice()")
        self.asset, self.cash = reference("asset", asset), reference("cash", cash)
        self.price = checks.number("price", price, checks.POSITIVE)
        self.beliefs = beliefs
        self.inventory = None if inventory is None else _stocks(inventory)
        self.cap = checked_cap(cap)

    def _kernel(self, assembly: Assembly) -> engine.Operation:
        asset, cash = assembly.products.distinct_positions(_BOTH, (self.asset, self.cash))
        slot, ledger = engine.Ledger, np.zeros(engine.Ledger.LEDGER)
        ledger[slot.MANTISSA], ledger[slot.EXPONENT] = math.frexp(self.price)
        ledger[slot.ASSET_STOCK], ledger[slot.CASH_STOCK] = self.inventory or (0, 0)
        finite = self.inventory is not None
        kernel = engine.MarketMaker(
            assembly.utility,
            self.beliefs._kernel(assembly, self.price),
            asset,
            cash,
            len(assembly.products),
            assembly.keep(ledger),
            np.empty((2, assembly.agents)),
            finite,
            self.cap,
        )
        labels = assembly.products.labels
        assembly.markets.append((kernel, labels[asset], labels[cash], finite))
        return kernel


def _stocks(inventory: ArrayLike) -> tuple[float, float]:
    stocks = checks.listed("inventory", inventory, "the maker's asset and cash")
    if len(stocks) != 2:
        raise ValueError(f"inventory must be (asset, cash), but has {len(stocks)} values")
    asset, cash = (checks.number("inventory", stock, checks.NOT_NEGATIVE) for stock in stocks)
    return asset, cash
