"""The runs behind the figures and the claims."""

import warnings
from typing import TYPE_CHECKING, Any

import whatbywhat as ww

from .experiments import EXPERIMENTS, STEPS

if TYPE_CHECKING:
    import xarray as xr

_MOST_FOLLOWED = 100


def history_of(name: str, seed: int, steps: int | None = None, **changes: Any) -> "xr.Dataset":
    """With the spreads, and with every agent's path unless there are many."""
    economy = EXPERIMENTS[name](seed=seed, **changes)
    agents = len(economy.population)
    with warnings.catch_warnings(action="ignore", category=ww.RoundoffWarning):
        return economy.run(
            steps or STEPS[name],
            record=["spreads"],
            follow=range(agents) if agents <= _MOST_FOLLOWED else None,
        )
