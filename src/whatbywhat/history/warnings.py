"""What recorded entries may have to warn of. Each check returns its warning, or None."""

import numpy as np

from .schema import Segment

GINI_OF = "Gini coefficient of "  # how the long name of such a variable begins


class RoundoffWarning(RuntimeWarning):
    """Agents agree to the last digits of float64, so rounding picks which products they swap.

    Examples
    --------
    >>> import warnings
    >>> import whatbywhat as ww
    >>> with warnings.catch_warnings(action="ignore", category=ww.RoundoffWarning):
    ...     history = ww.paper.money(seed=1).run(1000)
    >>> float(history.roundoff_share[-1]) > 0.5
    True
    """


class ValuationWarning(RuntimeWarning):
    """A measure uses the fundamental prices, although the agents' own stay far from them.

    Examples
    --------
    >>> import warnings
    >>> import whatbywhat as ww
    >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CobbDouglas([9, 1]))
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     history = ww.Economy(pair, [ww.Barter()]).run(20, record=["inequality"])
    >>> ww.ValuationWarning in [one.category for one in caught]
    True
    """


def _roundoff(segment: Segment) -> Warning | None:
    found = [
        c for c in segment.schema.columns("roundoff_share") if segment.schema.labels("product")
    ]
    if not found or not (noisy := segment.entries[..., found[0].start] > 0.5).any():
        return None
    return RoundoffWarning(
        f"by step {int(segment.steps[noisy].min())} most barters are decided by round-off: agents "
        "agree to the precision of float64, so which products they swap is noise "
        "(see roundoff_share)"
    )


def _overflow(segment: Segment) -> Warning | None:
    for place in segment.schema.places:
        if "market" in place.variable.dims and np.isinf(segment.entries[..., place.columns]).any():
            return RuntimeWarning(
                "the market has outgrown float64, so closing_price or the maker's accounts are "
                "infinite; the run is sound, and log_closing_price stays finite"
            )
    return None


def _no_gini(segment: Segment) -> Warning | None:
    for place in segment.schema.places:
        if place.variable.long_name.startswith(GINI_OF):
            steps = segment.steps[np.isnan(segment.entries[..., place.columns]).any(axis=-1)]
            if len(steps := steps[~np.isnan(steps)]):  # a sweep's failed runs have none
                return RuntimeWarning(
                    f"{place.variable.name} is NaN at step {int(steps.min())}, as the total is not "
                    "positive there, and so has no shares; look at the quantiles instead"
                )
    return None


def arithmetic_warnings(segment: Segment) -> list[Warning]:
    return [warning for check in (_roundoff, _overflow, _no_gini) if (warning := check(segment))]
