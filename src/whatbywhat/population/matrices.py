"""Between what-by-what matrices, M[i, j] = p[j] / p[i], and the prices that they hold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support import checks
from .._support.checks import Floats
from .._support.products import Products

_BATCH_NUMBERS = 1 << 20


def _covered(opinions: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return opinions[..., :, None] & opinions[..., None, :]


def from_prices(prices: Floats, opinions: NDArray[np.bool_]) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        matrices = prices[..., None, :] / prices[..., :, None]
    if checks.first_outside(matrices, checks.POSITIVE) is not None:
        raise OverflowError("some exchange rates are beyond float64; use population.log_prices")
    if not opinions.all():
        matrices[~_covered(opinions)] = np.nan
    return matrices


def to_prices(
    matrices: NDArray[Any],
    opinions: NDArray[np.bool_],
    fundamental: Floats,
    products: Products,
    tolerance: float,
) -> Floats:
    """Where an agent has no opinion, its prices are the fundamental ones."""
    prices = np.empty(opinions.shape)
    size = max(1, _BATCH_NUMBERS // len(products) ** 2)
    for start in range(0, len(prices), size):
        batch = matrices[start : start + size].astype(np.float64)
        held = opinions[start : start + size]
        where = checks.first_outside(np.where(_covered(held), batch, 1), checks.POSITIVE)
        if where is not None:
            raise ValueError(
                f"matrices must be positive and finite, but {_entry(start, where, products)} "
                f"is {batch[where]}"
            )
        anchor = held.argmax(axis=1)
        implied = batch[np.arange(len(batch)), anchor] * fundamental[anchor, None]
        implied = prices[start : start + size] = np.where(held, implied, fundamental)
        expected = implied[:, None, :] / implied[:, :, None]
        errors = np.where(_covered(held), np.abs(batch / expected - 1), 0)
        where = checks.first_outside(errors, checks.Range(-1, tolerance, ""))
        if where is not None:
            raise ValueError(
                f"matrices must be consistent, M[i, j] = M[i, k] M[k, j], but "
                f"{_entry(start, where, products)} is {batch[where]:.12g} where its other entries "
                f"give {expected[where]:.12g}; correct it, or raise tolerance for rounded data"
            )
    return prices


def _entry(start: int, where: tuple[int, ...], products: Products) -> str:
    agent, i, j = where
    return f"agent {start + agent}'s entry ({products.labels[i]!r}, {products.labels[j]!r})"
