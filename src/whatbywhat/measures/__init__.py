"""What a history records. Each measure declares its variables, and builds what writes them."""

from .aggregates import Aggregates
from .base import Measure
from .paths import Paths
from .recipe_shares import RecipeShares
from .spreads import Spreads
from .trades import PairTrades, Trades

ALWAYS: tuple[Measure, ...] = (Aggregates(), Trades())
# By the name that `record` knows them by.
ON_REQUEST: dict[str, Measure] = {
    "spreads": Spreads(),
    "pair_trades": PairTrades(),
    "recipe_shares": RecipeShares(),
}

__all__ = ["ALWAYS", "ON_REQUEST", "Measure", "Paths"]
