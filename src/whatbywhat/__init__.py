"""A fast simulator of scale-invariant, non-equilibrium economies.

The public interface is what this module lists, and the modules `theory`, `stats`, `plot`,
`studies`, `paper` and `beyond`, which load on first use.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING
from typing import Any as _Any

from . import custom_utility as custom_utility
from ._version import __version__
from .beliefs import (
    BeliefMix,
    Herding,
    LastPrice,
    OwnPrices,
    RandomWalk,
    Speculation,
    TrendFollowing,
)
from .economy import Economy
from .history import RoundoffWarning, ValuationWarning
from .measures import Inequality, Mean, Panel, Probe, Satisfaction
from .operations import (
    Barter,
    BestOf,
    Conserved,
    Credit,
    Custom,
    Decay,
    Growth,
    Income,
    MarketMaker,
    Network,
    PairRule,
    PeerRule,
    Produce,
    Recipe,
    Repeat,
    Rule,
    Scheduled,
    Shock,
    Tax,
    Total,
    TradeAtRate,
    TurnRule,
    WorldRule,
)
from .population import Population, Relative
from .utility import CES, CobbDouglas, CustomUtility, Formula, Mixed

__all__ = [
    "CES",
    "Barter",
    "BeliefMix",
    "BestOf",
    "CobbDouglas",
    "Conserved",
    "Credit",
    "Custom",
    "CustomUtility",
    "Decay",
    "Economy",
    "Formula",
    "Growth",
    "Herding",
    "Income",
    "Inequality",
    "LastPrice",
    "MarketMaker",
    "Mean",
    "Mixed",
    "Network",
    "OwnPrices",
    "PairRule",
    "Panel",
    "PeerRule",
    "Population",
    "Probe",
    "Produce",
    "RandomWalk",
    "Recipe",
    "Relative",
    "Repeat",
    "RoundoffWarning",
    "Rule",
    "Satisfaction",
    "Scenario",
    "Scheduled",
    "Shock",
    "Speculation",
    "Tax",
    "Total",
    "TradeAtRate",
    "TrendFollowing",
    "TurnRule",
    "ValuationWarning",
    "WorldRule",
    "__version__",
    "explore",
    "sweep",
]

if TYPE_CHECKING:
    from . import beyond as beyond
    from . import paper as paper
    from . import plot as plot
    from . import stats as stats
    from . import studies as studies
    from . import theory as theory
    from ._scenario import Scenario
    from .explorer import explore
    from .studies import sweep
else:
    _LAZY_NAMES = {"Scenario": "._scenario", "explore": ".explorer", "sweep": ".studies"}
    _LAZY_MODULES = ("beyond", "paper", "plot", "stats", "studies", "theory")

    def __getattr__(name: str) -> _Any:
        if name in _LAZY_NAMES:
            return getattr(_import_module(_LAZY_NAMES[name], __name__), name)
        if name in _LAZY_MODULES:
            return _import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_LAZY_MODULES]
