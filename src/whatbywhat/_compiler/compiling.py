"""From a function to machine code, once in each process."""

from typing import Any, NamedTuple

from llvmlite import ir

from .._core import engine
from . import blocks, lanes, machine_code
from .capture import Capture
from .front_end import Translation, translate
from .interface import Interface, Usage
from .lanes import Column
from .numba_internals import global_compiler_lock
from .values import MOST_UNROLLED

_MOST_KEPT = 256
_AGENTS_WORTH_A_VERSION = 10_000


class Program(NamedTuple):
    """It has only its usage, if that says that a field must be widened."""

    usage: Usage
    access: dict[Column, str]  # "", "read" or "write", in the order of the table of addresses
    address: int = 0
    work_rows: int = 0
    slow_loop: str = ""  # why it is not vectorised, if it is not
    most_trades: int = 0  # of a pair
    owners: Any = None  # of its code


class _Versions:
    """A function's loops for particular lengths of its parameters, and one for any lengths.

    Known lengths make a loop quicker, above all if they are short. So those that it first meets get
    a loop of their own, and other short ones do among enough agents to repay that.
    """

    def __init__(self, translation: Translation, interface: Interface) -> None:
        self._translation, self._interface = translation, interface
        self._programs: dict[Any, Program] = {}  # by the lengths that are compiled in

    def program(self, lengths: dict[str, int], agents: int) -> Program:
        usage = self._translation.usage
        if not self._translation.code.text:
            return Program(usage, {})
        used = tuple(one for one in lengths.items() if one[0] in usage.used["world"])
        if not self._programs:
            self._version(())
        elif used not in self._programs:
            is_worth = agents >= _AGENTS_WORTH_A_VERSION
            used = tuple(one for one in used if is_worth and one[1] <= MOST_UNROLLED)
        return self._version(used)

    def _version(self, lengths: tuple[tuple[str, int], ...]) -> Program:
        if lengths not in self._programs:
            self._programs[lengths] = _built(self._translation, self._interface, dict(lengths))
        return self._programs[lengths]


_functions: dict[Any, _Versions] = {}


def program_of(
    capture: Capture, interface: Interface, title: str, lengths: dict[str, int], agents: int
) -> Program:
    """`lengths` are the values of the fields that hold the parameters' shapes."""
    key = capture.key, interface
    with global_compiler_lock:  # LLVM is not safe to use from two threads
        if key not in _functions:
            if len(_functions) == _MOST_KEPT:
                del _functions[next(iter(_functions))]
            _functions[key] = _Versions(translate(capture, interface, title), interface)
        return _functions[key].program(lengths, agents)


def _built(translation: Translation, interface: Interface, lengths: dict[str, int]) -> Program:
    machine, inner, outer = machine_code.target(), ir.Module(), ir.Module()
    lanes.write_loop(inner, interface, translation, lengths)
    loop = machine_code.linked(inner, translation.code.text, lanes.NAME, machine)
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
    most = engine.MOST_TRADES if "later_trades" in shared else int(translation.usage.trades)
    owners = owner, translation
    return Program(translation.usage, access, address, rows, slow_loop, most, owners)
