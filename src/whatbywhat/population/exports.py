"""A population's columns as a DataFrame or a Dataset."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._bridge.records import Records
from .._support.columns import plain_column
from .._support.tables import PRODUCTS
from ..history.dataset import new_dataset, new_frame

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def as_frame(records: Records, has_nu: bool) -> "pd.DataFrame":
    axes, products = records.axes, records.products.labels
    columns: dict[Any, Any] = {}
    others: list[tuple[str, Any]] = []
    if products:
        columns |= zip(products, records.read("inventories").T, strict=True)
        others += zip((f"price_{p}" for p in products), records.read("prices").T, strict=True)
    named_nu = axes.attributes.get("nu")
    if has_nu and not (named_nu and np.array_equal(named_nu.values, records.nu)):
        others.append(("nu", records.nu))
    titles, levels = axes.index or ((None,), ())
    for name, (values, along, _) in axes.attributes.items():
        if values.ndim > 1:
            labels = axes.labels_along(along) or range(values.shape[1])
            others += zip((f"{name}[{label}]" for label in labels), values.T, strict=True)
        elif not levels or name not in titles:
            others.append((name, values))
    for label, values in others:
        if label in columns:
            raise ValueError(f"two columns would be named {label!r}; rename the attribute")
        columns[label] = values
    if titles and not levels and axes.agent.names is not None:
        levels = (axes.agent.labels(),)
    return new_frame(columns, levels, titles)


def as_dataset(records: Records) -> "xr.Dataset":
    axes = records.axes
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    if records.products:
        variables["log_inventory"] = ("agent", "product"), records.read_log("inventories")
        variables["log_price"] = ("agent", "product"), records.read_log("prices")
        coordinates["product"] = list(records.products.labels)
    if axes.agent.names is not None:
        coordinates["name"] = "agent", plain_column(axes.agent.labels())
    taken = {*variables, *coordinates, "agent", "step"}
    for name, (values, along, _) in axes.attributes.copy().items():
        stored, dims = _storable(name, taken), ["agent"]
        if values.ndim > 1:
            dims.append(PRODUCTS if along.meaning else _storable(f"{stored}_index", taken))
        if along.labels:
            coordinates[dims[1]] = list(along.labels)
        variables[stored] = dims, values if values.dtype.kind in "bif" else values.copy()
    return new_dataset(variables, coordinates)


def _storable(name: str, taken: set[str]) -> str:
    """Return a column's name as netCDF takes it. It is none of those `taken`, and joins them."""
    name = "".join(letter if letter.isprintable() and letter != "/" else "_" for letter in name)
    while name in taken:
        name = f"attribute_{name}"
    taken.add(name)
    return name
