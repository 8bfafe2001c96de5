"""Where each measurement stands in a recorded row, and the variables that rows become."""

import functools
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _checks as checks
from ._checks import Floats
from ._core import engine
from ._products import Product

OPTIONS = ("spreads", "pair_trades", "recipe_shares")

Variables = dict[str, tuple[tuple[str, ...], NDArray[Any]]]

_SERIES = {
    "log_total": engine.Series.LOG_TOTAL,
    "mean_log_price": engine.Series.MEAN_LOG_PRICE,
    "var_log_price": engine.Series.VAR_LOG_PRICE,
    "log_fundamental_price": engine.Series.LOG_FUNDAMENTAL,
}
_MARKET = {
    "closing_price": engine.MarketColumn.CLOSE,
    "log_closing_price": engine.MarketColumn.LOG_CLOSE,
    "volume_share": engine.MarketColumn.VOLUME_SHARE,
    "maker_profit": engine.MarketColumn.PROFIT,
}
_STOCKS = {
    "maker_asset": engine.MarketColumn.MAKER_ASSET,
    "maker_cash": engine.MarketColumn.MAKER_CASH,
}


def checked_options(record: Any) -> tuple[str, ...]:
    wanted = (record,) if isinstance(record, str) else checks.listed("record", record, "names")
    for name in wanted:
        if name not in OPTIONS:
            raise ValueError(f"record has no {name!r}; {checks.nearest(name, OPTIONS)}")
    return tuple(name for name in OPTIONS if name in wanted)


class Market(NamedTuple):
    asset: Product
    cash: Product
    finite: bool


class Layout(NamedTuple):
    """Checkpoints and sweep folders store rows, so a change here needs a new format version."""

    agents: int
    products: tuple[Product, ...]
    recipes: tuple[str, ...]
    markets: tuple[Market, ...]
    record: tuple[str, ...]
    follow: tuple[int, ...]

    @classmethod
    def from_json(cls, fields: list[Any]) -> "Layout":
        agents, products, recipes, markets, record, follow = fields
        markets = tuple(Market(*market) for market in markets)
        return cls(agents, tuple(products), tuple(recipes), markets, tuple(record), tuple(follow))

    @property
    def parts(self) -> dict[str, slice]:
        return _parts(self)

    @property
    def width(self) -> int:
        return int(self.parts["follow"].stop)

    def column(self, part: str) -> int:
        """Where a part starts, or -1 if it is not recorded."""
        span = self.parts[part]
        return int(span.start) if span.stop > span.start else -1

    def coordinates(self) -> dict[str, Any]:
        coordinates: dict[str, Any] = {"product": list(self.products)}
        if {"spreads", "pair_trades"} & set(self.record):
            coordinates["other_product"] = list(self.products)
        if "recipe_shares" in self.record:
            coordinates["recipe"] = _numbered_repeats(self.recipes)
        if len(self.markets) > 1:
            coordinates["market"] = _numbered_repeats(f"{m.asset}/{m.cash}" for m in self.markets)
        if self.follow:
            coordinates["agent"] = list(self.follow)
        return coordinates

    def variables(self, rows: Floats) -> Variables:
        """Views into `rows` where possible. The dimensions named follow those of the rows."""
        count, column = len(self.products), engine.Column

        def part(name: str, *shape: int) -> Floats:
            return rows[..., self.parts[name]].reshape(*rows.shape[:-1], *shape)

        series, trades = part("series", engine.Series.SERIES, count), rows[..., column.TRADES]
        by_product, by_pair = ("product",), ("product", "other_product")
        found: Variables = {name: (by_product, series[..., k, :]) for name, k in _SERIES.items()}
        involved = series[..., engine.Series.TRADE_COUNT, :]
        found["trade_share"] = by_product, _share(involved, trades[..., None])
        found["trades"] = (), trades.astype(np.int64)
        found["capped_share"] = (), _share(rows[..., column.CAPPED], rows[..., column.FLOWS])
        found["roundoff_share"] = (), roundoff_share(rows)
        found["largest_gain"] = (), rows[..., column.LARGEST_GAIN]
        if self.markets:
            found |= self._market_variables(
                part("markets", len(self.markets), engine.MarketColumn.MARKET_COLUMNS)
            )
        if "recipe_shares" in self.record:
            runs = part("recipe_shares", len(self.recipes))
            found["recipe_share"] = ("recipe",), runs / self.agents
        if "pair_trades" in self.record:
            one_way = part("pair_trades", count, count).astype(np.int64)
            found["pair_trades"] = by_pair, one_way + one_way.swapaxes(-1, -2)
        if "spreads" in self.record:
            found["spread"] = by_pair, part("spreads", count, count)
        if self.follow:
            paths = part("follow", len(self.follow), 2, count)
            found["log_inventory"] = ("agent", "product"), paths[..., 0, :]
            found["log_price"] = ("agent", "product"), paths[..., 1, :]
        return found

    def _market_variables(self, books: Floats) -> Variables:
        values = {name: books[..., k] for name, k in _MARKET.items()}
        finite = [market.finite for market in self.markets]
        if any(finite):
            values |= {name: np.where(finite, books[..., k], np.inf) for name, k in _STOCKS.items()}
        if len(self.markets) > 1:
            return {name: (("market",), array) for name, array in values.items()}
        return {name: ((), array[..., 0]) for name, array in values.items()}


@functools.lru_cache(maxsize=16)
def _parts(layout: Layout) -> dict[str, slice]:
    count = len(layout.products)
    sizes = {
        "series": engine.Series.SERIES * count,
        "markets": engine.MarketColumn.MARKET_COLUMNS * len(layout.markets),
        "recipe_shares": len(layout.recipes) * ("recipe_shares" in layout.record),
        "pair_trades": count**2 * ("pair_trades" in layout.record),
        "spreads": count**2 * ("spreads" in layout.record),
        "follow": 2 * count * len(layout.follow),
    }
    parts, start = {}, int(engine.Column.SCALARS)
    for name, size in sizes.items():
        parts[name] = slice(start, start + size)
        start += size
    return parts


def _share(part: Floats, whole: Floats) -> Floats:
    return part / np.maximum(whole, 1)


def roundoff_share(rows: Floats) -> Floats:
    return _share(rows[..., engine.Column.ROUNDOFF], rows[..., engine.Column.TRADES])


def _numbered_repeats(labels: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for label in labels:
        seen[label] += 1
        numbered.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return numbered
