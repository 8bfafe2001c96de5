"""Every barter of the recorded steps. `_bridge/trade_log.py` keeps them."""

from .._bridge.context import BuildContext
from .._bridge.declarations import Columns
from .._core import engine
from ..history.schema import Section
from .base import Measure


class TradeLog(Measure):
    def _build(self, context: BuildContext) -> Columns:
        return Columns(Section.of(), engine.TradeLog())
