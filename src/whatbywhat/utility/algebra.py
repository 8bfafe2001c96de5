"""Expressions that share their parts, and their derivatives.

A part is stored once, however often it occurs, so the work is bounded by the text's length. A
general algebra system copies parts, and takes exponential time for nested sums.
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

_MOST_WORK = 1_000_000  # factors handled; a second or two
_LARGEST_WHOLE_POWER = 64


class Term(NamedTuple):
    """A number times whole powers of atoms. Factors cancel, so n d/dn (w n)^x holds at w = 0."""

    number: float
    factors: tuple[tuple[int, int], ...] = ()  # each atom's position, and its power; sorted


class Atom(NamedTuple):
    kind: Literal["variable", "sum", "power", "log", "exp"]
    parts: tuple[Any, ...]  # terms, or for a variable what it stands for


ZERO, ONE = Term(0.0), Term(1.0)


def term_of(atom: int) -> Term:
    return Term(1.0, ((atom, 1),))


class Algebra:
    def __init__(self) -> None:
        self.atoms: list[Atom] = []
        self._positions: dict[Atom, int] = {}
        self._supports: list[frozenset[int]] = []
        self._work = 0

    def spend(self, work: int) -> None:
        self._work += work
        if self._work > _MOST_WORK:
            raise ArithmeticError(
                "its derivatives are too large; shorten it, or use fewer products"
            )

    def _atom(self, kind: Any, *parts: Any) -> Term:
        atom = Atom(kind, parts)
        if self._positions.setdefault(atom, len(self.atoms)) == len(self.atoms):
            own = [[len(self.atoms)]] if kind == "variable" else map(self.support, parts)
            self._supports.append(frozenset().union(*own))
            self.atoms.append(atom)
        return term_of(self._positions[atom])

    def variable(self, *meaning: Any) -> Term:
        return self._atom("variable", *meaning)

    def times(self, *terms: Term) -> Term:
        number, powers = math.prod(term.number for term in terms), dict[int, int]()
        for term in terms:
            self.spend(2 + len(term.factors))
            for atom, power in term.factors:
                powers[atom] = powers.get(atom, 0) + power
        if not math.isfinite(number):
            raise OverflowError("a number is beyond float64")
        return Term(number, tuple(sorted(f for f in powers.items() if f[1]))) if number else ZERO

    def add(self, terms: Iterable[Term]) -> Term:
        numbers: dict[tuple[tuple[int, int], ...], float] = {}
        for number, factors in terms:
            self.spend(1 + len(factors))
            numbers[factors] = numbers.get(factors, 0.0) + number
        left = [self.times(Term(number, factors)) for factors, number in numbers.items() if number]
        if len(left) < 2:
            return left[0] if left else ZERO
        counts = Counter(factor for term in left for factor in term.factors)
        common = Term(1.0, tuple(factor for factor in counts if counts[factor] == len(left)))
        rest = (self.times(term, self.inverse(common)) for term in left)
        return self.times(common, self._atom("sum", *sorted(rest)))

    def inverse(self, term: Term) -> Term:
        return Term(1 / term.number, tuple((atom, -power) for atom, power in term.factors))

    def power(self, base: Term, exponent: Term) -> Term:
        if exponent.factors:
            return self._atom("power", base, exponent)
        size = abs(exponent.number) * max((abs(power) for _, power in base.factors), default=0)
        if base.factors and (exponent.number % 1 or size > _LARGEST_WHOLE_POWER):
            return self._atom("power", base, exponent)
        factors = tuple((atom, power * int(exponent.number)) for atom, power in base.factors)
        return self.times(Term(math.pow(base.number, exponent.number), factors))

    def log(self, term: Term) -> Term:
        return self._atom("log", term) if term.factors else Term(math.log(term.number))

    def exp(self, term: Term) -> Term:
        return self._atom("exp", term) if term.factors else Term(math.exp(term.number))

    def support(self, term: Term) -> frozenset[int]:
        """The variables that it depends on, by their atoms' positions."""
        return frozenset().union(*(self._supports[atom] for atom, _ in term.factors))


class Derivative:
    """The chain rule. A subclass says how the variables change."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self._known: dict[int, Term] = {}

    def of(self, term: Term) -> Term:
        return self.algebra.add(
            self.algebra.times(term, Term(float(power), ((atom, -1),)), change)
            for atom, power in term.factors
            if (change := self._of_atom(atom)).number
        )

    def of_log(self, term: Term) -> Term:
        return self.algebra.add(
            self.algebra.times(Term(float(power), ((atom, -1),)), self._of_atom(atom))
            for atom, power in term.factors
        )

    def _of_sum(self, parts: Iterable[Term]) -> Term:
        return self.algebra.add([self.of(part) for part in parts])

    def _given(self, atom: int) -> Term | None:
        """The change of an atom that needs no chain rule, as every variable."""
        raise NotImplementedError

    def _of_atom(self, atom: int) -> Term:
        self.algebra.spend(1)
        if atom not in self._known:
            self._known[atom] = self._given(atom) or self._derive(atom)
        return self._known[atom]

    def _derive(self, atom: int) -> Term:
        algebra = self.algebra
        (kind, parts), itself = algebra.atoms[atom], term_of(atom)
        if kind == "sum":
            return self._of_sum(parts)
        if kind == "log":
            return self.of_log(parts[0])
        if kind == "exp":
            return algebra.times(itself, self.of(parts[0]))
        base, exponent = parts
        changes = [algebra.times(exponent, self.of_log(base))]
        if base.number and (change := self.of(exponent)).number:
            changes.append(algebra.times(algebra.log(base), change))
        return algebra.times(itself, algebra.add(changes))


class ByLog(Derivative):
    """x d/dx, for one variable x."""

    def __init__(self, algebra: Algebra, variable: Term) -> None:
        super().__init__(algebra)
        self.variable = variable

    def _given(self, atom: int) -> Term | None:
        if self.variable.factors[0][0] not in self.algebra.support(term_of(atom)):
            return ZERO
        return self.variable if term_of(atom) == self.variable else None
