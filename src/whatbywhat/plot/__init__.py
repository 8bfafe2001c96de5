"""The usual views. Each draws on `ax`, or on a new figure, and returns the axes.

Prices and holdings are drawn as natural logarithms, which stay finite in any run.
"""

from .replicates import bands, counterfactual
from .studies import fit, indices, phase_diagram
from .summary import overview
from .views import inventories, market, prices, spreads, trade_shares
from .wealth import groups, inequality, lorenz, mobility, wealth_distribution

__all__ = [
    "bands",
    "counterfactual",
    "fit",
    "groups",
    "indices",
    "inequality",
    "inventories",
    "lorenz",
    "market",
    "mobility",
    "overview",
    "phase_diagram",
    "prices",
    "spreads",
    "trade_shares",
    "wealth_distribution",
]
