"""How the overview and the explorer arrange a history's variables."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


def by_kind(history: "xr.Dataset", names: Iterable[str]) -> dict[str, list[str]]:
    """Group variables, and keep their order. Those of the whole economy come first, under ""."""
    groups: dict[str, list[str]] = {"": []}
    for name in names:
        groups.setdefault(history.variables[name].attrs.get("kind", ""), []).append(name)
    return groups


def first_step_of(history: "xr.Dataset", name: str) -> int:
    """Return the first step at which a variable holds more than a placeholder."""
    return int(history.variables[name].attrs.get("first_step", 0))


def inequality_prefix(history: "xr.Dataset", name: str) -> str | None:
    """If this is the Gini coefficient of an `Inequality`, return how its variables' names begin."""
    prefix = name.removesuffix("gini")
    return prefix if name.endswith("gini") and f"{prefix}top_share" in history else None


def is_constant(low: float, high: float) -> bool:
    """Say whether a series with this range varies by round-off alone, as a conserved sum does."""
    return high - low < 1e-9 * abs(high)
