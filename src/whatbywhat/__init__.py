"""A fast simulator of scale-invariant, non-equilibrium economies.

The public interface is what this module lists, and the modules `theory`, `stats`, `plot` and
`paper`, which load on first use.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING
from typing import Any as _Any

from . import custom_utility as custom_utility
from ._version import __version__
from .beliefs import BeliefMix, LastPrice, OwnPrices, RandomWalk, Speculation, TrendFollowing
from .economy import Economy
from .history import RoundoffWarning
from .operations import (
    Barter,
    BestOf,
    Custom,
    Decay,
    Growth,
    MarketMaker,
    Produce,
    Recipe,
    Shock,
    TradeAtRate,
)
from .population import Population
from .utility import CES, CobbDouglas, CustomUtility, Mixed

__all__ = [
    "CES",
    "Barter",
    "BeliefMix",
    "BestOf",
    "CobbDouglas",
    "Custom",
    "CustomUtility",
    "Decay",
    "Economy",
    "Growth",
    "LastPrice",
    "MarketMaker",
    "Mixed",
    "OwnPrices",
    "Population",
    "Produce",
    "RandomWalk",
    "Recipe",
    "RoundoffWarning",
    "Scenario",
    "Shock",
    "Speculation",
    "TradeAtRate",
    "TrendFollowing",
    "__version__",
    "sweep",
]

if TYPE_CHECKING:
    from . import paper as paper
    from . import plot as plot
    from . import stats as stats
    from . import theory as theory
    from ._scenario import Scenario
    from .studies import sweep
else:
    _LAZY_NAMES = {"Scenario": "._scenario", "sweep": ".studies"}
    _LAZY_MODULES = ("paper", "plot", "stats", "theory")

    def __getattr__(name: str) -> _Any:
        if name in _LAZY_NAMES:
            return getattr(_import_module(_LAZY_NAMES[name], __name__), name)
        if name in _LAZY_MODULES:
            return _import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_LAZY_MODULES]
