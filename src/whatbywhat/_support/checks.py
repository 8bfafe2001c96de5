"""Argument checks. Each returns the value in the form that the engine takes."""

import functools
import math
import numbers
import operator
import os
import sys
from collections.abc import Iterable, Sized
from itertools import islice
from types import UnionType
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .columns import as_float64, is_gap
from .frames import as_pandas
from .labels import Axis, labels_of
from .machine import require_memory
from .references import AttributeName, Labelled

Floats = NDArray[np.float64]

FLOOR_HINT = "; to raise zeros to a small holding, give floor=Relative(0.01)"
_ITEM_BYTES = 40  # of a Python number in a list
_MOST_GENERATED = 10**7  # items from an iterator, which may never end


class Range(NamedTuple):
    """An open interval, and how a message words it."""

    above: float
    below: float
    wording: str

    def holds(self, values: Any) -> Any:
        return (values > self.above) & (values < self.below)


def at_least(bound: float) -> float:
    return math.nextafter(bound, -math.inf)


FINITE = Range(-math.inf, math.inf, "finite")
POSITIVE = Range(at_least(sys.float_info.min), math.inf, "positive and finite")
NOT_NEGATIVE = Range(at_least(0), math.inf, "finite and not negative")
FRACTION = Range(0, 1, "between 0 and 1, both excluded")
UP_TO_ONE = Range(at_least(0), math.nextafter(1, 2), "from 0 to 1")
BELOW_ONE = Range(at_least(0), 1, "at least 0 and below 1")


def number(name: str, value: Any, allowed: Range) -> float:
    if type(value) is float and allowed.above < value < allowed.below:
        return value  # a sweep of small runs checks millions of these
    value = plain_number(value)
    if isinstance(value, bool) or not _is_real(value):
        raise TypeError(f"{name} must be a number, not {brief(value)}")
    try:
        real = float(value)  # a narrow type would round the bounds
    except OverflowError:
        raise ValueError(f"{name} must be {allowed.wording}, but has over 300 digits") from None
    if not allowed.holds(real):
        raise ValueError(f"{name} must be {allowed.wording}, but is {value}")
    return real


def plain_number(value: Any) -> Any:
    """Return the Python number that a library's scalar holds, or else the value as it is."""
    value = as_pandas(value)
    if getattr(value, "ndim", None) != 0 or is_gap(value):
        return value
    array = np.asarray(value)
    if array.dtype.kind == "f":
        return float(array)  # `item` would leave a long double as it is
    return array.item() if array.dtype.kind in "biuU" else value


def integer(name: str, value: Any, low: int, high: int = 2**62) -> int:
    if type(value) is int and low <= value <= high:
        return value
    value = plain_number(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # 1e6 agents
    if isinstance(value, bool | np.ndarray) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {brief(value)}")
    whole = operator.index(value)
    if abs(whole) > 10**40:
        raise ValueError(f"{name} must be from {low} to {high:,}, but has over 40 digits")
    if whole < low:
        raise ValueError(f"{name} must be at least {low}, but is {whole}")
    if whole > high:
        raise ValueError(f"{name} must be at most {high:,}, but is {whole:,}")
    return whole


def valid_seed(value: Any) -> int:
    return integer("seed", value, 0, 2**64 - 1)


def seed_or_drawn(value: Any) -> int:
    return int.from_bytes(os.urandom(6)) if value is None else valid_seed(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {brief(value)}")
    return bool(value)


def listed(name: str, values: Any, content: str) -> tuple[Any, ...]:
    if type(values) in (list, tuple):
        return tuple(values)
    if isinstance(values, str | bytes | set | frozenset | dict) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list of {content}, not {brief(values)}")
    if hasattr(type(values), "null_count") or hasattr(values, "get_index"):
        return tuple(np.asarray(as_pandas(values)).tolist())  # as items of Python's own types
    if isinstance(values, Sized):
        _require_room(name, values)
        return tuple(values)
    items = tuple(islice(values, _MOST_GENERATED + 1))
    if len(items) > _MOST_GENERATED:
        raise ValueError(f"{name} yields over {_MOST_GENERATED:,} items; does it ever end?")
    return items


def _require_room(name: str, values: Any) -> None:
    """A range takes no memory until it is listed."""
    if isinstance(values, range):
        count = (values.stop - values.start) // values.step
        require_memory(_ITEM_BYTES * count, f"listing {name}", "give fewer")


def instances(name: str, values: Any, kind: type, content: str) -> tuple[Any, ...]:
    items = listed(name, values, content)
    for position, item in enumerate(items):
        if not isinstance(item, kind):
            instance(f"{name}[{position}]", item, kind, f"one of the {content}")
    return items


def instance(name: str, value: Any, kind: type | UnionType, wording: str) -> None:
    if not isinstance(value, kind):
        uncalled = isinstance(value, type) and issubclass(value, kind)
        remedy = f"; write {value.__name__}(...)" if uncalled else ""
        raise TypeError(f"{name} must be {wording}, not {brief(value)}{remedy}")


def real_array(name: str, values: Any, kinds: str = "iuf") -> NDArray[Any]:
    """Return an array of real numbers, not copied if it is one already."""
    _require_room(name, values)
    array = any_array(name, values)
    if array.dtype == object and array.ndim == 1 and all(map(np.ndim, array)):
        array = any_array(name, array.tolist())  # a column of lists
    if array.dtype == object and all(map(_is_real, array.flat)):
        try:
            array = array.astype(np.float64)
        except OverflowError:
            raise ValueError(f"{name} has a number with over 300 digits") from None
    if array.dtype.kind == "f":
        array = as_float64(array)  # arithmetic would stay in a narrow type
    if array.dtype.kind not in kinds:
        raise TypeError(f"{name} must hold real numbers, not {brief(values)}")
    return array


def any_array(name: str, values: Any) -> NDArray[Any]:
    """Return the values as an array of whatever type they have."""
    if hasattr(values, "filled") and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        return np.asarray(as_pandas(values))
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from None


def _is_real(item: Any) -> bool:
    """A Decimal is a number, but counts as neither real nor complex."""
    is_decimal = isinstance(item, numbers.Number) and not isinstance(item, numbers.Complex)
    return is_decimal or isinstance(item, numbers.Real)


def first_outside(values: NDArray[Any], allowed: Range) -> tuple[int, ...] | None:
    # A NaN spreads to the minimum, so sound input needs no array of flags.
    if not values.size or (
        allowed.holds(float(values.min())) and allowed.holds(float(values.max()))
    ):
        return None
    inside = allowed.holds(values.astype(np.float64, copy=False))
    return tuple(int(k) for k in np.unravel_index(np.argmin(inside), values.shape))


def first_fraction(values: NDArray[Any]) -> tuple[int, ...] | None:
    """Return where the first number stands that is not whole."""
    if values.dtype.kind != "f":
        return None
    found = np.argwhere(values % 1 != 0)
    return tuple(found[0].tolist()) if len(found) else None


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def floats(name: str, values: Any, allowed: Range, axes: tuple[str, ...]) -> Floats:
    """A read-only copy, which may lack the leading `axes`. Labels from pandas stay on it."""
    array = np.array(real_array(name, values), dtype=np.float64, order="C")
    if array.ndim > len(axes) or not array.size:
        raise ValueError(f"{name} must be by {' and '.join(axes)}, but has shape {array.shape}")
    where = first_outside(array, allowed)
    if where is not None:
        named = zip(axes[len(axes) - array.ndim :], where, strict=True)
        labels = labels_of(values) or list(map(range, array.shape))
        place = "".join(
            f" for {Axis(axis, 0, None, own).describe(index)}"
            for (axis, index), own in zip(named, labels, strict=True)
        )
        raise ValueError(f"{name} must be {allowed.wording}, but is {array[where]}{place}")
    return Labelled.like(values, frozen(array), axes)


def per_agent(name: str, values: Any, allowed: Range) -> float | Floats:
    """Check one number for all agents, or one each. An attribute's name stays until it is
    aligned."""
    if isinstance(values, str):
        named: Any = AttributeName(values)
        named.allowed = allowed
        named.check = functools.partial(
            per_agent, f"{name} (attribute {values!r})", allowed=allowed
        )
        return cast(Floats, named)
    if isinstance(values, float | int):
        return number(name, values, allowed)
    array = floats(name, values, allowed, ("agent",))
    return array if array.ndim else float(array)


def for_agents(name: str, values: float | NDArray[Any], agents: int) -> Floats:
    """Convert what `per_agent` returned to the array that the engine takes."""
    if isinstance(values, float):
        return np.array([values])
    if len(values) != agents:
        raise ValueError(
            f"{name} has {len(values)} values for {agents} agents; give one number, or one each"
        )
    return values.astype(np.float64, copy=False)


def with_nan_for_none(name: str, values: Any) -> NDArray[Any]:
    """Do as `real_array` does, for a check that names the agent whose value is missing."""
    if isinstance(values, list | tuple):
        values = [math.nan if value is None else value for value in values]
    return real_array(name, values, "biuf")


def weights(values: NDArray[Any], agents: Axis) -> Floats:
    """Return a survey's weights, in the agents' order. The largest becomes 1, so that no sum
    overflows."""
    if values.shape != (agents.size,):
        raise ValueError(
            f"weights must have one value for each of {agents.size} agents, not {values.shape}"
        )
    if (where := first_outside(values, NOT_NEGATIVE)) is not None:
        found = "none" if np.isnan(values[where]) else values[where]
        raise ValueError(
            f"weights must be {NOT_NEGATIVE.wording}, but {agents.describe(where[0])} has {found}"
        )
    if not values.any():
        first, last = agents.describe(0), agents.describe(agents.size - 1)
        raise ValueError(f"weights are all zero, from {first} to {last}")
    return np.asarray(values / float(values.max()), np.float64)


def booleans(name: str, values: Any, axes: tuple[str, ...]) -> NDArray[np.bool_]:
    array = real_array(name, values, "biuf")
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise ValueError(f"{name} must hold only True and False, or 1 and 0")
    return Labelled.like(values, frozen(np.array(array, dtype=bool, order="C")), axes)


def positions(name: str, values: Any, count: int) -> NDArray[np.intp]:
    """Agents' numbers."""
    array = real_array(name, values, "biuf")
    if array.ndim > 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError(f"{name} must be agents' numbers, not {brief(values)}")
    where = first_outside(array, Range(-1, count, ""))
    if where is not None:
        raise ValueError(f"{name} names agent {array[where]}, but agents are 0 to {count - 1}")
    return array.astype(np.intp)


def members(name: str, values: Any) -> tuple[str | int, ...]:
    """Agents' numbers or names, before there is a population to look them up in."""
    _require_room(name, values)
    is_listed = isinstance(values, list | tuple)  # NumPy would make text of 7 beside a name
    array = np.array(values, object) if is_listed else any_array(name, values)
    items = list(map(plain_number, array.ravel().tolist()))
    if array.ndim > 1 or not all(type(item) in (int, str) for item in items):
        raise TypeError(f"{name} must be agents' numbers or names, not {brief(values)}")
    return tuple(items)


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {brief(value)}")
    return value


def brief(value: Any) -> str:
    text = " ".join(repr(value)[:1000].split())
    return text if len(text) <= 60 else text[:57] + "..."


def nearest(word: Any, choices: Iterable[Any]) -> str:
    """The end of a message about an unknown word."""
    import difflib

    by_folded = {str(choice).casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(word)[:100].casefold(), list(by_folded)[:10_000], n=1)
    if close:
        return f"did you mean {by_folded[close[0]]!r}?"
    shown = ", ".join(repr(choice) for choice in list(by_folded.values())[:20])
    return f"choose from {shown}{', ...' if len(by_folded) > 20 else ''}"


def optional_name(argument: str, name: Any, what: str) -> str | None:
    if name is not None:
        instance(argument, name, str, what)
    return None if name is None else str(name)


def kind_name(argument: str, name: Any) -> str | None:
    return optional_name(argument, name, "the name of a kind of agent")
