"""A fast simulator of scale-invariant, non-equilibrium economies.

The public interface is what this module lists, and the modules `theory`, `stats`, `plot`,
`studies`, `paper` and `beyond`. Each part loads when it is first used.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING
from typing import Any as _Any

from ._core import engine as _engine  # noqa: F401, so that a broken build fails at once
from ._version import __version__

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
    from . import custom_utility as custom_utility
    from . import paper as paper
    from . import plot as plot
    from . import stats as stats
    from . import studies as studies
    from . import theory as theory
    from ._scenario import Scenario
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
    from .explorer import explore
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
    from .studies import sweep
    from .utility import CES, CobbDouglas, CustomUtility, Formula, Mixed
else:
    _PUBLIC_MODULES = ("beyond", "paper", "plot", "stats", "studies", "theory")
    # Those that hold the other names, each before any that imports it.
    _CORE = ("history", "utility", "population", "beliefs", "measures", "operations", "economy")
    _OUTSIDE_THE_CORE = {"Scenario": "_scenario", "explore": "explorer", "sweep": "studies"}

    def __getattr__(name: str) -> _Any:
        if name in (*_PUBLIC_MODULES, *_CORE, "custom_utility"):
            return _import_module(f".{name}", __name__)
        homes = [_OUTSIDE_THE_CORE[name]] if name in _OUTSIDE_THE_CORE else _CORE
        for home in homes if name in __all__ else ():
            if name in (members := vars(_import_module(f".{home}", __name__))):
                globals()[name] = members[name]
                return members[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_PUBLIC_MODULES]
