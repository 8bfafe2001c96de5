"""From a function to machine code, once in each process."""

import functools
import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from llvmlite import ir

from .._core import engine
from . import blocks, lanes, machine_code
from .capture import Capture
from .column_use import ColumnUse
from .front_end import Translation, translate
from .interface import IN_TURN, Interface, Usage
from .lanes import Column, Notes
from .numba_internals import global_compiler_lock
from .values import MOST_UNROLLED

_MOST_KEPT = 256
_AGENTS_WORTH_A_VERSION = 10_000


class Program(NamedTuple):
    """It has only its usage, if that says that a field must be widened."""

    usage: Usage
    access: dict[Column, str]  # "", "read" or "write", in the order of the table of addresses
    uses: dict[frozenset[str], ColumnUse]  # by the names of the world's variables
    address: int = 0
    needs: blocks.Needs = blocks.Needs()
    slow_loop: str = ""  # why it is not vectorised, if it is not
    most_trades: int = 0  # of a pair
    owners: Any = None  # of its code
    explainer: Callable[[], int] | None = None  # gives the address of the loop that notes why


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
            return Program(usage, {}, {})
        used = tuple(one for one in lengths.items() if one[0] in usage.used["world"])
        if not self._programs:
            self._version(())
        elif used not in self._programs:
            is_worth = agents >= _AGENTS_WORTH_A_VERSION
            used = tuple(one for one in used if is_worth and one[1] <= MOST_UNROLLED)
        return self._version(used)

    def _version(self, lengths: tuple[tuple[str, int], ...]) -> Program:
        if lengths not in self._programs:
            with _without_collecting():
                self._programs[lengths] = _built(self._translation, self._interface, dict(lengths))
        return self._programs[lengths]


_functions: dict[Any, _Versions] = {}


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Numba makes so many objects that looking for garbage would take a tenth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def program_of(
    capture: Capture, interface: Interface, title: str, lengths: dict[str, int], agents: int
) -> Program:
    """`lengths` are the values of the fields that hold the parameters' shapes."""
    key = capture.key, interface
    with global_compiler_lock:  # LLVM is not safe to use from two threads
        if (versions := _functions.get(key)) is None:
            if len(_functions) == _MOST_KEPT:
                del _functions[next(iter(_functions))]
            with _without_collecting():
                versions = _Versions(translate(capture, interface, title), interface)
            _functions[key] = versions
        return versions.program(lengths, agents)


def _built(translation: Translation, interface: Interface, lengths: dict[str, int]) -> Program:
    machine, owners = machine_code.target(), [translation]

    def loop_with(notes: Notes) -> Any:
        module = ir.Module()
        lanes.write_loop(module, interface, translation, lengths, notes)
        loop = machine_code.linked(module, translation.code.text, lanes.NAME, machine)
        # This first round unrolls the function's loops, which lets its frames become registers.
        machine_code.optimise(loop, machine, vectorise=False)
        return loop

    def address_of(loop: Any, target: Any) -> tuple[int, blocks.Needs]:
        """Return what it needs too. The code's owner takes over the target machine."""
        module = ir.Module()
        needs = blocks.write_function(module, interface, access, shared)
        around = machine_code.parsed(module, target)
        machine_code.optimise(around, target, vectorise=True)
        address, owner = machine_code.loaded([loop, around], blocks.NAME, target)
        owners.append(owner)
        return address, needs

    @functools.cache
    def explainer() -> int:
        with global_compiler_lock:
            loop = loop_with(Notes.WHY_AGAIN)
            return address_of(loop, machine_code.target())[0]

    notes = Notes.WHY if interface.role in IN_TURN else Notes.THAT
    loop = loop_with(notes)
    written = [one for one, how in _access_of(loop, translation)[0].items() if how == "write"]
    if lent := [column.field.name for column in written if column.is_lent]:
        translation.usage.changes.update({name: set() for name in lent})  # as through a slice
        loop = loop_with(notes)
    if notes is Notes.THAT and not lanes.can_run_again(str(loop)):
        loop = loop_with(notes := Notes.WHY)
    slow_loop = ""
    if interface.role != "world":  # which has one lane, and whose own loops Numba has vectorised
        loop, slow_loop = _vectorised(loop, machine, is_interleaved=notes is Notes.THAT)
    access, shared = _access_of(loop, translation)
    address, needs = address_of(machine_code.without_masked_stores(str(loop)), machine)
    most = engine.MOST_TRADES if "later_trades" in shared else int(translation.usage.trades)
    explains = explainer if notes is Notes.THAT else None
    return Program(translation.usage, access, {}, address, needs, slow_loop, most, owners, explains)


def _vectorised(loop: Any, machine: Any, is_interleaved: bool) -> tuple[Any, str]:
    """Return the optimised loop, and why it is not vectorised if it is not."""
    scalar = loop.clone() if is_interleaved else None
    machine_code.optimise(loop, machine, vectorise=True)
    slow_loop = lanes.why_not_vectorised(code := str(loop))
    # LLVM may interleave two lanes without any vectors, which is far slower than one at a time.
    if (
        slow_loop
        and is_interleaved
        and "llvm.loop.isvectorized" in code
        and not re.search(r"<\d+ x", code)
    ):
        machine_code.optimise(loop := scalar, machine, vectorise=False)
    return loop, slow_loop


def _access_of(loop: Any, translation: Translation) -> tuple[dict[Column, str], list[Any]]:
    """Return what the loop does with each column, and which of the shared pointers it uses."""
    accesses = machine_code.access_of_arguments(loop, lanes.NAME)[1:]
    shared = [name for name, access in zip(lanes.SHARED, accesses, strict=False) if access]
    if not lanes.reads_ids(str(loop)):
        shared = [name for name in shared if name != "ids"]
    by_column = lanes.by_column(lanes.columns_of(translation), accesses)
    order = "", "read", "write"
    return {column: max(own, key=order.index) for column, own in by_column.items()}, shared
