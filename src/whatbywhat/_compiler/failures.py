"""The error for what a compiled function noted as it failed."""

import ctypes
import linecache
import pickle
import struct
from pathlib import Path

from .._bridge.records import Records
from .._core import engine
from .._support import checks


def error_of(
    failure: engine.Failure, title: str, records: Records, names: list[str], has_agent: bool
) -> Exception | None:
    """`names` are those of the function's columns."""
    if not failure.fault:
        return None
    who, value = records.describe_agent(failure.agent), failure.value
    if failure.fault == engine.Fault.RAISED and failure.partner >= 0:
        who += f" with {records.describe_agent(failure.partner)}"
    place = f"{title} at step {failure.step}" + (f", for {who}," if has_agent else "")
    if failure.fault == engine.Fault.RAISED:
        cause, line = _exception_at(struct.unpack("Q", struct.pack("d", value))[0])
        error = RuntimeError(f"{place} raised {type(cause).__name__}: {cause}{line}")
        error.__cause__ = cause
        return error
    if failure.fault == engine.Fault.BAD_RESULT:
        return ValueError(f"{place} returned {value}, which is not finite")
    if failure.fault == engine.Fault.BAD_ATTRIBUTE:
        return ValueError(f"{place} set {names[failure.column]} to {value}, which is not finite")
    what = "holding" if failure.fault == engine.Fault.BAD_HOLDING else "price"
    why = (
        "too far from the other agents'"
        if checks.POSITIVE.holds(value)
        else "not positive and finite"
    )
    product = records.products.labels[failure.column]
    return ValueError(f"{place} set the {what} of {product!r} to {value}, which is {why}")


class _Raised(ctypes.Structure):
    """How Numba's code describes an exception: it begins with a pickle that Numba compiled in."""

    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


def _exception_at(address: int) -> tuple[BaseException, str]:
    """Return it with the line that raised it, where Numba has kept that."""
    if not address:
        return RuntimeError("an error that Numba does not describe"), ""
    raised = _Raised.from_address(address)
    kind, arguments, origin = pickle.loads(ctypes.string_at(raised.pickled, raised.size))
    # Arguments that are not constants are not in the pickle.
    known = [one if isinstance(one, str | int | float) else "..." for one in arguments]
    error: BaseException = (kind or RuntimeError).__new__(kind or RuntimeError, *known)
    _, file, number = origin or ("", "", 0)
    source = linecache.getline(file, number).strip()
    is_users = source and not any(part in Path(file).parts for part in ("numba", "_compiler"))
    return error, f"\n  {file}, line {number}: {source}" if is_users else ""
