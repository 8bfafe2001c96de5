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


class Algebra:
    def __init__(self) -> None:
        self.atoms: list[Atom] = []
        self._positions: dict[Atom, int] = {}
        self._derivatives: dict[tuple[int, int], Term] = {}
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
            self.atoms.append(atom)
        return Term(1.0, ((self._positions[atom], 1),))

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

    def by_log(self, term: Term, variable: Term) -> Term:
        """x d(term)/dx, for the variable x."""
        return self.add(
            self.times(term, Term(float(power), ((atom, -1),)), change)
            for atom, power in term.factors
            if (change := self._of_atom(atom, variable)).number
        )

    def _log_by_log(self, term: Term, variable: Term) -> Term:
        """The same for the term's logarithm."""
        return self.add(
            self.times(Term(float(power), ((atom, -1),)), self._of_atom(atom, variable))
            for atom, power in term.factors
        )

    def _of_atom(self, atom: int, variable: Term) -> Term:
        self.spend(1)
        key = atom, variable.factors[0][0]
        if key not in self._derivatives:
            self._derivatives[key] = self._derive(atom, variable)
        return self._derivatives[key]

    def _derive(self, atom: int, variable: Term) -> Term:
        (kind, parts), itself = self.atoms[atom], Term(1.0, ((atom, 1),))
        if kind == "variable":
            return itself if itself == variable else ZERO
        if kind == "sum":
            return self.add([self.by_log(part, variable) for part in parts])
        if kind == "log":
            return self._log_by_log(parts[0], variable)
        if kind == "exp":
            return self.times(itself, self.by_log(parts[0], variable))
        base, exponent = parts
        changes = [self.times(exponent, self._log_by_log(base, variable))]
        if base.number and (change := self.by_log(exponent, variable)).number:
            changes.append(self.times(self.log(base), change))
        return self.times(itself, self.add(changes))
