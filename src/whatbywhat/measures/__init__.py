"""What a history records. Each measure declares its variables, and builds what writes them."""

from .aggregates import Aggregates
from .base import Measure
from .groups import grouping
from .inequality import Inequality, measures_wealth
from .of_agents import Mean, Panel
from .paths import Paths
from .probe import Probe
from .recipe_shares import RecipeShares
from .satisfaction import Satisfaction
from .spreads import Spreads
from .trade_log import TradeLog
from .trades import PairTrades, Trades
from .volumes import Volumes

ALWAYS: tuple[Measure, ...] = (Aggregates(), Trades())
# By the name that `record` knows them by.
ON_REQUEST: dict[str, Measure] = {
    "spreads": Spreads(),
    "pair_trades": PairTrades(),
    "recipe_shares": RecipeShares(),
    "inequality": Inequality(),
    "satisfaction": Satisfaction(),
    "volumes": Volumes(),
    "trade_log": TradeLog(),
}

__all__ = [
    "ALWAYS",
    "ON_REQUEST",
    "Inequality",
    "Mean",
    "Measure",
    "Panel",
    "Paths",
    "Probe",
    "Satisfaction",
    "grouping",
    "measures_wealth",
]
