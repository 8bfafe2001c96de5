"""The prices at which holdings are valued: fundamental, the agents', or a row that is given."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._bridge.records import Records
from .._support import checks
from .._support.checks import Floats
from .._support.labels import labels_of, vector_labels
from .._support.products import Product, by_reference

Prices: TypeAlias = str | ArrayLike | Mapping[Any, float]
Valuation: TypeAlias = str | tuple[float, ...] | dict[Product, float]

FOR_ALL = ("fundamental", "agents")  # the names of prices that are the same for every agent


def checked_valuation(prices: Any, names: tuple[str, ...] = FOR_ALL) -> Valuation:
    """In a form that a file can hold, before there is a population."""
    if isinstance(prices, str):
        if prices not in names:
            raise ValueError(f"prices cannot be {prices!r}; {checks.nearest(prices, names)}")
        return str(prices)
    if isinstance(prices, Mapping):
        return by_reference("prices", prices, checks.POSITIVE)
    row = checks.floats("prices", prices, checks.POSITIVE, ("product",))
    numbers, labels = np.ravel(row).tolist(), vector_labels(prices)
    if labels is None:
        return tuple(numbers)
    return by_reference("prices", dict(zip(labels, numbers, strict=True)), checks.POSITIVE)


def given_row(valuation: Valuation, records: Records) -> Floats:
    """In the order of the products."""
    row = np.array(list(valuation.values() if isinstance(valuation, dict) else valuation))
    if isinstance(valuation, dict):
        labels = [key for key in valuation if isinstance(key, str)]
        order = len(labels) == len(row) and records.axes.product.order("prices", labels)
        row = row[order] if order else records.products.expand("prices", valuation, np.nan)
    if len(row) != len(records.products) or np.isnan(row).any():
        raise ValueError(f"prices must have one value for each of {len(records.products)} products")
    return row


def valuation_for(prices: Any, records: Records) -> Valuation:
    """A Series whose labels say nothing of these products goes by position."""
    if labels_of(prices):
        row = np.asarray(checks.floats("prices", prices, checks.POSITIVE, ("product",)))
        prices = records.axes.align("prices", prices, row, "product")
    return checked_valuation(prices)


def prices_of(prices: Any, records: Records) -> Floats:
    """One row, in units of the first product."""
    if isinstance(valuation := valuation_for(prices, records), str):
        return np.exp(log_prices_of(valuation, records))
    row = given_row(valuation, records)
    return np.asarray(row / row[0])


def log_prices_of(prices: Any, records: Records) -> Floats:
    """Their logarithms, which stay finite."""
    valuation = valuation_for(prices, records)
    if valuation == "agents":
        return np.asarray(records.read_log("prices").mean(axis=0))
    if valuation == "fundamental":
        logs = -records.log_totals()
    else:
        logs = np.log(given_row(valuation, records))
    return np.asarray(logs - logs[0])
