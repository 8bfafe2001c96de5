"""Makes loops and recursive helpers report to _core/base/watchdog.pxi, which can stop them."""

from typing import Any

from llvmlite import ir as llvm
from numba import types

from .._core import engine
from .builtins import Call
from .numba_internals import analysis, cgutils, ir
from .values import ADDRESS, BYTE, WHOLE, Value, on_stack

_ROUNDS = 256  # between two reports
_LONG_RANGE = 2**20
_STOPPED = "it was stopped in a loop that had run for over a second"


class Watchdog:
    """It adds code to one function, as that is lowered."""

    def __init__(self, lowerer: Any, is_recursive: bool) -> None:
        self.function, self._call = lowerer.function, Call(lowerer.context, lowerer.builder)
        self._blocks, self._is_recursive = lowerer.blocks, is_recursive
        self._labels = {id(block.body[0]): label for label, block in self._blocks.items()}
        self._loops = analysis.compute_cfg_from_blocks(self._blocks).loops()
        self._lowerer, self._label = lowerer, None
        # By a loop's first block: the rounds until its next report, what the engine last
        # answered, and whether it reports at all.
        self._counts = {header: on_stack(lowerer.builder, WHOLE, 3) for header in self._loops}

    def before(self, statement: Any) -> None:
        if id(statement) in self._labels:
            self._label = self._labels[id(statement)]
            self._begin_block()
        if isinstance(statement, ir.Assign) and getattr(statement.value, "op", "") == "getiter":
            self._exempt_short_loops(statement.value.value.name)

    def _begin_block(self) -> None:
        if self._is_recursive and self._label == min(self._blocks):
            frame = on_stack(self._call.builder, BYTE).viewed_as(ADDRESS)
            answer = self._ask(engine.WATCH_RECURSION, frame)
            is_too_deep = answer.equals(int(engine.Watch.TOO_DEEP))
            self._call.raise_if(is_too_deep, RecursionError, "maximum recursion depth exceeded")
        for header, loop in self._loops.items():
            if self._label in loop.entries:
                counts = self._counts[header]
                counts[0], counts[1], counts[2] = _ROUNDS, 0, 1
        if self._label in self._loops:
            counts = self._counts[self._label]
            with counts.builder.if_then((counts[2] > 0).llvm):
                counts[0] -= 1
                with cgutils.if_unlikely(counts.builder, counts[0].equals(0).llvm):
                    counts[0], counts[1] = _ROUNDS, self._ask(engine.WATCH_LOOP, counts[1])

    def _exempt_short_loops(self, sequence: str) -> None:
        """An innermost `for` that is known to be short makes no reports, so that LLVM can unroll
        and vectorise it."""
        kind = self._lowerer.typeof(sequence)
        for header, loop in self._loops.items():
            is_innermost = loop.body & self._loops.keys() == {header}
            if self._label in loop.entries and self._begins_for(header) and is_innermost:
                counts = self._counts[header]
                counts[2] = int(isinstance(kind, types.Generator))
                if kind == types.range_state64_type:
                    length_of = self._call.context.get_function(len, types.intp(kind))
                    length = length_of(counts.builder, [self._lowerer.loadvar(sequence)])
                    counts[2] = (counts.new(length) > _LONG_RANGE).widened()

    def _begins_for(self, header: int) -> bool:
        """A `for` with a long body begins with a block that only jumps."""
        block = self._blocks[header]
        if isinstance(block.terminator, ir.Jump) and not any(block.find_exprs()):
            block = self._blocks[block.terminator.target]
        return any(block.find_exprs("iternext"))

    def _ask(self, address: int, argument: Value) -> Value:
        kind, builder = llvm.FunctionType(WHOLE, [argument.llvm.type]), argument.builder
        function = builder.inttoptr(WHOLE(address), kind.as_pointer())
        answer = argument.new(builder.call(function, [argument.llvm]))
        self._call.raise_if(answer.equals(int(engine.Watch.ABANDON)), InterruptedError, _STOPPED)
        return answer
