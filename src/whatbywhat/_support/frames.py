"""Frames of Polars and Arrow, which are read as those of pandas are."""

from typing import Any


def is_foreign_frame(value: Any) -> bool:
    return hasattr(type(value), "collect_schema") or hasattr(type(value), "column_names")


def as_pandas(value: Any) -> Any:
    """Anything but such a frame comes back as it is. Polars' own conversion would need Arrow."""
    if not is_foreign_frame(value):
        return value
    import pandas as pd

    frame = value.collect() if hasattr(type(value), "collect") else value
    is_arrow = hasattr(type(frame), "column_names")
    columns = {}
    for name in frame.column_names if is_arrow else frame.columns:
        column = frame[name]
        kind = str(column.type if is_arrow else column.dtype).lower()
        if kind.startswith(("categorical", "enum", "dictionary")):
            columns[name] = pd.Categorical(column.to_pylist() if is_arrow else column.to_list())
        elif "int" in kind and (column.null_count if is_arrow else column.null_count()):
            items = column.to_pylist() if is_arrow else column.to_list()
            columns[name] = pd.array(items, "UInt64" if "uint" in kind else "Int64")
        else:
            columns[name] = column.to_numpy(**{"zero_copy_only": False} if is_arrow else {})
    return pd.DataFrame(columns)
