"""A column by agent, in one of the few types that files and rules can hold."""

from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

_EXACT = 2**53  # float64 holds all whole numbers below this


def is_gap(item: Any) -> bool:
    return item is None or str(item) in ("nan", "NaN", "<NA>", "NaT")


def _is_whole(item: Any) -> bool:
    return not isinstance(item, bool) and isinstance(item, Integral)


def plain_column(values: Any) -> NDArray[Any]:
    """Booleans, whole or real numbers, dates or text. A missing number is NaN, and missing text
    is "". Whole numbers keep every digit, as text if nothing else will do."""
    is_nullable = getattr(getattr(values, "dtype", None), "name", "") in ("Int64", "UInt64")
    array = np.asarray(values, object if is_nullable else None)
    if array.dtype.kind in "iu":
        return array.astype(np.int64, copy=False) if array.max(initial=0) < 2**63 else array
    if array.dtype.kind in "fbUMm":
        return array.astype(np.float64, copy=False) if array.dtype.kind == "f" else array
    items = array.ravel().tolist()
    if (kinds := set(map(type, items))) == {str}:
        return array.astype(str)
    if kinds == {int} and max(map(abs, items)) < 2**63:
        return array.astype(np.int64)
    gaps = list(map(is_gap, items))
    present = [item for item, gap in zip(items, gaps, strict=True) if not gap]
    whole = [int(item) for item in present if _is_whole(item)]
    low, high = min(whole, default=0), max(whole, default=0)
    if len(whole) == len(items) and (0 if high >= 2**63 else -(2**63)) <= low and high < 2**64:
        return np.array(whole, np.int64 if high < 2**63 else np.uint64).reshape(array.shape)
    are_numbers = all(isinstance(item, Real | Decimal) for item in present)
    filler, kind = (np.nan, float) if are_numbers and max(high, -low) < _EXACT else ("", str)
    filled = [filler if gap else kind(item) for item, gap in zip(items, gaps, strict=True)]
    return np.array(filled).reshape(array.shape)
