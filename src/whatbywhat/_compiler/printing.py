"""Values as text, where Numba would write nonsense for them."""

from typing import Any

from numba import types

from .builtins import NOTHING, Plan, as_numba_does, builtin, refusal
from .numba_internals import text_of
from .numba_types import Owner


def _require_printable(printed: Any) -> Plan:
    if isinstance(printed, Owner):
        raise refusal(f"a compiled rule cannot print the whole {printed.title}; print its fields")
    return NOTHING


require_printable = builtin(_require_printable)


def _as_text(value: Any) -> Plan:
    _require_printable(value)
    kind = types.unliteral(value)
    if isinstance(kind, types.Integer | types.UnicodeType):
        return as_numba_does(str, kind)
    return types.unicode_type, lambda call: text_of(
        call.context, call.builder, kind, call.argument(0, kind).llvm
    )


as_text = builtin(_as_text)  # for `str`, which f-strings call too


@builtin
def in_message(value: Any) -> Plan:
    """An exception is read long after the arrays among its arguments have gone."""
    if not isinstance(value, types.Number):
        return _as_text(value)
    kind = types.unliteral(value)
    return kind, lambda call: call.argument(0, kind)
