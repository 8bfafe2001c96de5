"""What recorded entries may have to warn of. Each check returns its warning, or None."""

import numpy as np

from .schema import Segment


class RoundoffWarning(RuntimeWarning):
    """Agents agree to the last digits of float64, so rounding picks which products they swap."""


def _roundoff(segment: Segment) -> Warning | None:
    (columns,) = segment.schema.columns("roundoff_share")
    noisy = segment.entries[..., columns.start] > 0.5
    if not noisy.any():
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


def arithmetic_warnings(segment: Segment) -> list[Warning]:
    return [warning for check in (_roundoff, _overflow) if (warning := check(segment))]
