"""What happens to agents in a step."""

from .barter import Barter
from .base import Operation
from .best_of import BestOf
from .conserved import Conserved
from .credit import Credit
from .custom import Custom
from .exogenous import Decay, Growth, Income, Shock
from .market import MarketMaker, TradeAtRate
from .produce import Produce, Recipe
from .repeat import Repeat
from .rules import PairRule, PeerRule, Rule
from .scheduled import Scheduled
from .tax import Tax
from .total import Total
from .turns import TurnRule
from .weighted_network import Network
from .world import WorldRule

__all__ = [
    "Barter",
    "BestOf",
    "Conserved",
    "Credit",
    "Custom",
    "Decay",
    "Growth",
    "Income",
    "MarketMaker",
    "Network",
    "Operation",
    "PairRule",
    "PeerRule",
    "Produce",
    "Recipe",
    "Repeat",
    "Rule",
    "Scheduled",
    "Shock",
    "Tax",
    "Total",
    "TradeAtRate",
    "TurnRule",
    "WorldRule",
]
