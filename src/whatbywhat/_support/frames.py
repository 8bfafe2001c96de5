"""Frames, columns and numbers of Polars and Arrow, which are read as those of pandas are."""

from typing import Any

import numpy as np

_COMMON = {float, int, list, tuple, np.ndarray}
_CATEGORIES = ("categorical", "enum", "dictionary")
_NESTED = ("array", "list", "large_list", "fixed_size_list", "struct", "map")


def as_pandas(value: Any) -> Any:
    """Convert what belongs to Polars or Arrow, and return anything else as it is.

    Polars' own conversion would need Arrow to be installed.
    """
    kind = type(value)
    if kind in _COMMON:  # a sweep of small economies asks this for every argument of every run
        return value
    if hasattr(kind, "collect_schema") or hasattr(kind, "column_names"):
        return _frame(value)
    if hasattr(kind, "null_count"):
        return _column(value)
    return value.as_py() if hasattr(kind, "as_py") else value


def _frame(frame: Any) -> Any:
    import pandas as pd

    if hasattr(type(frame), "collect"):
        frame = frame.collect()
    names = frame.column_names if hasattr(type(frame), "column_names") else frame.columns
    return pd.DataFrame({name: _column(frame[name]) for name in names})


def _column(column: Any) -> Any:
    """Return an array of one dimension. Whole numbers keep every digit, even beside a gap."""
    is_arrow = hasattr(type(column), "to_pylist")
    kind = str(column.type if is_arrow else column.dtype).lower()
    items = column.to_pylist if is_arrow else column.to_list
    has_gaps = column.null_count if is_arrow else column.null_count()
    is_whole = kind.startswith(("int", "uint"))
    if kind.startswith(_CATEGORIES):
        import pandas as pd

        return pd.Categorical(items())
    if is_whole and has_gaps and not kind.endswith("128"):
        import pandas as pd

        return pd.array(items(), "UInt64" if kind.startswith("u") else "Int64")
    if is_whole and kind.endswith("128") and not has_gaps and max(map(abs, items())) < 2**63:
        return np.array(items(), np.int64)
    if kind.startswith(_NESTED) or kind.endswith("int128"):
        return np.fromiter(items(), object, len(column))
    return column.to_numpy(zero_copy_only=False) if is_arrow else column.to_numpy()
