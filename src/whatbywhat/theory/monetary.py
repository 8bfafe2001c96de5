"""Finds the stretch of a run in which one product serves as money."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Floats
from ..history.dataset import new_dataset

if TYPE_CHECKING:
    import xarray as xr


class MonetaryPhase(NamedTuple):
    """A stretch of steps in which one product served as money.

    Attributes
    ----------
    currency : str or int
        The product.
    start, end : int
        The first and the last recorded step of the stretch.
    ends_in_roundoff : bool
        Whether it ended because round-off came to decide the trades.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> history = ww.paper.money(seed=1).run(50)
    >>> phase = ww.theory.monetary_phase(history)
    >>> phase.currency, phase.end
    ('k', 50)
    """

    currency: str | int
    start: int
    end: int
    ends_in_roundoff: bool


def monetary_phase(
    history: "xr.Dataset", *, threshold: float = 0.95, window: int = 5, significance: float = 0.05
) -> Any:
    """Find the longest stretch in which one product is in nearly all barters.

    A stretch that starts in round-off does not count, nor one in which two products tie, as they
    always do where there are only two.

    Parameters
    ----------
    history : xarray.Dataset
        A run's history, or a sweep's result.
    threshold : float
        The least share of the barters that the product must be in.
    window : int
        Shares are pooled over this many recorded steps, so that one unlucky step does not end a
        phase.
    significance : float
        The chance of so long a stretch must be below this. With 1 there is no such test.

    Returns
    -------
    MonetaryPhase, None or xarray.Dataset
        The phase, if there is one. For a sweep, it is a Dataset with ``has_phase`` and the fields
        of `MonetaryPhase` by run.

    Notes
    -----
    Agents move in step, so the test of chance counts steps, not barters. If one of P products
    reaches the threshold in a step with a chance of at most q, a stretch of L among T steps has a
    chance of at most P (T - L + 1) q^L. If no product is special, q is 2 / (P threshold). It is
    less if the product's share stays far from the threshold outside the stretch: Cantelli's
    inequality then bounds the chance for each window.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> history = ww.paper.money(seed=1).run(50)
    >>> ww.theory.monetary_phase(history).currency
    'k'
    """
    threshold = checks.number("threshold", threshold, checks.Range(0, 1 + 1e-15, "in (0, 1]"))
    window = checks.integer("window", window, 1)
    significance = checks.number("significance", significance, checks.UP_TO_ONE)
    shares = history["trade_share"]
    if not {"step", "product"} <= set(shares.dims):
        raise ValueError("history must keep its step and product dimensions; select with lists")
    axes = [dim for dim in shares.dims if dim not in ("step", "product")]
    by_product, trades, roundoff = (
        history[name].transpose(*axes, "step", ...).values
        for name in ("trade_share", "trades", "roundoff_share")
    )
    steps, products = history["step"].values, history["product"].values.tolist()
    test = threshold, window, significance
    phases = [
        _phase_of(by_product[run], trades[run], roundoff[run], steps, products, *test)
        for run in np.ndindex(trades.shape[:-1])
    ]
    if not axes:
        return phases[0]
    absent = MonetaryPhase("" if isinstance(products[0], str) else -1, -1, -1, False)
    columns = dict(
        zip(MonetaryPhase._fields, zip(*(p or absent for p in phases), strict=True), strict=True)
    )
    columns["has_phase"] = tuple(phase is not None for phase in phases)
    variables = {
        name: (axes, np.reshape(values, trades.shape[:-1])) for name, values in columns.items()
    }
    return new_dataset(variables, shares.isel(step=0, product=0, drop=True).coords)


def _phase_of(
    shares: Floats,
    trades: Floats,
    roundoff: Floats,
    steps: Any,
    products: list[Any],
    threshold: float,
    window: int,
    significance: float,
) -> MonetaryPhase | None:
    """NaN marks the steps and products that a run of a sweep lacks."""
    ran, count = ~np.isnan(trades), np.count_nonzero(~np.isnan(shares).all(axis=0))
    shares, trades, roundoff, steps = (
        np.nan_to_num(shares[ran]),
        trades[ran],
        roundoff[ran],
        steps[ran],
    )
    if len(steps) < window:
        return None
    noisy, counts = roundoff > 0.5, np.rint(shares * trades[:, None])

    def pooled(values: ArrayLike) -> Floats:
        return np.asarray(np.lib.stride_tricks.sliding_window_view(values, window, axis=0).sum(-1))

    ruling = pooled(counts) >= threshold * pooled(trades)[:, None]
    ruling &= ((ruling.sum(axis=1) == 1) & (pooled(trades == 0) == 0))[:, None]
    product, edges = np.nonzero(np.diff(ruling.T, prepend=False, append=False))
    # Each stretch of windows begins at one edge, and stops before the next.
    currencies, begins, stops = product[::2], edges[::2], edges[1::2]
    lengths = (stops - begins) * (pooled(noisy)[begins] == 0)
    if not lengths.any():
        return None
    longest = int(lengths.argmax())
    last_window = stops[longest] - 1
    end = last_window + window - 1
    length = end + 1 - begins[longest]
    is_outside = (trades > 0) & ~noisy
    is_outside[begins[longest] : end + 1] = False
    usual, by_chance = shares[is_outside, currencies[longest]], min(1.0, 2 / (count * threshold))
    if len(usual) >= window and (gap := threshold - usual.mean()) > 0:
        by_chance = min(by_chance, (usual.var() / (usual.var() + gap**2)) ** (1 / window))
    if significance < 1 and count * (len(steps) - length + 1) * by_chance**length >= significance:
        return None
    return MonetaryPhase(
        currency=products[currencies[longest]],
        start=int(steps[begins[longest]]),
        end=int(steps[end]),
        ends_in_roundoff=bool(noisy[end : end + 1 + window].any()),
    )
