"""Raising small holdings to a floor."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support import checks, spec
from .._support.labels import Axes, Axis
from .._support.products import Product, Products, by_product


class Relative(spec.Spec):
    """A floor for holdings that does not depend on the units.

    Parameters
    ----------
    share : float
        The floor, as a share of each product's mean holding.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> held = [[0, 1], [20, 3]]
    >>> ww.Population(held, [1, 1], utility=ww.CES(0.5), floor=ww.Relative(0.01)).inventories
    array([[ 0.1,  1. ],
           [20. ,  3. ]])
    """

    def __init__(self, share: float) -> None:
        self.share = checks.number("share", share, checks.FRACTION)


Floor = ArrayLike | Mapping[Any, float] | Relative | None


def raised_column(
    holdings: NDArray[Any], floor: Floor, label: Product
) -> tuple[NDArray[Any], tuple[Product, float] | None]:
    """As `raised`, for one product."""
    product = Products([str(label)], 1)
    axes = Axes(Axis("agent", len(holdings), None), Axis("product", 1, product.names))
    table, deepest = raised(holdings[:, None], floor, product, axes)
    return table[:, 0], deepest and (label, deepest[1])


def raised(
    holdings: NDArray[Any], floor: Floor, products: Products, axes: Axes
) -> tuple[NDArray[Any], tuple[Product, float] | None]:
    """And the product that was raised to the smallest share of its mean, with that share."""
    means = (holdings / len(holdings)).sum(axis=0)
    if isinstance(floor, Relative):
        if not means.all():
            label = products.labels[int(means.argmin())]
            raise ValueError(f"nobody holds product {label!r}, so a share of its mean is no floor")
        lowest = floor.share * means
    else:
        given = spec.align("floor", by_product("floor", floor, checks.POSITIVE), axes)
        lowest = products.expand("floor", given, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.where((holdings < lowest).any(axis=0), lowest / means, np.inf)
    deepest = products.labels[int(shares.argmin())], float(shares.min())
    return np.maximum(holdings, lowest), deepest if deepest[1] < np.inf else None
