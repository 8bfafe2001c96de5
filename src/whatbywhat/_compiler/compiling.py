"""From a function to machine code, once in each process."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock

from .._core import engine
from . import blocks, lanes, machine_code
from .capture import Capture
from .front_end import Translation, translate
from .interface import Interface, Usage
from .lanes import Column

_MOST_KEPT = 256


class Program(NamedTuple):
    """It has only its usage, if that says that a field must be widened."""

    usage: Usage
    access: dict[Column, str]  # "", "read" or "write", in the order of the table of addresses
    address: int = 0
    work_rows: int = 0
    slow_loop: str = ""  # why it is not vectorised, if it is not
    most_trades: int = 0  # of a pair
    owners: Any = None  # of its code


_programs: dict[Any, Program] = {}


def program_of(capture: Capture, interface: Interface, title: str) -> Program:
    key = capture.key, interface
    with global_compiler_lock:  # LLVM is not safe to use from two threads
        if key not in _programs:
            if len(_programs) == _MOST_KEPT:
                del _programs[next(iter(_programs))]
            translation = translate(capture, interface, title)
            is_whole = bool(translation.code)
            _programs[key] = (
                _built(translation, interface) if is_whole else Program(translation.usage, {})
            )
        return _programs[key]


def _built(translation: Translation, interface: Interface) -> Program:
    machine, inner, outer = machine_code.target(), ir.Module(), ir.Module()
    lanes.write_loop(inner, interface, translation)
    loop = machine_code.linked(inner, translation.code, lanes.NAME, machine)
    # The first round unrolls the function's loops, which lets its frames become registers.
    machine_code.optimise(loop, machine, vectorise=False)
    machine_code.optimise(loop, machine, vectorise=True)
    accesses = machine_code.access_of_arguments(loop, lanes.NAME)[1:]
    shared = [name for name, access in zip(lanes.SHARED, accesses, strict=False) if access]
    access = {
        column: max(own, key=("", "read", "write").index)
        for column, own in lanes.by_column(lanes.columns_of(translation), accesses).items()
    }
    code = str(loop)
    slow_loop, loop = lanes.why_not_vectorised(code), machine_code.without_masked_stores(code)

    rows = blocks.write_function(outer, interface, access, shared)
    around = machine_code.parsed(outer, machine)
    machine_code.optimise(around, machine, vectorise=True)
    address, owner = machine_code.loaded([loop, around], blocks.NAME, machine)
    most = engine.MOST_TRADES if "later_trades" in shared else int("first_trades" in shared)
    owners = owner, translation
    return Program(translation.usage, access, address, rows, slow_loop, most, owners)
