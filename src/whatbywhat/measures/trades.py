"""Counts of a step's barters and other flows."""

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._core import engine
from ..history.schema import Section, Variable
from .base import BY_PAIR, BY_PRODUCT, Measure

_VARIABLES = (
    Variable("trade_share", "share of barters", BY_PRODUCT),
    Variable("trades", "barters", is_count=True),
    Variable("capped_share", "share of flows capped"),
    Variable("roundoff_share", "share of barters decided by round-off"),
    Variable("largest_gain", "largest gain"),
)
_PAIRS = Variable("pair_trades", "barters between the two products", BY_PAIR, is_count=True)


class Trades(Measure):
    def _build(self, context: BuildContext) -> Recording:
        labels = context.products.labels
        return Recording(Section.of(*_VARIABLES, product=labels), engine.Trades(len(labels)))


class PairTrades(Measure):
    def _build(self, context: BuildContext) -> Recording:
        labels = context.products.labels
        section = Section.of(_PAIRS, product=labels, other_product=labels)
        return Recording(section, engine.PairTrades(len(labels)))
