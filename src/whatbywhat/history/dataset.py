"""Entries, and a population's numbers, as xarray Datasets."""

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._core import KERNEL
from .._support.checks import Floats
from .._support.products import Product
from .._version import __version__
from .schema import STEP_COLUMN, Labels, Schema, Segment

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

RESULT_FORMAT = 1

_STOCKS = ("maker_asset", "maker_cash")
_SHORT_HISTORY = 100_000  # numbers

# By name: the dimensions, the values and the attributes.
Variables = dict[str, tuple[tuple[str, ...], Any, dict[str, Any]]]


class Market(NamedTuple):
    """A label along the dimension "market". The Dataset shows its title."""

    title: str
    asset: Product
    cash: Product


def provenance(seed: int) -> dict[str, Any]:
    return {"format": RESULT_FORMAT, "version": __version__, "kernel": KERNEL, "seed": seed}


def unpacked(
    segment: Segment, steps: Floats, leading: Sequence[str] = ()
) -> tuple[Variables, dict[str, Any]]:
    """The variables and the coordinates of entries whose schema is a `union`. The values are
    views where they can be. `leading` names the axes of the entries before the step."""
    schema, entries = segment
    variables: Variables = {}
    coordinates: dict[str, Any] = {"step": steps.astype(np.int64)}
    for place in schema.places:
        variable = place.variable
        values: Any = entries[..., place.columns].reshape(*entries.shape[:-1], *place.shape)
        if variable.is_count and not np.isnan(values).any():
            values = values.astype(np.int64)
        dims = (*leading, "step", *variable.dims)
        variables[variable.name] = dims, values, {"long_name": variable.long_name}
        coordinates |= zip(variable.dims, map(_coordinate, place.labels), strict=True)
    if "market" in coordinates and not isinstance(schema.labels("market")[0], str):
        markets = [Market._make(label) for label in schema.labels("market")]
        _present_markets(variables, coordinates, markets, schema.labels("product"))
    if len(coordinates.get("loan_market", ())) == 1:
        _drop_dimension(variables, coordinates, "loan_market")
    return variables, coordinates


def _coordinate(labels: Labels) -> list[Any]:
    """Runs of a sweep may have labels for their products or not, and a file needs one type."""
    return list(labels) if len(set(map(type, labels))) < 2 else list(map(str, labels))


def _present_markets(
    variables: Variables, coordinates: dict[str, Any], markets: list[Market], products: Labels
) -> None:
    """Note what each market trades. A single market has no dimension."""
    _, closes, roles = variables["closing_price"]
    for name in variables.keys() & _STOCKS:
        stocks = variables[name][1]
        stocks[np.isnan(stocks) & ~np.isnan(closes)] = np.inf  # an unlimited maker records none
    roles["asset"] = [products.index(market.asset) for market in markets]
    roles["cash"] = [products.index(market.cash) for market in markets]
    if len(markets) > 1:
        roles["market"] = coordinates["market"] = [market.title for market in markets]
        return
    roles["asset"], roles["cash"] = roles["asset"][0], roles["cash"][0]
    _drop_dimension(variables, coordinates, "market")


def _drop_dimension(variables: Variables, coordinates: dict[str, Any], dim: str) -> None:
    del coordinates[dim]
    for name, (dims, values, attributes) in variables.items():
        if dims[-1] == dim:
            variables[name] = dims[:-1], values[..., 0], attributes


def history_dataset(segment: Segment, attributes: Mapping[str, Any]) -> "xr.Dataset":
    """Building a Dataset takes longer than a small run, and filling a copy of one does not."""
    variables, coordinates = unpacked(segment, segment.steps)
    if segment.entries.size > _SHORT_HISTORY:
        return new_dataset(variables, coordinates, attributes)
    values = {name: variable[1] for name, variable in variables.items()}
    dataset = _blank_history(segment.schema, segment.steps.tobytes()).copy(data=values)
    for name, (*_, own_attributes) in variables.items():
        dataset.variables[name].attrs = own_attributes
    dataset.attrs = dict(attributes)
    return dataset


@functools.lru_cache(maxsize=8)
def _blank_history(schema: Schema, steps: bytes) -> "xr.Dataset":
    entries = np.zeros((len(steps) // 8, schema.width))
    entries[:, STEP_COLUMN] = np.frombuffer(steps)
    return new_dataset(*unpacked(Segment(schema, entries), entries[:, STEP_COLUMN]))


def run_axes(results: "xr.Dataset") -> list[str]:
    """The dimensions along which it holds several runs."""
    by_step = [one.dims for one in results.values() if "step" in one.dims]
    leading = [dim for dims in by_step for dim in dims[: dims.index("step")]]
    leading += results["failed"].dims if "failed" in results else ()
    return list(map(str, dict.fromkeys(leading)))


def new_dataset(
    variables: Mapping[str, Any],
    coordinates: Mapping[Any, Any],
    attributes: Mapping[str, Any] | None = None,
) -> "xr.Dataset":
    """xarray takes long to import, so it is loaded only here."""
    import xarray as xr

    return xr.Dataset(variables, coordinates, attributes)


def new_frame(
    columns: Mapping[Any, Any], levels: Sequence[Any] = (), titles: Sequence[str | None] = ()
) -> "pd.DataFrame":
    """With an index of these levels. pandas comes with xarray, and is as slow to import."""
    import pandas as pd

    if len(levels) > 1:
        return pd.DataFrame(columns, pd.MultiIndex.from_arrays(levels, names=titles))
    return pd.DataFrame(columns, pd.Index(levels[0], name=titles[0]) if levels else None)
