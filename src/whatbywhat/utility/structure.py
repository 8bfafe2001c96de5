"""An index's derivatives, in the smallest form that its structure allows.

Most indices depend on the holdings through a few sums, each of whose terms has one product. With
c_ak = n_k ds_a/dn_k for the sum s_a, and F_a for the index's derivative by that sum,

    w_k = sum F_a c_ak        S_ij = [i = j] w_i (1 - nu_i) + sum M_ab c_ai c_bj

where M_ab = -dF_a/ds_b, and w_k nu_k = sum F_a n_k dc_ak/dn_k.
"""

from collections.abc import Iterable
from typing import NamedTuple

from .._core import engine
from .algebra import ONE, ZERO, Algebra, ByLog, Derivative, Term, term_of

_MOST_IN_FULL = 32  # products, where the Hessian has no structure
_MOST_FASTER_IN_FULL = 12  # products, where it has several sums
_MOST_FOUND = 16  # sums, with those that enter linearly and so add no outer product
_MINUS = Term(-1.0)

Sum = tuple[Term, ...]  # by product, its c


class Derivatives(NamedTuple):
    weights: list[Term]
    second: list[tuple[int, Term]]  # the rows of _core/utility/formula.pxi, each with its product
    rank: int = 0  # of the outer products; 0 for a full Hessian
    has_factors: bool = False  # or else the one vector is w


def derivatives_of(algebra: Algebra, index: Term, holdings: list[Term]) -> Derivatives:
    by_holding = [ByLog(algebra, holding) for holding in holdings]
    found = _Sums(algebra, by_holding).derivatives(index)
    if found and not (found.has_factors and len(holdings) <= _MOST_FASTER_IN_FULL):
        return found
    if len(holdings) > _MOST_IN_FULL:
        raise ValueError(
            f"it is no function of at most {engine.MOST_SUMS_IN_INDEX} sums over single products, "
            f"so every pair of products has a second derivative of its own; such a formula takes "
            f"at most {_MOST_IN_FULL} products"
        )
    weights, count = [by.of(index) for by in by_holding], len(holdings)
    entries = {}
    for i, weight in enumerate(weights):
        for j in range(i, count):
            entry = algebra.times(_MINUS, by_holding[j].of(weight))
            entries[i, j] = entries[j, i] = algebra.add([weight, entry]) if i == j else entry
    return Derivatives(weights, [(i, entries[i, j]) for i, j in sorted(entries)])


class _Sums:
    """Finds the sums as derivatives meet them."""

    def __init__(self, algebra: Algebra, by_holding: list[ByLog]) -> None:
        self.algebra, self.by_holding = algebra, by_holding
        self.products = {by.variable.factors[0][0]: k for k, by in enumerate(by_holding)}
        self.found: dict[Sum, _BySum] = {}

    def products_in(self, term: Term) -> list[int]:
        return [self.products[one] for one in self.algebra.support(term) & self.products.keys()]

    def sum_of(self, parts: Iterable[Term], of_logs: bool = False) -> Sum:
        """Of terms with at most one product each, or of their logarithms."""
        changes: list[list[Term]] = [[] for _ in self.by_holding]
        for part in parts:
            for k in self.products_in(part):
                by = self.by_holding[k]
                changes[k].append(by.of_log(part) if of_logs else by.of(part))
        found = tuple(self.algebra.add(own) if own else ZERO for own in changes)
        if any(c.number for c in found) and found not in self.found:
            self.found[found] = _BySum(self, found)
        if len(self.found) > _MOST_FOUND:
            raise _TooMany
        return found

    def _gradient(self, term: Term) -> dict[Sum, Term]:
        _BySum(self, None).of(term)  # which meets all of its sums
        changes = {own: by.of(term) for own, by in list(self.found.items())}
        return {own: change for own, change in changes.items() if change.number}

    def derivatives(self, index: Term) -> Derivatives | None:
        try:
            slopes = self._gradient(index)
            bends = {own: self._gradient(slope) for own, slope in slopes.items()}
        except _TooMany:
            return None
        add, times, inverse = self.algebra.add, self.algebra.times, self.algebra.inverse
        weights, second = [], []
        for k, by in enumerate(self.by_holding):
            weights.append(add(times(slope, own[k]) for own, slope in slopes.items()))
            rise = add(times(slope, by.of(own[k])) for own, slope in slopes.items())
            second.append((k, times(rise, inverse(weights[k])) if weights[k].number else ZERO))
        bent = [one for own, row in bends.items() if row for one in (own, *row)]
        bent = list(dict.fromkeys(bent))
        if not bent:
            return Derivatives(weights, [*second, (0, ZERO)], rank=1)
        if bent == list(slopes) and len(bent) == 1:
            per_slope = inverse(slopes[bent[0]])
            coupling = times(_MINUS, bends[bent[0]][bent[0]], per_slope, per_slope)
            return Derivatives(weights, [*second, (0, coupling)], rank=1)
        if len(bent) > engine.MOST_SUMS_IN_INDEX:
            return None
        second += [(0, times(_MINUS, bends.get(a, {}).get(b, ZERO))) for a in bent for b in bent]
        second += [(k, c) for own in bent for k, c in enumerate(own)]
        return Derivatives(weights, second, len(bent), has_factors=True)


class _TooMany(Exception):
    pass


class _BySum(Derivative):
    """d/ds, for one sum s. An atom with a single product counts as a sum of one term."""

    def __init__(self, sums: _Sums, own: Sum | None) -> None:
        super().__init__(sums.algebra)
        self.sums, self.own = sums, own

    def _split(self, parts: Iterable[Term], of_logs: bool = False) -> tuple[Term, list[Term]]:
        """The change of the parts with single products, and the other parts."""
        single: list[Term] = []
        others: list[Term] = []
        for part in parts:
            (single if len(self.sums.products_in(part)) <= 1 else others).append(part)
        return ONE if self.sums.sum_of(single, of_logs) == self.own else ZERO, others

    def _given(self, atom: int) -> Term | None:
        change, others = self._split([term_of(atom)])
        return None if others else change

    def _of_sum(self, parts: Iterable[Term]) -> Term:
        change, others = self._split(parts)
        return self.algebra.add([change, super()._of_sum(others)])

    def of_log(self, term: Term) -> Term:
        change, others = self._split((Term(1.0, (one,)) for one in term.factors), of_logs=True)
        return self.algebra.add([change, super().of_log(self.algebra.times(*others))])
