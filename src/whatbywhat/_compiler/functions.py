"""Checks of a function and its parameters, which need no compiler."""

import keyword
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support import checks
from .._support.references import Labelled
from .._support.spec import signature_of
from .interface import Line

_TAKEN = ("step", "mean", "uniform", "normal")
WORLD_NAMES = (*_TAKEN, "agents", "closing_price", "integer", "trade")  # parameters may hide these


def checked_function(function: Any, *arguments: str) -> Any:
    plain = getattr(checks.function("function", function), "py_func", function)
    expected = f"a function defined as def name({', '.join(arguments)})"
    if not isinstance(plain, types.FunctionType):
        raise TypeError(f"function must be {expected}, not {checks.brief(function)}")
    code = plain.__code__
    if code.co_argcount == len(arguments) and not (code.co_kwonlyargcount or vars(plain)):
        return function  # as it usually is, which saves a sweep's runs the slow way
    try:
        signature_of(plain).bind(*arguments)
    except TypeError:
        raise TypeError(f"{plain.__name__} must be {expected}") from None
    return function


def checked_parameters(parameters: Any) -> dict[str, Any] | None:
    if parameters is None:
        return None
    checks.instance("parameters", parameters, Mapping, "a mapping such as {'rate': 0.1}")
    checked = {}
    for name, value in parameters.items():
        array = world_numbers("a parameter", name, value)
        axes = ("either",) * max(array.ndim, 2)
        checked[name] = Labelled.like(value, array, axes) if array.ndim else array.item()
    return checked


def world_numbers(what: str, name: Any, value: Any, axes: tuple[str, ...] = ()) -> Any:
    """Return a copy of something that rules read as `world.<name>`. Whole numbers stay whole."""
    is_name = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    if not is_name or name in _TAKEN:
        raise ValueError(f"{name!r} cannot name {what}; call it otherwise")
    if type(value) in (bool, int, float, np.float64) and abs(value) < 2**63:
        return np.array(value)
    place = f"{name!r}, {what},"
    array = checks.real_array(place, value, "biuf")
    reals = np.array(array, float, order="C")
    if axes or array.size:  # without axes of its own it may have any shape
        axes = axes or ("row", "column") + ("layer",) * (array.ndim - 2)
        checks.floats(place, reals, checks.FINITE, axes)
    if array.dtype.kind == "f" or int(array.max(initial=0)) >= 2**63:
        return reals
    return np.array(array, bool if array.dtype == bool else np.int64, order="C")


def first_line_of(function: Any) -> Line:
    code = getattr(function, "py_func", function).__code__
    return Line(code.co_filename, code.co_firstlineno)
