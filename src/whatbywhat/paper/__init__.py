"""The experiments of S. E. Vázquez, arXiv 0902.3840. `whatbywhat paper` draws and checks them."""

from .experiments import (
    bubble,
    fundamentalists,
    market,
    money,
    money_from_shocks,
    price_cycles,
    relaxation,
    steady_state,
)

__all__ = [
    "bubble",
    "fundamentalists",
    "market",
    "money",
    "money_from_shocks",
    "price_cycles",
    "relaxation",
    "steady_state",
]
