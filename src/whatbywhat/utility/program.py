"""SymPy expressions as the instructions that _core/utility/formula.pxi carries out."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from .._core import engine

Opcode = engine.Opcode

INSTRUCTION = np.dtype(
    [("opcode", "i4"), ("target", "i4"), ("first", "i4"), ("second", "i4"), ("constant", "f8")]
)


class Step(NamedTuple):
    """A value that differs between agents. Equal steps are worked out once."""

    opcode: int
    operands: tuple[int, ...] = ()  # earlier steps, by number
    constant: float = 0.0
    number: int = 0  # of the product, parameter or row that it loads or stores


class Varying(int):
    """The number of a step. Any other value is a float, the same for all agents."""


Value = Varying | float


class Program:
    def __init__(self, value_of: Callable[[Any], Step | float]) -> None:
        """`value_of` takes a symbol."""
        self.value_of = value_of
        self.steps: dict[Step, Varying] = {}
        self.known: dict[Any, Value] = {}

    def store(self, opcode: int, number: int, expression: Any) -> None:
        value = self.value(expression)
        if isinstance(value, float):
            value = self._add(Step(Opcode.LOAD_CONSTANT, constant=value))
        self._add(Step(opcode, (value,), number=number))

    def _add(self, step: Step) -> Varying:
        return self.steps.setdefault(step, Varying(len(self.steps)))

    def value(self, expression: Any) -> Value:
        if expression not in self.known:
            self.known[expression] = self._value(expression)
        return self.known[expression]

    def _value(self, expression: Any) -> Value:
        if expression.is_Symbol:
            found = self.value_of(expression)
            return self._add(found) if isinstance(found, Step) else found
        if expression.is_Rational or expression is sympy.E:
            return float(expression)
        parts = [self.value(part) for part in expression.args]
        if expression.is_Add:
            return self._fold(parts, math.fsum, 0, Opcode.ADD, Opcode.ADD_CONSTANT)
        if expression.is_Mul:
            return self._fold(parts, math.prod, 1, Opcode.TIMES, Opcode.TIMES_CONSTANT)
        if expression.is_Pow:
            return self._power(*parts)
        for kind, plain, opcode in (
            (sympy.log, math.log, Opcode.LOGARITHM),
            (sympy.exp, math.exp, Opcode.EXPONENTIAL),
        ):
            if isinstance(expression, kind):
                (part,) = parts
                return plain(part) if isinstance(part, float) else self._add(Step(opcode, (part,)))
        raise ArithmeticError("it has no value, as where it divides by zero")

    def _fold(
        self,
        parts: list[Value],
        join: Callable[[Iterable[float]], float],
        neutral: float,
        both: int,
        one: int,
    ) -> Value:
        """Sorted, so that expressions with factors in common share their first steps."""
        constant = float(join(part for part in parts if isinstance(part, float)))
        varying = sorted(part for part in parts if isinstance(part, Varying))
        if not varying:
            return constant
        total = functools.reduce(lambda a, b: self._add(Step(both, (a, b))), varying)
        return total if constant == neutral else self._add(Step(one, (total,), constant))

    def _power(self, base: Value, power: Value) -> Value:
        if isinstance(base, float) and isinstance(power, float):
            return math.pow(base, power)
        if isinstance(base, float):
            base = self._add(Step(Opcode.LOAD_CONSTANT, constant=base))
        if isinstance(power, Varying):
            return self._add(Step(Opcode.TO_POWER, (base, power)))
        if not power.is_integer() or abs(power) > 64:
            return self._add(Step(Opcode.TO_CONSTANT_POWER, (base,), power))
        if power < 0:
            return self._power(self._add(Step(Opcode.RECIPROCAL, (base,))), -power)
        if power < 2:
            return base if power else 1.0
        halves = (self._power(base, half) for half in (power // 2, power - power // 2))
        return self._add(Step(Opcode.TIMES, tuple(map(int, halves))))

    def instructions(self) -> tuple[NDArray[Any], int]:
        """And how many rows they need. A row is used again once its value is dead."""
        last_use = {k: at for at, step in enumerate(self.steps) for k in step.operands}
        rows: list[int] = []
        free: list[int] = []
        count, written = 0, []
        for at, step in enumerate(self.steps):
            operands = [rows[k] for k in step.operands] or [step.number]
            if step.opcode >= Opcode.STORE_WEIGHT:
                target = step.number
            elif free:
                target = free.pop()
            else:
                target, count = count, count + 1
            rows.append(target)
            written.append((step.opcode, target, operands[0], operands[-1], step.constant))
            free += [rows[k] for k in sorted(set(step.operands)) if last_use[k] == at]
        return np.array(written, INSTRUCTION), count
