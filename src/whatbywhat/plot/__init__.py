"""The usual views. Each draws on `ax`, or on a new figure, and returns the axes.

Prices and holdings are drawn as natural logarithms, which stay finite in any run.
"""

from .views import inventories, market, overview, prices, spreads, trade_shares

__all__ = ["inventories", "market", "overview", "prices", "spreads", "trade_shares"]
