"""exp, log, powers and draws that vectorise, and give the same bits on every CPU.

They use only operations that are correctly rounded, and no table or branch. Unlike the engine's,
they take any argument.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from .values import REAL, Value, fma, select

_LN2_HIGH = float.fromhex("0x1.62e42fee00000p-1")  # its product with an exponent is exact
_LN2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_ROUND = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ONE, _ROOT_OF_HALF = 0x3FF0000000000000, 0x3FE6A09E667F3BCD  # their bits


def _economised(series: list[Fraction], low: float, high: float, count: int) -> list[float]:
    """A Taylor series cut to `count` terms, with the least error between low and high. Each
    higher term is cancelled by a Chebyshev polynomial. Fractions make that the same everywhere."""
    slope = 2 / Fraction(high - low)
    offset = -1 - Fraction(low) * slope
    chebyshev = [[Fraction(1)], [offset, slope]]
    while len(chebyshev) < len(series):
        zero, (before, last) = Fraction(0), chebyshev[-2:]
        terms = zip([*last, zero], [zero, *last], [*before, zero, zero], strict=True)
        chebyshev.append([2 * (offset * same + slope * lower) - old for same, lower, old in terms])
    for last in reversed(chebyshev[count:]):
        share = series[-1] / last[-1]
        series = [term - share * part for term, part in zip(series[:-1], last, strict=False)]
    return list(map(float, series))


# (e^r - 1 - r) / r^2, (2 atanh s - 2 s) / s^3 in s^2, and sin(pi t) / t in t^2
_EXP = [Fraction(1, math.factorial(n)) for n in range(2, 16)]
_LOG = [Fraction(2, n) for n in range(3, 30, 2)]
_SINE = [(-1) ** (n // 2) * Fraction(math.pi) ** n / math.factorial(n) for n in range(1, 24, 2)]
_SHORT_EXP, _LONG_EXP = (_economised(_EXP, -0.347, 0.347, count) for count in (10, 11))
_SHORT_LOG, _LONG_LOG = _economised(_LOG, 0, 0.0295, 7), _economised(_LOG[1:], 0, 0.0295, 9)
_SHORT_SINE = _economised(_SINE, 0, 0.25, 8)


def _series_of_tanh(count: int) -> list[Fraction]:
    """Return the coefficients of x, x^3, x^5 and so on, which follow from tanh' = 1 - tanh^2."""
    terms = [Fraction(1)]
    for n in range(1, count):
        terms.append(
            -sum((a * b for a, b in zip(terms, terms[::-1], strict=True)), Fraction(0))
            / (2 * n + 1)
        )
    return terms


_SHORT_TANH = _economised(_series_of_tanh(21)[1:], 0, 0.3125, 11)  # (tanh x - x) / x^3 in x^2


def _polynomial(x: Value, coefficients: Sequence[float]) -> Any:
    """Even and odd terms apart, which halves the chain of operations that wait for each other."""
    square, halves = x * x, []
    for terms in (coefficients[::2], coefficients[1::2]):
        total = x.like(terms[-1])
        for coefficient in reversed(terms[:-1]):
            total = fma(total, square, coefficient)
        halves.append(total)
    return fma(halves[1], x, halves[0])


def _exact_sum(large: Any, small: Any) -> tuple[Any, Any]:
    """Rounded, and what the rounding left out."""
    total = large + small
    return total, (large - total) + small


def _exact_product(x: Value, y: Any) -> tuple[Any, Any]:
    product = x * y
    return product, fma(x, y, -product)


def _split_exponent(x: Value) -> tuple[Any, Any, Any]:
    """x = k ln 2 + r. It returns k + _ROUND, and r as a sum. Beyond the limits e^x is 0 or inf."""
    x = select(x > 710.0, 710.0, x)
    x = select(x < -746.0, -746.0, x)
    rounded = fma(x, 1 / math.log(2), _ROUND)
    k = rounded - _ROUND
    return rounded, fma(k, -_LN2_HIGH, x), k * -_LN2_LOW


def _scaled(x: Value, rounded: Value) -> Any:
    """x 2^k. In two halves, as 2^k itself may be out of range."""
    both = rounded.bits + 2 * 1023
    first = both >> 1
    return x * (first << 52).viewed_as(REAL) * ((both - first) << 52).viewed_as(REAL)


def exp(x: Value) -> Any:
    rounded, high, low = _split_exponent(x)
    r = high + low
    return _scaled(fma(r * r, _polynomial(r, _SHORT_EXP), r) + 1.0, rounded)


def _split_mantissa(x: Value) -> tuple[Any, Any]:
    """A positive normal number as 2^e m, with m between the roots of 1/2 and 2."""
    biased = (x.bits + (_ONE - _ROOT_OF_HALF)) >> 52
    e = (biased | 0x4330000000000000).viewed_as(REAL) - (2.0**52 + 1023)
    return e, (x.bits + _ONE - (biased << 52)).viewed_as(REAL)


def _split_any_mantissa(x: Value) -> tuple[Any, Any]:
    is_subnormal = x < 2.0**-1022
    e, m = _split_mantissa(select(is_subnormal, x * 2.0**54, x))
    return e - select(is_subnormal, x.like(54.0), 0.0), m


def _log_of_parts(e: Value, m: Value) -> Any:
    """log m = 2 atanh s for s = (m - 1) / (m + 1), and 2 s = f - s f for f = m - 1."""
    f = m - 1.0
    s = f / (m + 1.0)
    z = s * s
    minus_rest = fma(-z, _polynomial(z, _SHORT_LOG), f)
    return fma(e, _LN2_HIGH, f - fma(s, minus_rest, e * -_LN2_LOW))


def _with_limits_of_log(x: Value, logarithm: Value) -> Value:
    limit = select(x.equals(0.0), -math.inf, select(x > 0.0, x, math.nan))
    return select((x > 0.0) & (x < math.inf), logarithm, limit)


def log(x: Value) -> Value:
    return _with_limits_of_log(x, _log_of_parts(*_split_any_mantissa(x)))


def _long_log(x: Value) -> tuple[Any, Any]:
    """As a sum of two numbers that is good to about 64 bits, since a power multiplies its error."""
    e, m = _split_any_mantissa(x)
    below = m + 1.0
    inverse, lost = 1.0 / below, m - (below - 1.0)
    s = (m - 1.0) * inverse
    s_low = fma(-s, lost, fma(-s, below, m - 1.0)) * inverse
    z, z_low = _exact_product(s, s)
    cube, cube_low = _exact_product(z, s)
    third, third_low = _exact_product(cube, 2 / 3)
    third_low = fma(fma(z_low, s, cube_low), 2 / 3, fma(cube, 2.0**-53 / 3, third_low))
    high, low = _exact_sum(s * 2.0, third)
    low = low + fma(s_low * 2.0, fma(z, z, z) + 1.0, third_low)
    low = fma(cube * z, _polynomial(z, _LONG_LOG), low)
    total, rest = _exact_sum(e * _LN2_HIGH, high)
    return _exact_sum(total, fma(e, _LN2_LOW, rest + low))


def power(x: Value, y: Value) -> Value:
    """As C's pow. A result that float64 can hold, such as 8 ** 2 or 9 ** 0.5, is exact."""
    high, low = _long_log(abs(x))
    exponent, tail = _exact_product(y, _with_limits_of_log(abs(x), high))
    tail = select(abs(exponent) < 746.0, fma(y, low, tail), 0.0)
    rounded, reduced, small = _split_exponent(exponent)
    r, r_low = _exact_sum(reduced, small + tail)
    linear, linear_low = _exact_sum(1.0, r)
    rest = fma(r * r, _polynomial(r, _LONG_EXP), fma(r_low, linear, linear_low))
    result = select(abs(x).equals(1.0) & y.equals(y), 1.0, _scaled(linear + rest, rounded))

    is_whole, half = y.call("floor").equals(y), y * 0.5
    result = select(is_whole & ~half.call("floor").equals(half), result.call("copysign", x), result)
    result = select((x < 0.0) & x.is_finite & ~is_whole, math.nan, result)
    result = select(y.equals(0.0) | x.equals(1.0), 1.0, result)
    # With such a constant exponent, the compiler drops all the rest.
    root = select(x.equals(-math.inf), math.inf, (x + 0.0).call("sqrt"))
    return select(y.equals(2.0), x * x, select(y.equals(0.5), root, result))


def tanh(x: Value) -> Value:
    """Near zero, 1 - 2 / (e^2x + 1) would lose its digits."""
    size, square = abs(x), x * x
    near = fma(size * square, _polynomial(square, _SHORT_TANH), size)
    return select(size < 0.55, near, 1.0 - 2.0 / (exp(size * 2.0) + 1.0)).call("copysign", x)


def squared_radius(draw: Value) -> Any:
    return _log_of_parts(*_split_mantissa(draw)) * -2.0


def normal(squared: Value, turn: Value) -> Any:
    """Box and Muller's radius times cos(2 pi turn), which is sin(pi t) for some |t| < 1/2."""
    t = fma(abs(turn - 0.5), 2.0, -0.5)
    return squared.call("sqrt") * (t * _polynomial(t * t, _SHORT_SINE))
