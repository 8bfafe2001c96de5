"""Refusals of what Numba would print as nonsense."""

from typing import Any

from numba import types

from .builtins import NOTHING, Plan, builtin, refusal
from .numba_types import Owner


@builtin
def require_printable(printed: Any) -> Plan:
    if isinstance(printed, Owner):
        raise refusal(f"a compiled rule cannot print the whole {printed.title}; print its fields")
    return NOTHING


@builtin
def require_formattable(formatted: Any) -> Plan:
    if isinstance(formatted, types.Float | types.Array | Owner):
        raise refusal('compiled code cannot put this into a text; use commas, as in print("x", x)')
    return NOTHING
