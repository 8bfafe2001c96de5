"""Every barter of the recorded steps. `_bridge/trade_log.py` keeps them."""

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._core import engine
from ..history.schema import Section
from .base import Measure


class TradeLog(Measure):
    def _build(self, context: BuildContext) -> Recording:
        return Recording(Section.of(), engine.TradeLog())
