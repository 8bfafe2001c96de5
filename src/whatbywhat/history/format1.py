"""Format 1 stored raw counts at fixed positions. This turns them into named entries.

It describes files that exist, so it must not follow later changes to the measures.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._support.checks import Floats
from .dataset import Market
from .schema import Section, Segment, Variable, schema_of

_BY_PRODUCT, _BY_PAIR = ("product",), ("product", "other_product")
_BY_MARKET, _BY_AGENT = ("market",), ("agent", "product")
_AGGREGATES = (
    Variable("log_total", "log of the agents' total holding", _BY_PRODUCT),
    Variable("mean_log_price", "mean log price", _BY_PRODUCT),
    Variable("var_log_price", "variance of log price", _BY_PRODUCT),
    Variable("log_fundamental_price", "log fundamental price", _BY_PRODUCT),
)
_TRADES = (
    Variable("trade_share", "share of barters", _BY_PRODUCT),
    Variable("trades", "barters", is_count=True),
    Variable("capped_share", "share of flows capped"),
    Variable("roundoff_share", "share of barters decided by round-off"),
    Variable("largest_gain", "largest gain"),
)
_MARKET = (
    Variable("closing_price", "closing price", _BY_MARKET),
    Variable("log_closing_price", "log closing price", _BY_MARKET),
    Variable("volume_share", "volume, as a share of the agents' asset", _BY_MARKET),
    Variable("maker_profit", "maker's profit", _BY_MARKET),
    Variable("maker_asset", "maker's asset", _BY_MARKET),
    Variable("maker_cash", "maker's cash", _BY_MARKET),
)
_RECIPES = Variable("recipe_share", "share of agents that run the recipe", ("recipe",))
_PAIRS = Variable("pair_trades", "barters between the two products", _BY_PAIR, is_count=True)
_SPREAD = Variable("spread", "mean squared difference of relative holdings", _BY_PAIR)
_PATHS = (
    Variable("log_inventory", "log holding", _BY_AGENT),
    Variable("log_price", "log price", _BY_AGENT),
)


def options_of(layout: list[Any]) -> tuple[list[str], list[int]]:
    """The `record` and the `follow` that were in force."""
    *_, record, follow = layout
    return record, follow


def segment_of(layout: list[Any], rows: Floats) -> Segment:
    agents, products, recipes, markets, record, follow = layout
    products, count, used = tuple(products), len(products), 0

    def take(width: int) -> Floats:
        nonlocal used
        used += width
        return rows[:, used - width : used]

    step, gain, trades, flows, capped, roundoff = (take(1) for _ in range(6))
    involved, total, fundamental, mean, variance = (take(count) for _ in range(5))
    barters, pairs = np.maximum(trades, 1), {"product": products, "other_product": products}
    sections = [Section.of(*_AGGREGATES, product=products), Section.of(*_TRADES, product=products)]
    columns = [step, total, mean, variance, fundamental]
    columns += [involved / barters, trades, capped / np.maximum(flows, 1), roundoff / barters, gain]
    titles = _numbered(f"{asset}/{cash}" for asset, cash, _ in markets)
    for title, (asset, cash, finite) in zip(titles, markets, strict=True):
        variables = _MARKET if finite else _MARKET[:4]
        sections.append(Section.of(*variables, market=(Market(title, asset, cash),)))
        columns.append(take(len(_MARKET))[:, : len(variables)])
    if "recipe_shares" in record:
        sections.append(Section.of(_RECIPES, recipe=_numbered(recipes)))
        columns.append(take(len(recipes)) / agents)
    if "pair_trades" in record:
        one_way = take(count**2).reshape(len(rows), count, count)
        sections.append(Section.of(_PAIRS, **pairs))
        columns.append((one_way + one_way.swapaxes(1, 2)).reshape(len(rows), count**2))
    if "spreads" in record:
        sections.append(Section.of(_SPREAD, **pairs))
        columns.append(take(count**2))
    if follow:
        paths = take(2 * count * len(follow)).reshape(len(rows), len(follow), 2, count)
        sections.append(Section.of(*_PATHS, agent=tuple(follow), product=products))
        columns.append(paths.swapaxes(1, 2).reshape(len(rows), 2 * count * len(follow)))
    if used != rows.shape[1]:
        raise ValueError("the history does not fit its layout")
    return Segment(schema_of(tuple(sections)), np.concatenate(columns, axis=1))


def _numbered(labels: Iterable[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    numbered = []
    for label in labels:
        seen[label] += 1
        numbered.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return tuple(numbered)
