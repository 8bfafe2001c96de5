"""The runs behind the figures and the claims."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .._verdicts import Setup
from .experiments import EXPERIMENTS, STEPS

if TYPE_CHECKING:
    import xarray as xr

_MOST_FOLLOWED = 100


def histories(name: str, steps: int | None = None, **changes: Any) -> Callable[[int], "xr.Dataset"]:
    """By seed. Each has the spreads, and every agent's path unless there are many."""

    def history(seed: int) -> "xr.Dataset":
        agents = len(EXPERIMENTS[name](seed=seed, **changes).population)
        follow = range(agents) if agents <= _MOST_FOLLOWED else None
        run = {"steps": steps or STEPS[name], "record": ["spreads"], "follow": follow}
        return Setup(EXPERIMENTS[name], run, **changes)(seed).history

    return history
