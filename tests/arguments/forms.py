"""The ordinary types in which a user may hold a number, a column or a table."""

import array
from collections import deque
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from support import UNDER_WINE
from support import polars as pl

NUMPY_TYPES = ("?", "i1", "u1", "i2", "u4", "i8", "u8", "f2", "f4", "g", ">f8", ">i4")
PANDAS_TYPES = {
    "boolean": "?",
    "Int8": "i1",
    "UInt64": "u8",
    "Float32": "f4",
    "Float64": "f8",
    "bool[pyarrow]": "?",
    "int16[pyarrow]": "i2",
    "double[pyarrow]": "f8",
    "category": "i8",
    "object": "f8",
}
POLARS_TYPES = {"Boolean": "?", "UInt8": "u1", "Int128": "i8", "Float32": "f4"}


def fits(plain, dtype):
    with np.errstate(invalid="ignore", over="ignore"):
        return np.array_equal(np.array(plain).astype(dtype), plain)


def forms_of(plain):
    """Each form by its name. Only those that hold the numbers exactly are among them."""
    given = np.array(plain)
    forms = {
        f"NumPy {dtype}": given.astype(dtype)[()] for dtype in NUMPY_TYPES if fits(given, dtype)
    }
    forms["masked array"] = np.ma.array(given)
    forms["DataArray"] = xr.DataArray(given)
    forms["Decimal"] = np.vectorize(Decimal, "O")(given.astype(float)).tolist()
    forms["Fraction"] = np.vectorize(Fraction, "O")(given.astype(float)).tolist()
    forms["floats"] = given.astype(float).tolist()
    if fits(given, bool):
        forms["truth values"] = given.astype(bool).tolist()
    further = {0: of_a_number, 1: of_a_column, 2: of_a_table}.get(given.ndim)
    return forms | (further(given) if further else {})


def of_a_number(given):
    return {"array without axes": given, "Arrow": pa.scalar(given.item())}


def of_a_column(given):
    items = given.tolist()
    forms = {
        "tuple": tuple(items),
        "deque": deque(items),
        "array.array": array.array("d", items),
        "list of NumPy's scalars": list(given.astype("f4" if given.dtype.kind == "f" else "i2")),
        "view with a stride": np.repeat(given, 2)[::2],
        "mapping": dict(reversed(list(enumerate(items)))),
        "values of a mapping": dict(enumerate(items)).values(),
        "pandas Index": pd.Index(items),
        "pandas array": pd.array(items),
        "pandas sparse": pd.Series(pd.arrays.SparseArray(given)),
        "Arrow": pa.array(items),
        "Arrow in chunks": pa.chunked_array([items[:1], items[1:]]),
    }
    for name, dtype in PANDAS_TYPES.items():
        if fits(given, dtype):
            forms[f"pandas {name}"] = pd.Series(given.astype(dtype), dtype=name)
    for kind, dtype in POLARS_TYPES.items():
        if fits(given, dtype) and not UNDER_WINE:
            forms[f"Polars {kind}"] = pl.Series(given.astype(dtype)).cast(getattr(pl, kind))
    return forms


def of_a_table(given):
    columns = {str(k): column for k, column in enumerate(given.T)}
    forms = {
        "Fortran order": np.asfortranarray(given),
        "list of rows": list(given),
        "Arrow": pa.table(columns),
    }
    if not UNDER_WINE:
        forms["Polars"], forms["Polars, lazy"] = pl.DataFrame(columns), pl.LazyFrame(columns)
        forms["Polars arrays"] = pl.Series(given)
    for name, dtype in PANDAS_TYPES.items():
        if fits(given, dtype):
            forms[f"pandas {name}"] = pd.DataFrame(given.astype(dtype)).astype(name)
    return forms


def forms_with_a_gap(plain):
    """The last number is missing, in each library's way."""
    given = np.array(plain)
    hidden = np.arange(given.size).reshape(given.shape) == given.size - 1
    forms = {"masked array": np.ma.array(given, mask=hidden)}
    if given.ndim == 1:
        items = [*given[:-1].tolist(), None]
        forms |= {
            "list": items,
            "list of masked items": list(forms["masked array"]),
            "pandas nullable": pd.Series(pd.array(items)),
            "pandas Arrow": pd.Series(pd.arrays.ArrowExtensionArray(pa.array(items))),
            "pandas category": pd.Series(pd.Categorical(items)),
            "Arrow": pa.array(items),
        }
        if not UNDER_WINE:
            forms["Polars"] = pl.Series(items)
    if given.ndim == 2:
        forms["pandas nullable"] = pd.DataFrame(given).convert_dtypes().mask(hidden)
    return forms
