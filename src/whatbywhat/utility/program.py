"""A formula as the instructions that _core/utility/formula.pxi carries out."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .._support.products import Product, Products
from .algebra import ONE, Algebra, Term
from .expression import Reader, Value
from .structure import derivatives_of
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
    number: int = 0  # of the product or parameter that it loads or checks; a copy's is its row


class Programs(NamedTuple):
    derivatives: NDArray[Any]
    weight_steps: int  # the first of those, which give the weights
    values: NDArray[Any]  # of the index itself
    rows: int  # that either needs
    rank: int  # as in structure.py
    has_factors: bool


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
    found = derivatives_of(algebra, index, holdings)
    price_of = dict(zip(holdings[1:], prices[1:], strict=True))
    derivatives, of_index = Program(algebra, price_of), Program(algebra, price_of)
    for k, weight in enumerate(found.weights):
        derivatives.store(1 + k, weight, Opcode.CHECK_WEIGHT, k)
    weight_steps = len(derivatives.steps)
    for row, (k, entry) in enumerate(found.second, start=1 + count):
        derivatives.store(row, entry, Opcode.CHECK_HESSIAN, k)
    of_index.store(0, index, Opcode.CHECK_INDEX, 0)
    (first, rows), (second, more_rows) = derivatives.instructions(), of_index.instructions()
    return Programs(first, weight_steps, second, max(rows, more_rows), *found[2:])


class Program:
    """Its methods return the number of the step that gives their value."""

    def __init__(self, algebra: Algebra, prices: dict[Term, Term]) -> None:
        """`prices` are by holding."""
        self.algebra = algebra
        self.prices = {n.factors[0][0]: p.factors[0][0] for n, p in prices.items()}
        self.steps: dict[Step, int] = {}
        self.atoms: dict[int, int] = {}
        self.results: dict[int, int] = {}  # by step, the row that it must write

    def store(self, row: int, term: Term, check: int, product: int) -> None:
        if not term.factors:
            step = self._add(Step(Opcode.LOAD_CONSTANT, constant=term.number, number=row))
        elif (step := self._term(term)) in self.results:
            step = self._add(Step(Opcode.TIMES_CONSTANT, (step,), 1.0, number=row))
        self.results[step] = row
        if term.factors or check == Opcode.CHECK_WEIGHT:
            self._add(Step(check, (step,), number=product))

    def _add(self, step: Step) -> int:
        self.algebra.spend(3)
        return self.steps.setdefault(step, len(self.steps))

    def _term(self, term: Term) -> int:
        """Latest atoms first: those are the sums that many terms share."""
        if not term.factors:
            return self._add(Step(Opcode.LOAD_CONSTANT, constant=term.number))
        total, *others = self._factors(dict(term.factors))
        if term.number != 1:
            total = self._add(Step(Opcode.TIMES_CONSTANT, (total,), term.number))
        return functools.reduce(lambda a, b: self._add(Step(Opcode.TIMES, (a, b))), others, total)

    def _factors(self, powers: dict[int, int]) -> list[int]:
        """A holding and its price are loaded as one, if they have the same power."""
        valued = {n for n, power in powers.items() if powers.get(self.prices.get(n, -1)) == power}
        steps = []
        for atom in sorted(powers.keys() - {self.prices[n] for n in valued}, reverse=True):
            if atom in valued:
                product = self.algebra.atoms[atom].parts[1]
                base = self._add(Step(Opcode.LOAD_VALUE, number=product))
            else:
                base = self._atom(atom)
            steps.append(self._whole_power(base, powers[atom]))
        return steps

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
        count, written = 1 + max(self.results.values()), []
        for at, step in enumerate(self.steps):
            operands = [rows[k] for k in step.operands] or [step.number]
            if step.opcode >= Opcode.CHECK_WEIGHT:
                target, operands = operands[0], [step.number]
            elif at in self.results:
                target = self.results[at]
            elif free:
                target = free.pop()
            else:
                target, count = count, count + 1
            rows.append(target)
            written.append((step.opcode, target, operands[0], operands[-1], step.constant))
            dead = (k for k in sorted(set(step.operands)) if last_use[k] == at)
            free += [rows[k] for k in dead if k not in self.results]
        return np.array(written, INSTRUCTION), count
