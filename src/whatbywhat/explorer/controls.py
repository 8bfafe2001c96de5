"""The values that the page offers for each parameter."""

import inspect
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, get_args, get_origin

from .._support import checks, spec

_NOTCHES = 100
_SIZES = [digit * 10**power for power in range(1, 7) for digit in (1, 2, 5)][:-2]


class Control(NamedTuple):
    values: list[Any]
    start: int  # a position in them

    @property
    def labels(self) -> list[str]:
        texts = [value if isinstance(value, str) else repr(value)[:40] for value in self.values]
        is_clear = len(set(texts)) == len(texts)
        return texts if is_clear else [f"{k + 1}: {text}" for k, text in enumerate(texts)]

    @property
    def is_slider(self) -> bool:
        return len(self.values) > 1 and all(map(_is_number, self.values))


def controls_of(factory: Callable[..., Any], given: Mapping[str, Any] | None) -> dict[str, Control]:
    signature = spec.signature_of(factory)
    known = signature.parameters
    if given is None:
        guesses = {name: _guessed(known[name]) for name in known if name != "seed"}
        given = {name: values for name, values in guesses.items() if values}
    checks.instance("parameters", given, Mapping, "a mapping such as {'nu': (0.1, 0.9)}")
    takes_any = any(own.kind is own.VAR_KEYWORD for own in known.values())
    controls = {}
    for name, offered in given.items():
        if name == "seed":
            raise ValueError("the page has its own control for the seed; give seed= to start from")
        # A slider would show anything but an identifier as HTML.
        if not (isinstance(name, str) and name.isidentifier() and (takes_any or name in known)):
            raise ValueError(f"factory has no parameter {name!r}; {checks.nearest(name, known)}")
        controls[name] = _control(f"parameters[{name!r}]", offered, known.get(name))
    try:
        signature.bind(seed=1, **controls)
    except TypeError as error:
        raise TypeError(f"factory must run with a seed and the parameters: {error}") from None
    return controls


def _control(where: str, offered: Any, known: inspect.Parameter | None) -> Control:
    """It starts at the factory's default if it can."""
    default: Any = known.default if known else None
    values: list[Any]
    if isinstance(offered, range):
        values = list(offered[:: max(1, len(offered) // _NOTCHES)])
    elif isinstance(offered, tuple) and len(offered) == 2 and all(map(_is_number, offered)):
        low, high = (checks.number(where, end, checks.FINITE) for end in offered)
        if not 0 < high - low < math.inf:
            raise ValueError(f"{where} must have its low end below its high one, not {offered}")
        values = _notches(low, high)
        if known and _is_whole(known) and all(isinstance(end, int) for end in offered):
            values = sorted({round(value) for value in values})
    else:
        values = list(checks.listed(where, offered, "values, or (low, high)"))
        values = [float(value) if isinstance(value, Decimal) else value for value in values]
    if not values:
        raise ValueError(f"{where} offers no value")
    if all(map(_is_number, values)):
        values = [int(value) if isinstance(value, Integral) else float(value) for value in values]
        is_between = _is_number(default) and min(values) <= default <= max(values)
        values = sorted({*values, *[default] * is_between})
    same = (k for k, value in enumerate(values) if _is_same(value, default))
    return Control(values, next(same, len(values) // 2 if isinstance(offered, tuple) else 0))


def _guessed(parameter: inspect.Parameter) -> list[Any]:
    default = parameter.default
    if get_origin(parameter.annotation) is Literal:
        return list(get_args(parameter.annotation))
    if isinstance(default, bool):
        return [False, True]
    if not _is_number(default) or not math.isfinite(default):
        return []
    if _is_whole(parameter):
        default = int(default)
        if parameter.name == "agents":
            return [default, *_SIZES]
        return [default, *range(0, max(10, 4 * default) + 1, max(1, default // 25))]
    if default == 0 or 0.05 <= default < 1:
        return [default, *_notches(0, 1)[:-1]]
    reach = float(f"{(4 if abs(default) > 0.05 else 10) * abs(default):.1g}")
    return _notches(-reach if default < 0 else 0, reach)


def _is_whole(parameter: inspect.Parameter) -> bool:
    """Say whether a parameter is a whole number, by its annotation or else by its default. A
    default of 0 or 1 may stand for a share."""
    if parameter.annotation is not parameter.empty:
        return parameter.annotation in (int, "int")
    return isinstance(parameter.default, int) and abs(parameter.default) > 1


def _notches(low: float, high: float) -> list[Any]:
    return [
        float(f"{(low * (_NOTCHES - k) + high * k) / _NOTCHES:.12g}") for k in range(_NOTCHES + 1)
    ]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_same(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, Real | str) and (value == default) is True)
