"""The engine's hash, from _core/base/random.pxi, for one agent or for a vector of them.

An agent's nth draw hashes `offset + GOLDEN (2^32 agent + n)`. The agent's term there is called its
*spread*, and the rest the draw's *start*.
"""

from typing import Any

from llvmlite import ir

from .._core import KERNEL
from .values import AGENT, REAL, WHOLE, Value

GOLDEN = 0x9E3779B97F4A7C15
LANES = 1 if KERNEL == "baseline" else 8  # narrow vectors hash more slowly than scalars
_FIRST, _SECOND = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB  # the multipliers
_LOW = 0xFFFFFFFF
_ONE = 0x3FF0000000000000  # its bits
# AVX2 cannot multiply 64-bit numbers, so its vectors hold only the upper half of each spread: the
# first four agents' in the even lanes, and the others' in the odd lanes.
_IN_HALVES = KERNEL == "avx2"
_INTERLEAVED = [0, 4, 1, 5, 2, 6, 3, 7]
_HALVES, _WHOLES = ir.VectorType(AGENT, 8), ir.VectorType(WHOLE, 4)


def spread_of(agent: Value) -> Any:
    return (agent.widened() << 32) * GOLDEN


def spreads_of(agents: Value) -> Any:
    if _IN_HALVES:
        return agents.shuffled(agents, _INTERLEAVED) * (GOLDEN & _LOW)
    return spread_of(agents)


def spreads_from(first: Value) -> Any:
    """Return those of consecutive agents from this one on."""
    if _IN_HALVES:
        steps = _HALVES([k * GOLDEN & _LOW for k in _INTERLEAVED])
        return first.new(steps) + _lower_half(first * GOLDEN)
    steps = ir.VectorType(WHOLE, LANES)([(k << 32) * GOLDEN % 2**64 for k in range(LANES)])
    return first.new(steps) + spread_of(first)


def spreads_after(spreads: Value) -> Any:
    """Return those of the next consecutive agents."""
    return spreads + (LANES * GOLDEN & _LOW if _IN_HALVES else (LANES << 32) * GOLDEN % 2**64)


def mixed(spread: Value, start: Value, twist: Value) -> Any:
    """Return the hash before its last step, which does not change the sign."""
    if spread.llvm.type == _HALVES:
        return _mixed_in_halves(spread, start, twist)
    z = spread + start
    z = (z ^ (z >> 30)) * _FIRST ^ twist
    return (z ^ (z >> 27)) * _SECOND


def uniform(z: Value) -> Any:
    """Finish what `mixed` returns. The draw is in (0, 1), and below 1/2 unless z is negative."""
    return ((z ^ (z >> 31)) >> 12 | _ONE).viewed_as(REAL) - (1 - 2.0**-53)


def _mixed_in_halves(spreads: Value, start: Value, twist: Value) -> Value:
    """A product modulo 2^64 is that of the lower halves, plus 2^32 times two cross terms. Only 32
    bits of those count, so one instruction makes eight."""

    def cross_terms(lows: Value, highs: Value, factor: int) -> Any:
        return lows * (factor >> 32) + highs * (factor & _LOW)

    def product(wholes: Value, factor: int, upper: Value) -> Any:
        return (wholes & _LOW) * (factor & _LOW) + upper.viewed_as(_WHOLES)

    # All agents' counters have the same lower half.
    low, highs = _lower_half(start), spreads + _lower_half(start >> 32)
    lows, highs = (highs << 2) ^ (low ^ (low >> 30)), highs ^ (highs >> 30)
    pairs, crossed = lows.viewed_as(_WHOLES), cross_terms(lows, highs, _FIRST).viewed_as(_WHOLES)
    even = product(pairs, _FIRST, crossed << 32) ^ twist
    odd = product(pairs >> 32, _FIRST, crossed & _LOW << 32) ^ twist
    even, odd = even ^ (even >> 27), odd ^ (odd >> 27)

    # None of these shuffles moves a number out of its half of the vector, which would be slower.
    lows, highs = (
        even.viewed_as(_HALVES).shuffled(odd.viewed_as(_HALVES), lanes)
        for lanes in ([0, 2, 8, 10, 4, 6, 12, 14], [1, 3, 9, 11, 5, 7, 13, 15])
    )
    crossed, zeros = cross_terms(lows, highs, _SECOND), lows.like(0)
    even = product(even, _SECOND, crossed.shuffled(zeros, [8, 0, 8, 1, 8, 4, 8, 5]))
    odd = product(odd, _SECOND, crossed.shuffled(zeros, [8, 2, 8, 3, 8, 6, 8, 7]))
    return even.shuffled(odd, range(8))


def _lower_half(whole: Value) -> Value:
    return whole.new(whole.builder.trunc(whole.llvm, AGENT))
