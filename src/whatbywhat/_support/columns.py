"""A column by agent, in one of the few types that files and rules can hold."""

from collections.abc import Mapping, Set, ValuesView
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .frames import as_pandas

_EXACT = 2**53  # float64 holds all whole numbers below this


def is_gap(item: Any) -> bool:
    """Say whether an item is None, NaN, or another library's mark for a missing value."""
    if isinstance(item, str):
        return False
    return item is None or str(item) in ("nan", "NaN", "<NA>", "NaT", "--")


def gaps_in(column: NDArray[Any]) -> NDArray[np.bool_]:
    """Return where a plain column has no value."""
    if column.dtype.kind in "fMm":
        return np.asarray(np.isnan(column))
    return np.asarray(column == "") if column.dtype.kind == "U" else np.zeros(column.shape, bool)


def has_no_order(values: Any) -> bool:
    """Say whether NumPy would take a collection for one object, as it does a set or a mapping."""
    return isinstance(values, Mapping | Set)


def as_float64(array: NDArray[Any]) -> NDArray[np.float64]:
    """On Windows and on ARM Macs a long double has 64 bits too, and NumPy would leave it one."""
    return array.astype(np.float64, copy=False).view(np.float64)


def plain_column(values: Any) -> NDArray[Any]:
    """Return truth values, whole or real numbers, dates or text.

    A missing number is NaN, and missing text is "". Whole numbers keep every digit, as text if
    nothing else will do. Items that are lists of equally many numbers become the rows of a table.
    """
    array = _with_every_digit(as_pandas(values))
    if array.dtype.kind in "iu":
        fits = array.max(initial=0) < 2**63
        return array.astype(np.int64 if fits else np.uint64, copy=False)
    if array.dtype.kind == "f":
        return as_float64(array)
    if array.dtype.kind in "bUMm":
        return array
    items = array.ravel().tolist()
    if array.ndim == 1 and _are_rows(items):
        rows = plain_column(np.array([list(row) for row in items], object))
        if rows.dtype.kind in "bif" and rows.ndim == 2:
            return rows
    return _of_objects(items).reshape(array.shape)


def _with_every_digit(values: Any) -> NDArray[Any]:
    """NumPy and pandas turn whole numbers with a gap into reals, and drop a mask."""
    if isinstance(values, np.ndarray):
        if hasattr(values, "mask") and np.ma.is_masked(values):
            if values.dtype.kind in "Mm":
                return np.asarray(np.ma.filled(values, values.dtype.type("NaT")))
            return np.array(values.tolist(), object)  # with None for what is masked
        return np.asarray(values)
    if isinstance(values, list | tuple):
        array = np.asarray(values)
        is_rounded = array.dtype.kind == "f" and (np.abs(array) >= np.float64(_EXACT)).any()
        return np.array(values, object) if is_rounded or array.dtype.kind == "U" else array
    kind: Any = getattr(values, "dtype", None)
    is_extension = kind is not None and not isinstance(kind, np.dtype) and hasattr(values, "isna")
    if is_extension and getattr(getattr(kind, "categories", None), "dtype", kind).kind in "iu":
        return np.asarray(values.astype(object) if np.any(values.isna()) else values)
    return np.asarray(list(values) if isinstance(values, ValuesView) else values)


def _are_rows(items: list[Any]) -> bool:
    if not items or not all(isinstance(item, list | tuple | np.ndarray) for item in items):
        return False
    return all(np.iterable(item) for item in items) and len(set(map(len, items))) == 1


def _of_objects(items: list[Any]) -> NDArray[Any]:
    kinds = set(map(type, items))
    if kinds == {str}:
        return np.array(items)
    if kinds and kinds <= {bool, np.bool_}:
        return np.array(items, bool)
    if kinds == {int} and max(map(abs, items)) < 2**63:
        return np.array(items, np.int64)
    gaps = list(map(is_gap, items))
    present = [item for item, gap in zip(items, gaps, strict=True) if not gap]
    whole = [int(item) for item in present if isinstance(item, Integral)]
    low, high = min(whole, default=0), max(whole, default=0)
    if len(whole) == len(items) and (0 if high >= 2**63 else -(2**63)) <= low and high < 2**64:
        return np.array(whole, np.int64 if high < 2**63 else np.uint64)
    from decimal import Decimal  # slow to import

    are_numbers = all(isinstance(item, Real | Decimal | np.bool_) for item in present)
    # Beside a fraction, a large whole number is an amount, and not a code.
    are_codes = len(whole) == len(present) and max(high, -low) >= _EXACT
    filler, kind = (np.nan, float) if are_numbers and not are_codes else ("", str)
    return np.array([filler if gap else kind(item) for item, gap in zip(items, gaps, strict=True)])
