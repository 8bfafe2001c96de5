"""The usual views. Each draws on `ax`, or on a new figure, and returns the axes.

Prices and holdings are drawn as natural logarithms, which stay finite in any run.
"""

from .studies import fit, indices, phase_diagram
from .summary import overview
from .views import inventories, market, prices, spreads, trade_shares
from .wealth import counterfactual, groups, inequality, lorenz, wealth_distribution

__all__ = [
    "counterfactual",
    "fit",
    "groups",
    "indices",
    "inequality",
    "inventories",
    "lorenz",
    "market",
    "overview",
    "phase_diagram",
    "prices",
    "spreads",
    "trade_shares",
    "wealth_distribution",
]
