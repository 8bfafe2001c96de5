"""Checks of what this package assumes of Numba's private parts.

They compile a little, so they run only for a release of Numba that is newer than those tested.
"""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding
from llvmlite import ir as llvm
from numba import types

from . import machine_code
from . import numba_internals as internals
from .capture import Capture
from .front_end import translate
from .interface import ANY_LENGTH, Field, Interface
from .numba_internals import Stages, code_of, compiling, ir, jit_with

# What rewriting.py has been written for. Another kind of node might bypass its checks.
_STATEMENTS = """Assign Branch Del DelAttr DelItem DynamicRaise DynamicTryRaise EnterWith Jump
    PopBlock Print Raise Return SetAttr SetItem StaticRaise StaticSetItem StaticTryRaise StoreMap
    Terminator TryRaise"""
_EXPRESSIONS = """binop build_list build_map build_set build_tuple call cast dummy exhaust_iter
    getattr getitem getiter inplace_binop iternext make_function null pair_first pair_second phi
    static_getitem typed_getitem unary undef"""
_LINE = 7


class _Noting(Stages):
    def __init__(self, seen: list[str]) -> None:
        self._seen = seen

    def before_typing(self, function: Any) -> None:
        self._seen.append("before typing")

    def after_typing(self, function: Any, variable_types: dict[str, Any]) -> None:
        self._seen.append("after typing")

    def before_statement(self, lowerer: Any, statement: Any) -> int:
        self._seen.append("statement")
        return _LINE

    def after_lowering(self, module: Any) -> None:
        self._seen.append("after lowering")


def _code(function: Any, seen: list[str] | None = None) -> internals.Code:
    with compiling():
        stages = _Noting([] if seen is None else seen)
        return code_of(jit_with(lambda: stages, function), (types.int64,))


def _call(function: Any, argument: int) -> tuple[int, Any]:
    """Load and call it as the loops do, and return its status and its result or exception."""
    code, machine = _code(function), machine_code.target()
    module = machine_code.linked(llvm.Module(), code.text, code.entry, machine)
    address, _owner = machine_code.loaded([module], code.entry, machine)
    result, exception = ctypes.c_int64(), ctypes.c_uint64()
    kind = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
    status = kind(address)(ctypes.byref(result), ctypes.byref(exception), argument)
    return status, internals.exception_at(exception.value) if status > 0 else result.value


def _raises(function: Any, argument: int, kind: type[Exception], *arguments: Any) -> bool:
    status, outcome = _call(function, argument)
    if status <= 0:
        return False
    error, line = outcome
    return type(error) is kind and line == _LINE and error.args == (arguments or error.args)


def knows_all_nodes() -> bool:
    """Its reading of a function has only the kinds of statement and expression that are known."""
    classes = (one for one in vars(ir).values() if isinstance(one, type) and one is not ir.Stmt)
    statements = {one.__name__ for one in classes if issubclass(one, ir.Stmt)}
    expressions = {name for name, one in vars(ir.Expr).items() if isinstance(one, classmethod)}
    return statements <= set(_STATEMENTS.split()) and expressions <= set(_EXPRESSIONS.split())


def runs_the_stages() -> bool:
    """It lets this package act before and after typing and during lowering, in that order."""
    seen: list[str] = []
    _code(lambda n: n + 1, seen)
    return list(dict.fromkeys(seen)) == [
        "before typing",
        "after typing",
        "statement",
        "after lowering",
    ]


def returns_by_its_convention() -> bool:
    """A compiled function takes the addresses of its result and exception, and returns a status."""
    returned_nothing = _call(lambda n: None, 0)[0] in (internals.RETURNED, internals.RETURNED_NONE)
    return returned_nothing and _call(lambda n: n + 1, 41) == (internals.RETURNED, 42)


def describes_exceptions() -> bool:
    """An exception's class, arguments and line can be read, whether they are constant or not."""

    def fail(n: int) -> None:
        if n:
            raise KeyError("number", n)
        raise ValueError("zero")

    return _raises(fail, 0, ValueError, "zero") and _raises(fail, 5, KeyError, "number", 5)


def checks_indices_and_divisors() -> bool:
    """An index that is out of range and a division by zero raise Python's errors."""
    return _raises(lambda n: np.zeros(3, np.int64)[n], 3, IndexError) and _raises(
        lambda n: int(1.0 / n), 0, ZeroDivisionError
    )


def names_what_is_replaced() -> bool:
    """Its code calls exp and its own random numbers by the names that are looked for."""
    calls_exp = machine_code.SYSTEMS.search(_code(lambda n: math.exp(n)).text)
    return bool(calls_exp) and _code(lambda n: np.random.random()).draws_from_numba


def reports_what_is_used() -> bool:
    """The types of `agent` and `world` learn of each field that is read or assigned."""

    def rule(agent: Any, world: Any) -> None:
        agent.money = world.wages[agent.job]

    agent = Field("money", "f", (), True, True), Field("job", "i", (), True, True)
    world = (Field("wages", "f", (ANY_LENGTH,), is_array=True),)
    usage = translate(Capture(rule), Interface("agent", (), agent, world, None, ()), "it").usage
    is_used = usage.used["agent"] == {"money", "job"} and "wages" in usage.used["world"]
    return is_used and usage.assigned["agent"] == {"money"}


def tells_reads_from_writes() -> bool:
    """Its LLVM says which pointers a function reads and writes, and has the runtime's release."""
    module = binding.parse_assembly(
        "define void @f(ptr %idle, ptr %in, ptr %out) {\n"
        "%x = load i64, ptr %in\nstore i64 %x, ptr %out\nret void }"
    )
    machine_code.optimise(module, machine_code.target(), vectorise=False)
    access = machine_code.access_of_arguments(module, "f")
    return access == ["", "read", "write"] and "@NRT_decref(" in internals.runtime_code()


ASSUMPTIONS: tuple[Callable[[], bool], ...] = (
    knows_all_nodes,
    runs_the_stages,
    returns_by_its_convention,
    describes_exceptions,
    checks_indices_and_divisors,
    names_what_is_replaced,
    reports_what_is_used,
    tells_reads_from_writes,
)


def first_broken() -> str:
    """Return the first assumption that does not hold, or "" if all do."""
    for holds in ASSUMPTIONS:
        try:
            if not holds():
                return str(holds.__doc__)
        except Exception as error:
            return f"{holds.__doc__} ({type(error).__name__}: {error})"
    return ""
