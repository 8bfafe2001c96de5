"""What happens to agents in a step."""

from .barter import Barter
from .base import Operation
from .best_of import BestOf
from .credit import Credit
from .custom import Custom
from .exogenous import Decay, Growth, Income, Shock
from .market import MarketMaker, TradeAtRate
from .produce import Produce, Recipe
from .rules import PairRule, PeerRule, Rule
from .scheduled import Scheduled
from .tax import Tax
from .world import Total, WorldRule

__all__ = [
    "Barter",
    "BestOf",
    "Credit",
    "Custom",
    "Decay",
    "Growth",
    "Income",
    "MarketMaker",
    "Operation",
    "PairRule",
    "PeerRule",
    "Produce",
    "Recipe",
    "Rule",
    "Scheduled",
    "Shock",
    "Tax",
    "Total",
    "TradeAtRate",
    "WorldRule",
]
