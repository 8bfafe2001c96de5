"""A formula as the instructions that _core/utility/formula.pxi carries out."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .._support.products import Product, Products
from .algebra import ONE, Algebra, Term
from .expression import Reader, Value
from .syntax import parse

Opcode = engine.Opcode

_BY_AGENT = Opcode.LOAD_PARAMETER
_FUNCTIONS = {"power": Opcode.TO_POWER, "log": Opcode.LOGARITHM, "exp": Opcode.EXPONENTIAL}
INSTRUCTION = np.dtype(
    [("opcode", "i4"), ("target", "i4"), ("first", "i4"), ("second", "i4"), ("constant", "f8")]
)


class Step(NamedTuple):
    """A value that differs between agents. Equal steps are worked out once."""

    opcode: int
    operands: tuple[int, ...] = ()  # earlier steps, by number
    constant: float = 0.0
    number: int = 0  # of the product, parameter or row that it loads or stores


class Programs(NamedTuple):
    derivatives: NDArray[Any]
    values: NDArray[Any]  # of the index itself
    rows: int  # of scratch, which either needs


# A parameter's value: a number for all agents, or the position of its column by agent.
Given = float | tuple[int]


@functools.lru_cache(maxsize=32)
def programs_of(
    text: str, labels: tuple[Product, ...], parameters: tuple[tuple[str, tuple[Given, ...]], ...]
) -> Programs:
    """Each parameter has one value, or one for each product."""
    algebra, count = Algebra(), len(labels)
    holdings = [algebra.variable(Opcode.LOAD_HOLDING, k) for k in range(count)]
    prices = [ONE, *(algebra.variable(Opcode.LOAD_PRICE, k) for k in range(1, count))]
    names: dict[str, Value] = {"n": holdings, "p": prices}
    for name, values in parameters:
        terms = [
            Term(value) if isinstance(value, float) else algebra.variable(_BY_AGENT, *value)
            for value in values
        ]
        names[name] = terms if len(terms) > 1 else terms[0]
    index = Reader(algebra, Products(labels, count), names).read(parse(text))
    if isinstance(index, list):
        raise ValueError("it gives a value for each product; add them up, as with sum(...)")
    derivatives, values_of_index = Program(algebra), Program(algebra)
    weights = [algebra.by_log(index, holding) for holding in holdings]  # w_i = n_i g_i
    for i, weight in enumerate(weights):
        derivatives.store(Opcode.STORE_WEIGHT, i, weight)
    for i, weight in enumerate(weights):
        for j in range(i, count):  # -n_i n_j H_ij
            entry = algebra.times(Term(-1.0), algebra.by_log(weight, holdings[j]))
            entry = algebra.add([weight, entry]) if i == j else entry
            derivatives.store(Opcode.STORE_HESSIAN, i * count + j, entry)
            derivatives.store(Opcode.STORE_HESSIAN, j * count + i, entry)
    values_of_index.store(Opcode.STORE_INDEX, 0, index)
    (first, rows), (second, more_rows) = derivatives.instructions(), values_of_index.instructions()
    return Programs(first, second, max(rows, more_rows))


class Program:
    """Its methods return the number of the step that gives their value."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.steps: dict[Step, int] = {}
        self.atoms: dict[int, int] = {}

    def store(self, opcode: int, number: int, term: Term) -> None:
        self._add(Step(opcode, (self._term(term),), number=number))

    def _add(self, step: Step) -> int:
        self.algebra.spend(3)
        return self.steps.setdefault(step, len(self.steps))

    def _term(self, term: Term) -> int:
        """Latest atoms first: those are the sums that many terms share."""
        if not term.factors:
            return self._add(Step(Opcode.LOAD_CONSTANT, constant=term.number))
        total, *others = (
            self._whole_power(self._atom(k), power) for k, power in term.factors[::-1]
        )
        if term.number != 1:
            total = self._add(Step(Opcode.TIMES_CONSTANT, (total,), term.number))
        return functools.reduce(lambda a, b: self._add(Step(Opcode.TIMES, (a, b))), others, total)

    def _whole_power(self, base: int, power: int) -> int:
        if power < 0:
            return self._whole_power(self._add(Step(Opcode.RECIPROCAL, (base,))), -power)
        if power == 1:
            return base
        half = self._whole_power(base, power // 2)
        square = self._add(Step(Opcode.TIMES, (half, half)))
        return self._add(Step(Opcode.TIMES, (square, base))) if power % 2 else square

    def _atom(self, atom: int) -> int:
        if atom not in self.atoms:
            self.atoms[atom] = self._new_atom(*self.algebra.atoms[atom])
        return self.atoms[atom]

    def _new_atom(self, kind: str, parts: tuple[Any, ...]) -> int:
        if kind == "variable":
            return self._add(Step(parts[0], number=parts[1]))
        if kind == "power" and not parts[1].factors:
            return self._add(
                Step(Opcode.TO_CONSTANT_POWER, (self._term(parts[0]),), parts[1].number)
            )
        if kind != "sum":
            return self._add(Step(_FUNCTIONS[kind], tuple(map(self._term, parts))))
        varying = (self._term(part) for part in parts if part.factors)
        total = functools.reduce(lambda a, b: self._add(Step(Opcode.ADD, (a, b))), varying)
        constant = sum(part.number for part in parts if not part.factors)
        return self._add(Step(Opcode.ADD_CONSTANT, (total,), constant)) if constant else total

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
