"""What happens to agents in a step."""

from .barter import Barter
from .base import Operation
from .best_of import BestOf
from .custom import Custom
from .exogenous import Decay, Growth, Shock
from .market import MarketMaker, TradeAtRate
from .produce import Produce, Recipe

__all__ = [
    "Barter",
    "BestOf",
    "Custom",
    "Decay",
    "Growth",
    "MarketMaker",
    "Operation",
    "Produce",
    "Recipe",
    "Shock",
    "TradeAtRate",
]
