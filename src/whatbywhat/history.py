"""Recorded rows as an xarray Dataset, and the warnings that they call for."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._checks import Floats
from ._core import KERNEL, engine
from ._layout import Layout, roundoff_share
from ._version import __version__

if TYPE_CHECKING:
    import xarray as xr

RESULT_FORMAT = 1

LONG_NAMES = {
    "log_total": "log of the agents' total holding",
    "mean_log_price": "mean log price",
    "var_log_price": "variance of log price",
    "log_fundamental_price": "log fundamental price",
    "trade_share": "share of barters",
    "trades": "barters",
    "capped_share": "share of flows capped",
    "roundoff_share": "share of barters decided by round-off",
    "largest_gain": "largest gain",
    "closing_price": "closing price",
    "log_closing_price": "log closing price",
    "volume_share": "volume, as a share of the agents' asset",
    "maker_profit": "maker's profit",
    "maker_asset": "maker's asset",
    "maker_cash": "maker's cash",
    "recipe_share": "share of agents that run the recipe",
    "pair_trades": "barters between the two products",
    "spread": "mean squared difference of relative holdings",
    "log_inventory": "log holding",
    "log_price": "log price",
}


class RoundoffWarning(RuntimeWarning):
    """Agents agree to the last digits of float64, so rounding picks which products they swap."""


class Segment(NamedTuple):
    """Consecutive steps that were recorded with the same options."""

    layout: Layout
    rows: Floats


def provenance(seed: int) -> dict[str, Any]:
    return {"format": RESULT_FORMAT, "version": __version__, "kernel": KERNEL, "seed": seed}


def to_dataset(layout: Layout, rows: Floats, leading: tuple[str, ...] = ()) -> "xr.Dataset":
    """The Dataset takes `rows` over. Runs along the `leading` dimensions share their steps."""
    import xarray as xr

    variables = {
        name: ((*leading, "step", *dims), values, {"long_name": LONG_NAMES[name]})
        for name, (dims, values) in layout.variables(rows).items()
    }
    steps = rows[(0,) * len(leading)][:, engine.Column.STEP].astype(np.int64)
    dataset = xr.Dataset(variables, {"step": steps} | layout.coordinates())
    if layout.markets:
        for role in ("asset", "cash"):
            products = [layout.products.index(getattr(market, role)) for market in layout.markets]
            dataset.closing_price.attrs[role] = products if len(products) > 1 else products[0]
    return dataset


def joined(datasets: Sequence["xr.Dataset"], dim: str) -> "xr.Dataset":
    """What one of them lacks is NaN there."""
    import xarray as xr

    if len(datasets) == 1:
        return datasets[0]
    return xr.concat(datasets, dim, data_vars="all", coords="minimal", join="outer")


def warn_of_roundoff(rows: Floats, stacklevel: int) -> bool:
    noisy = roundoff_share(rows) > 0.5
    if noisy.any():
        step = int(rows[noisy][:, engine.Column.STEP].min())
        warnings.warn(
            f"by step {step} most barters are decided by round-off: agents agree to the precision "
            "of float64, so which products they swap is noise (see roundoff_share)",
            RoundoffWarning,
            stacklevel + 1,
        )
    return bool(noisy.any())


def warn_of_overflow(layout: Layout, rows: Floats, stacklevel: int) -> bool:
    overflowed = not np.isfinite(rows[..., layout.parts["markets"]]).all()
    if overflowed:
        warnings.warn(
            "the market has outgrown float64, so closing_price or the maker's accounts are "
            "infinite; the run is sound, and log_closing_price stays finite",
            RuntimeWarning,
            stacklevel + 1,
        )
    return overflowed
