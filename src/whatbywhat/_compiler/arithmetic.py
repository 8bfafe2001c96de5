"""Python's arithmetic, where Numba's would silently differ from it."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numba import types

from . import maths
from .arrays import sorted_copy
from .builtins import NOTHING, NUMBERS, Call, Plan, as_numba_does, builtin, unchanged
from .values import REAL, Value, fma, select

_LEAST_WHOLE = -(2**63)
_MAY_OUTGROW = "exp", "expm1", "sinh", "cosh", "pow", "gamma", "lgamma"
_TOO_LARGE = "a whole number outgrew 64 bits; make it real, as in 1.0 * n"


def _are_pythons_integers(*kinds: Any) -> bool:
    """Those of another size or sign are NumPy's, which wrap round in plain Python too."""
    return all(types.unliteral(kind) in (types.int64, types.boolean) for kind in kinds)


def _as_real(whole: Value) -> Value:
    return whole.new(whole.builder.sitofp(whole.llvm, REAL))


def _overflows(name: str, a: Value, b: Value) -> Any:
    if name == "add":
        return (a ^ (a + b)) & (b ^ (a + b)) < 0
    if name == "sub":
        return (a ^ b) & (a ^ (a - b)) < 0
    if name == "mul":  # a product that has wrapped round is at least 2^64 from the true one
        return abs(_as_real(a) * _as_real(b) - _as_real(a * b)) > 2.0**62
    if name in ("floordiv", "divmod"):
        return a.equals(_LEAST_WHOLE) & b.equals(-1)
    back = a.new(a.builder.ashr((a << (b & 63)).llvm, (b & 63).llvm))
    return ~a.equals(0) & ((b > 63) | ~back.equals(a))


def _overflows_by_flag(name: str, a: Value, b: Value) -> Any:
    """The CPU's own flag is quicker, but a loop that reads it cannot be vectorised."""
    if name not in ("add", "sub", "mul"):
        return _overflows(name, a, b)
    result = getattr(a.builder, f"s{name}_with_overflow")(a.llvm, b.llvm)
    return a.new(a.builder.extract_value(result, 1))


def _fit_check(overflows: Callable[[str, Value, Value], Any]) -> Any:
    def require_fit(operation: Any, left: Any, right: Any) -> Plan:
        def generate(call: Call) -> None:
            a, b = call.argument(1, types.int64), call.argument(2, types.int64)
            call.raise_if(overflows(operation.literal_value, a, b), OverflowError, _TOO_LARGE)

        return (types.none, generate) if _are_pythons_integers(left, right) else NOTHING

    return builtin(require_fit)


# One of these runs before +, -, *, // and <<, as Python's integers never overflow.
require_fit, require_fit_in_turn = _fit_check(_overflows), _fit_check(_overflows_by_flag)


@builtin
def shift_count(number: Any, count: Any) -> Plan:
    """A CPU would take the count modulo 64."""
    if not _are_pythons_integers(number, count):
        return count, lambda call: unchanged(call, 1)

    def generate(call: Call) -> Value:
        places = call.argument(1, types.int64)
        call.raise_if(places < 0, ValueError, "negative shift count")
        return select(places > 63, 63, places)

    return types.int64, generate


@builtin
def truth_of_list(operand: Any) -> Plan:
    """Numba has no `not` for a list."""
    if isinstance(operand, types.List):
        return as_numba_does(bool, operand)
    return operand, lambda call: unchanged(call, 0)


def _truths_as_whole(kinds: tuple[Any, ...]) -> list[Any]:
    """Numba would take a truth value for an int8 or a float32."""
    return [types.int64 if types.unliteral(one) == types.boolean else one for one in kinds]


def _of_any_number(original: Any) -> Any:
    def plan_for(*arguments: Any) -> Plan:
        result, convert = as_numba_does(original, *_truths_as_whole(arguments))

        def generate(call: Call) -> Any:
            if original is abs and _are_pythons_integers(*arguments):
                is_least = call.argument(0, types.int64).equals(_LEAST_WHOLE)
                call.raise_if(is_least, OverflowError, _TOO_LARGE)
            return convert(call)

        return result, generate

    return builtin(plan_for, original)


def _of_reals(original: Any, formula: Callable[..., Any] | None, raises: bool) -> Any:
    """`formula` stands in for the system's function. As in `math`, a result that is not finite
    raises, unless an argument was not finite either."""

    def plan_for(*arguments: Any) -> Plan:
        is_whole = original is np.power and not any(isinstance(a, types.Float) for a in arguments)
        if is_whole or not all(isinstance(argument, NUMBERS) for argument in arguments):
            return as_numba_does(original, *arguments)
        system = None if formula else as_numba_does(original, *_truths_as_whole(arguments))
        if system and system[0] != types.float64:
            return system

        def generate(call: Call) -> Any:
            reals = [call.argument(k, types.float64) for k in range(len(arguments))]
            result = Value(call.builder, system[1](call)) if system else formula(*reals)  # type: ignore[misc]
            if raises:
                _raise_unless_finite(call, original.__name__, result, reals)
            return result

        return types.float64, generate

    return builtin(plan_for, original)


def _raise_unless_finite(call: Call, name: str, result: Value, reals: list[Value]) -> None:
    def every(test: Callable[[Value], Any]) -> Any:
        return reduce(operator.and_, map(test, reals))

    is_infinite = abs(result).equals(math.inf) & every(lambda x: x.is_finite)
    is_undefined = ~result.equals(result) & every(lambda x: x.equals(x))
    if name == "log" and len(reals) == 2:
        is_undefined |= (reals[0] <= 0.0) | (reals[1] <= 0.0)
        is_of_one = reals[1].equals(1.0) & ~(reals[0] <= 0.0)
        call.raise_if(is_of_one, ZeroDivisionError, "a logarithm cannot have the base 1")
    if name in ("pow", "gamma", "lgamma"):  # these have poles too
        is_pole = reals[0].equals(0.0) if name == "pow" else reals[0].call("floor").equals(reals[0])
        is_undefined |= is_infinite & is_pole & (reals[0] <= 0.0)
    if name not in _MAY_OUTGROW:
        is_undefined |= is_infinite
    if name != "exp":
        call.raise_if(is_undefined, ValueError, f"{name} has no real value for this argument")
    if name in _MAY_OUTGROW:
        call.raise_if(is_infinite, OverflowError, f"the result of {name} is not finite")


def _to_whole(original: Any) -> Any:
    def plan_for(*arguments: Any) -> Plan:
        if arguments and _are_pythons_integers(*arguments):
            return types.int64, _whole_itself if len(arguments) == 1 else _rounded_whole
        result, convert = as_numba_does(original, *_truths_as_whole(arguments))
        if original is round and arguments[0] == types.float64 and len(arguments) == 2:
            return result, lambda call: _rounded(call, Value(call.builder, convert(call)))

        def generate(call: Call) -> Any:
            if isinstance(arguments[0], types.Float) and isinstance(result, types.Integer):
                x = call.argument(0, types.float64)
                call.raise_if(~x.equals(x), ValueError, "NaN cannot be made whole")
                fits = (x >= -(2.0**63)) & (x < 2.0**63)
                call.raise_if(~fits, OverflowError, "this number is too large to be made whole")
            return convert(call)

        return result, generate

    return builtin(plan_for, original)


def _whole_itself(call: Call) -> Value:
    return call.argument(0, types.int64)


def _to_tens(number: int, digits: int) -> int:
    if digits >= 0:
        return number
    if digits < -18 and abs(1.0 * number) < 5e18:
        return 0
    unit = 10 ** min(-digits, 18)
    tens, rest = divmod(number, unit)
    tens += 2 * rest > unit or (2 * rest == unit and tens % 2 == 1)
    if digits < -18 or abs(tens) > (2**63 - 1) // unit:
        raise OverflowError(_TOO_LARGE)
    return int(tens * unit)


def _rounded_whole(call: Call) -> Any:
    wholes = [call.argument(k, types.int64).llvm for k in range(2)]
    called = types.int64(types.int64, types.int64)
    return call.context.compile_internal(call.builder, _to_tens, called, wholes)


def _power_of_ten(digits: int) -> float:
    return 10.0 ** abs(digits)


def _rounded(call: Call, roughly: Value) -> Value:
    """Return round(x, digits). If x 10^digits rounds to a tie, what that lost decides it."""
    x, digits = call.argument(0), call.argument(1, types.int64)
    called = types.float64(types.int64)
    scale = x.new(call.context.compile_internal(call.builder, _power_of_ten, called, [digits.llvm]))
    scaled = select(digits < 0, x / scale, x * scale)
    lost = select(digits < 0, fma(-scaled, scale, x), fma(x, scale, -scaled))
    below = scaled.call("floor")
    is_false_tie = (scaled - below).equals(0.5) & ~lost.equals(0.0)
    whole = select(is_false_tie, select(lost > 0.0, below + 1.0, below), scaled.call("rint"))
    exact = select(digits < 0, whole * scale, whole / scale).call("copysign", x)
    exact = select(abs(scaled) < 2.0**53, exact, x)
    return select((digits >= -22) & (digits <= 22), exact, roughly)  # larger powers are rounded


def _real_sum(numbers: Any) -> float:
    total = 0.0
    for number in numbers:
        total += number
    return total


@builtin
def require_sum_to_fit(total: Any, items: Any, *start: Any) -> Plan:
    """A sum that has wrapped round is at least 2^64 from the true one."""
    can_be_read_twice = isinstance(items, types.UniTuple | types.List | types.Array)
    if total != types.int64 or not can_be_read_twice or items.dtype != types.int64:
        return NOTHING

    def generate(call: Call) -> None:
        whole, called = call.argument(0), types.float64(items)
        real = whole.new(
            call.context.compile_internal(call.builder, _real_sum, called, call.values[1:2])
        )
        real = real + call.argument(2, types.float64) if start else real
        call.raise_if(abs(real - _as_real(whole)) > 2.0**62, OverflowError, _TOO_LARGE)

    return types.none, generate


@builtin
def whole_bound(bound: Any) -> Plan:
    """Numba would cut the fraction off a bound of `range`, and count in 32 bits."""
    if not isinstance(bound, types.Float):
        return bound, lambda call: unchanged(call, 0)

    def generate(call: Call) -> Value:
        number = call.argument(0, types.float64)
        is_wrong = ~(number.call("floor").equals(number) & (abs(number) < 2.0**63))
        call.raise_if(is_wrong, TypeError, "range needs whole numbers; write int(...)")
        return call.argument(0, types.int64)

    return types.int64, generate


def _whole_power(base: int, exponent: int) -> int:
    if exponent < 0:
        raise ValueError("a negative power is not whole; make the base real, as in 1.0 * n")
    if abs(base) < 2:
        return base ** (exponent and 2 - exponent % 2)
    result = 1
    for _ in range(exponent):
        if abs(result) > (2**63 - 1) // abs(base):
            raise OverflowError(_TOO_LARGE)
        result *= base
    return result


@builtin
def whole_power(base: Any, exponent: Any) -> Plan:
    """For where the result must be whole if its operands are."""
    if not _are_pythons_integers(base, exponent):
        return power_plan(base, exponent)

    def generate(call: Call) -> Any:
        wholes = [call.argument(k, types.int64).llvm for k in range(2)]
        called = types.int64(types.int64, types.int64)
        return call.context.compile_internal(call.builder, _whole_power, called, wholes)

    return types.int64, generate


def power_plan(base: Any, exponent: Any) -> Plan:
    """Real, since a power of whole numbers may be a fraction, or beyond 64 bits."""
    if not (isinstance(base, NUMBERS) and isinstance(exponent, NUMBERS)):
        if isinstance(base, types.Array) and isinstance(exponent, types.Integer):
            exponent = types.float64
        return as_numba_does(operator.pow, base, exponent)

    def generate(call: Call) -> Value:
        x, y = call.argument(0, types.float64), call.argument(1, types.float64)
        call.raise_if(x.equals(0.0) & (y < 0.0), ZeroDivisionError, "zero has no negative power")
        result = maths.power(x, y)
        _raise_unless_finite(call, "pow", result, [x, y])
        return result

    return types.float64, generate


power = builtin(power_plan)


@builtin
def require_assigned(is_assigned: Any, name: Any) -> Plan:
    """Numba would read 0."""
    message = f"the variable {name.literal_value!r} is used before it has a value"

    def generate(call: Call) -> None:
        call.raise_if(~call.argument(0, types.boolean), UnboundLocalError, message)

    return types.none, generate


def _log(x: Value, base: Value | None = None) -> Any:
    if base is None:
        return maths.log(x)
    return maths.log(x) / select(base > 0.0, maths.log(base), math.nan)


def _root(x: Value) -> Value:
    return x.call("sqrt")


_FORMULAS: dict[str, Any] = {"exp": maths.exp, "log": _log, "sqrt": _root, "pow": maths.power}
_SYSTEMS = "log2 log10 log1p expm1 sin cos tan asin acos sinh cosh acosh atanh gamma lgamma fmod"
# What a call of each function is replaced with.
REPLACEMENTS: dict[Any, Any] = {
    **{
        getattr(math, name): _of_reals(getattr(math, name), _FORMULAS.get(name), raises=True)
        for name in (*_FORMULAS, *_SYSTEMS.split())
    },
    **{one: _to_whole(one) for one in (int, round, math.floor, math.ceil, math.trunc)},
    **{one: _of_any_number(one) for one in (abs, float, math.copysign)},
    math.tanh: _of_reals(math.tanh, maths.tanh, raises=False),
    np.sort: builtin(sorted_copy, np.sort),
    np.exp: _of_reals(np.exp, maths.exp, raises=False),
    np.power: _of_reals(np.power, maths.power, raises=False),
    np.log: _of_reals(np.log, maths.log, raises=False),
}
# What stands in for a function that is passed on. NumPy's may get keywords, and int may be a type.
AS_VALUES: dict[Any, Any] = {
    **{one: new for one, new in REPLACEMENTS.items() if getattr(one, "__self__", None) is math},
    **{one: REPLACEMENTS[one] for one in (abs, round)},
    pow: power,
    operator.pow: power,
}
