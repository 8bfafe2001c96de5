"""Trade of an asset for cash with a counterparty outside the population."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.context import BuildContext
from .._bridge.declarations import Auction
from .._bridge.stages import GOODS, Walk
from .._core import engine
from .._support import checks
from .._support.labels import Axis, is_default, labels_of
from .._support.products import Product, Products, reference
from ..beliefs import Belief, Opening
from ..history.dataset import Market
from ..history.schema import Section, Variable
from .base import DEFAULT_CAP, Choice, Operation, checked_cap

_BOTH = "asset and cash"
_BY_MARKET = ("market",)
_REPORT = (
    Variable("closing_price", "closing price", _BY_MARKET),
    Variable("log_closing_price", "log closing price", _BY_MARKET),
    Variable("volume_share", "volume, as a share of the agents' asset", _BY_MARKET),
    Variable("maker_profit", "maker's profit", _BY_MARKET),
)
_STOCKS = (
    Variable("maker_asset", "maker's asset", _BY_MARKET),
    Variable("maker_cash", "maker's cash", _BY_MARKET),
)


class TradeAtRate(Choice):
    """Each agent buys or sells an asset at a fixed price.

    This is the paper's proposition 1. The agent then takes prices in proportion to its gradient.

    Parameters
    ----------
    asset, cash : str or int
        The product that is traded, and the one that pays for it.
    price : float, array_like or str
        In cash for one unit of the asset, per agent.
    exact : bool
        Whether an agent trades the amount that is really best, in place of the linear flow.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> economy = ww.Economy(pair, [ww.TradeAtRate(1, 0, price=1, exact=True)], seed=1)
    >>> economy.step()
    >>> economy.population.inventories.round(2)
    array([[2.5, 2.5],
           [2.5, 2.5]])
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

    def _build_choice(self, context: BuildContext) -> engine.Choice:
        asset, cash = context.products.distinct_positions(_BOTH, (self.asset, self.cash))
        price = context.per_agent("price", self.price)
        return engine.TradeAtRate(asset, cash, price, self.cap, self.exact)


class MarketMaker(Operation):
    """A dealer sets the price of an asset, and all agents trade at that close.

    This is the paper's proposition 4. The new close lies halfway between the last one and the price
    that would clear the agents' demand.

    Parameters
    ----------
    asset, cash : str or int
        The product that is traded, and the one that pays for it.
    price : float
        The opening price, which serves as the last close in the first step.
    beliefs : belief
        The price that the agents expect: `LastPrice`, `RandomWalk`, `Speculation`, `OwnPrices`,
        `TrendFollowing`, `Herding` or `BeliefMix`.
    inventory : pair of float, optional
        The maker's stocks of the asset and of cash. With them, it rations the longer side of the
        market in proportion. By default they are unlimited.
    cap : float
        The largest share of a holding that an agent gives away in a linear flow.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CES(0.5))
    >>> maker = ww.MarketMaker(1, 0, price=2, beliefs=ww.LastPrice())
    >>> ww.Economy(pair, [maker], seed=1).run(5).closing_price.values.round(2)
    array([2.  , 1.48, 1.67, 1.73, 1.75, 1.75])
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
        self.inventory = None if inventory is None else self._stocks(inventory)
        self.cap = checked_cap(cap)

    def _build(self, context: BuildContext) -> engine.Operation:
        asset, cash = context.products.distinct_positions(_BOTH, (self.asset, self.cash))
        mantissa, exponent = math.frexp(self.price)
        asset_stock, cash_stock = self.inventory or (0, 0)
        ledger = context.keep_numbers(
            "books",
            close_mantissa=mantissa,
            close_exponent=exponent,
            last_return=0,
            asset_stock=asset_stock,
            cash_stock=cash_stock,
        )
        traded = context.products.labels[asset], context.products.labels[cash]
        market = Market(context.title("market", "{}/{}".format(*traded)), *traded)
        with context.folder("beliefs"):
            belief = self.beliefs._build(context, Opening(market, self.price))
        finite = self.inventory is not None
        maker = engine.MarketMaker(
            context.utility,
            belief,
            asset,
            cash,
            len(context.products),
            ledger,
            np.empty((2, context.agents)),
            finite,
            self.cap,
        )
        context.declare(Auction(maker, context.scope))
        variables = _REPORT + _STOCKS if finite else _REPORT
        context.record(Section.of(*variables, market=(market,)), engine.MarketReport(maker))
        context.uses_own("orders")
        walk = Walk.ALL if finite else Walk.ALL_THEN_EACH  # rations are known only after a walk
        context.acts(walk, reads=GOODS | context.read_by_utility, writes=GOODS)
        return maker

    def _subject(self, products: Products) -> Hashable:
        return products.label_of(self.asset), products.label_of(self.cash)

    def _restarted_state(self, earlier: Any) -> tuple[str, ...]:
        """A new opening price or new stocks take the place of what became of the old ones."""
        by_price = ("close_", "last_return", "beliefs/") if self.price != earlier.price else ()
        by_stocks = ("asset_stock", "cash_stock") if self.inventory != earlier.inventory else ()
        return *by_price, *by_stocks

    def _stocks(self, inventory: ArrayLike) -> tuple[float, float]:
        stocks = checks.listed("inventory", inventory, "the maker's asset and cash")
        if len(stocks) != 2:
            raise ValueError(f"inventory must be (asset, cash), but has {len(stocks)} values")
        labels = labels_of(inventory)
        if labels and not is_default(labels[0]):
            by_product = Axis("product", 2, [str(self.asset), str(self.cash)])
            by_role = Axis("product", 2, ["asset", "cash"])
            order = by_product.named_order("inventory", labels[0])
            order = order or by_role.named_order("inventory", labels[0])
            if order is None:
                raise ValueError('inventory\'s labels must be its products, or "asset" and "cash"')
            stocks = tuple(stocks[at] for at in order)
        asset, cash = (checks.number("inventory", stock, checks.NOT_NEGATIVE) for stock in stocks)
        return asset, cash
