"""What the columns of a DataFrame of agents mean. They are those of a CSV table."""

import re
from typing import Any

import numpy as np

from .._files.agent_table import NU_LABELS, AgentTable
from .._files.naming_columns import is_id_label
from .._support import checks
from .._support.labels import is_default, labels_of

_PRICE = re.compile(r"price[ _-]+(.+)", re.IGNORECASE)


def read_frame(frame: Any, products: Any) -> AgentTable:
    if not hasattr(frame, "iloc") or frame.ndim != 2:
        raise TypeError(f"frame must be a pandas DataFrame, not {checks.brief(frame)}")
    if not frame.columns.is_unique:
        raise ValueError(
            f"frame has the column {frame.columns[frame.columns.duplicated()][0]!r} twice"
        )
    free = {str(label): label for label in frame.columns}
    priced = {found[1]: found[0] for found in map(_PRICE.fullmatch, free) if found}
    if products is not None:
        wanted = [str(label) for label in checks.listed("products", products, "columns' names")]
    elif len(priced) > 1 and priced.keys() <= free.keys() and _prices_first(frame, priced):
        wanted = [label for label in free if label in priced]
    else:
        wanted = [label for label in free if _could_be_product(frame[free[label]], label)]
    for label in wanted:
        if label not in free:
            raise ValueError(f"frame has no column {label!r}; {checks.nearest(label, free)}")
    columns = [free.pop(label) for label in dict.fromkeys(wanted)]
    if len(columns) < 2:
        raise ValueError("frame needs a column for each of at least two products")
    nu = next((free.pop(label) for label in list(free) if label.lower() in NU_LABELS), None)
    prices = None
    if priced.keys() & set(wanted):
        if lacking := [label for label in wanted[1:] if label not in priced]:
            raise ValueError(f"other products have prices, so frame needs price_{lacking[0]} too")
        each = (
            _numbers(frame, free.pop(priced[p])) if p in priced else np.ones(len(frame))
            for p in wanted
        )
        prices = np.column_stack(list(each))
    index = (
        (labels_of(frame) or [()])[0] if frame.index.nlevels == 1 else list(map(str, frame.index))
    )
    names = None if is_default(index) else list(index)
    if names is not None and set(map(type, names)) != {int}:
        names = list(map(str, names))
    return AgentTable(
        products=tuple(columns) if columns == list(range(len(columns))) else tuple(wanted),
        inventories=np.column_stack([_numbers(frame, column) for column in columns]),
        prices=prices,
        nu=None if nu is None else _numbers(frame, nu),
        namings=[] if names is None else [names],
        extras={},
        attributes={label: frame[column].to_numpy() for label, column in free.items()},
    )


def _prices_first(frame: Any, priced: dict[str, str]) -> bool:
    """As `to_dataframe` writes it. Numbers without a price are then no products."""
    first = next((c for c in frame.columns if _could_be_product(frame[c], str(c))), None)
    return str(first) in priced


def _could_be_product(column: Any, label: str) -> bool:
    is_other = label.lower() in NU_LABELS or _PRICE.fullmatch(label) or is_id_label(label)
    return column.dtype.kind in "iuf" and not is_other


def _numbers(frame: Any, column: Any) -> checks.Floats:
    try:
        return np.asarray(frame[column].to_numpy(np.float64, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise ValueError(f"frame's column {column!r} must hold numbers: {error}") from None
