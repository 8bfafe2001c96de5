"""The base of utilities, operations, beliefs and measures: values that their arguments describe.

One constructor then drives the repr, provenance, checkpoints, fingerprints and scenario files.
"""

from __future__ import annotations

import functools
import inspect
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from .labels import Axes
from .references import Aligned, AttributeName, Labelled, Unmatched

SPECS: dict[str, type[Spec]] = {}  # by the name that files know them by

_MUTABLE = (np.ndarray, dict)


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """From Python 3.14, an annotation may name what is not defined."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


_signature: Callable[[type], inspect.Signature] = functools.cache(signature_of)


def parameters(kind: type) -> Mapping[str, inspect.Parameter]:
    return _signature(kind).parameters


def name_in_files(kind: type) -> str:
    """A class that has been renamed is still stored under its first name."""
    return str(vars(kind).get("_first_name", kind.__name__))


class FixedDict(dict[Any, Any]):
    """Unlike a mapping proxy, it pickles."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("an argument cannot be edited; make a new operation or utility instead")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FixedDict, (dict(self),)


def _fixed(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    if isinstance(value, dict):
        return FixedDict({key: _fixed(item) for key, item in value.items()})
    return value


class Spec:
    """Keeps each argument of its constructor, checked and read-only, under the same name."""

    _needs_python = False  # an argument is a function, which no file can give

    def __init_subclass__(cls) -> None:
        # One without a constructor is a mere base, and a user's is stored as what it derives from.
        if cls.__module__.startswith("whatbywhat.") and "__init__" in vars(cls):
            if SPECS.get(name_in_files(cls), cls).__module__ != cls.__module__:
                raise TypeError(f"two classes are named {cls.__name__}, and files go by the name")
            SPECS[name_in_files(cls)] = cls

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__:
            self.__delattr__(name)
        if isinstance(value, _MUTABLE) and name in parameters(built_in(type(self))):
            value = _fixed(value)
        self.__dict__[name] = value

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__}.{name} is fixed; make a new one instead")

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():  # a copied array would be writeable again
            setattr(self, name, value)

    def __repr__(self) -> str:
        accepted, shown = parameters(built_in(type(self))), list[str]()
        for name, value in arguments(self, defaults=False).items():
            if accepted[name].kind is inspect.Parameter.VAR_POSITIONAL:
                shown.extend(map(_show, value))
            elif accepted[name].kind is inspect.Parameter.VAR_KEYWORD:
                shown.extend(f"{key}={_show(item)}" for key, item in value.items())
            else:
                shown.append(f"{name}={_show(value)}")
        return f"{type(self).__name__}({', '.join(shown)})"

    def _aligned(self, axes: Axes) -> Self:
        """Return a twin with labelled arguments in the order of a population's agents and
        products."""
        changed = {}
        for name, value in vars(self).items():
            if isinstance(
                value, (Labelled, AttributeName, Aligned, Unmatched, Spec, tuple, FixedDict)
            ):
                new = align(name, value, axes)
                if new is not value:
                    changed[name] = new
        return self._with(changed)

    def _fingerprinted(self) -> dict[str, Any]:
        return arguments(self, defaults=False)

    def _with(self, changed: dict[str, Any]) -> Self:
        if not changed:
            return self
        twin = object.__new__(type(self))
        twin.__setstate__(vars(self) | changed)
        return twin


def align(name: str, value: Any, axes: Axes) -> Any:
    """Put a value into the population's order, or return it as it is if it holds no labels."""
    if isinstance(value, Labelled | AttributeName | Aligned | Unmatched):
        return value._matched_with(name, axes)
    if isinstance(value, dict):
        entries = {key: align(f"{name}[{key!r}]", item, axes) for key, item in value.items()}
        return value if all(entries[key] is value[key] for key in value) else entries
    if isinstance(value, Spec):
        return value._aligned(axes)
    if isinstance(value, tuple) and value and isinstance(value[0], Spec):
        items = tuple(item._aligned(axes) for item in value)
        return value if items == value else items
    return value


def _nearest_built_in(kind: type) -> type:
    """Return the package's own class that this one is, or derives from."""
    return next((base for base in kind.__mro__ if SPECS.get(name_in_files(base)) is base), kind)


built_in: Callable[[type], type] = functools.cache(_nearest_built_in)


def arguments(value: Spec, defaults: bool = True) -> dict[str, Any]:
    """Without the `defaults`, they stay the same when a release adds an argument."""
    found = {}
    for name, parameter in parameters(built_in(type(value))).items():
        given = getattr(value, name)
        if defaults or isinstance(given, np.ndarray) or given != parameter.default:
            found[name] = given
    return found


def construct(kind: type[Spec], given: Mapping[str, Any]) -> Spec:
    positional, keywords = [], dict(given)
    for name, parameter in parameters(kind).items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            positional = keywords.pop(name, [])
        elif parameter.kind is parameter.VAR_KEYWORD and isinstance(keywords.get(name), dict):
            keywords |= keywords.pop(name)
    return kind(*positional, **keywords)


def function_name(function: Callable[..., Any]) -> str:
    named = function.func if isinstance(function, functools.partial) else function
    return str(getattr(named, "__name__", type(named).__name__))


def _as_given(value: Any) -> Any:
    """Values from attributes go by the attributes' names."""
    is_named = isinstance(value, Aligned) and isinstance(value.source, str | dict)
    return value.source if is_named else value


def _show(value: Any) -> str:
    value = _as_given(value)
    if isinstance(value, np.ndarray):
        return repr(value.tolist()) if value.size <= 6 else f"<array {value.shape}>"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {_show(item)}' for key, item in value.items())}}}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_show, value))}]" if len(value) <= 4 else f"<{len(value)} items>"
    return function_name(value) if callable(value) else repr(value)


def encode(value: Any, store: Callable[[NDArray[Any]], Any]) -> Any:
    """Return a value as JSON. `store` takes an array and returns what stands in for it."""
    value = _as_given(value)
    if isinstance(value, Spec):
        encoded = {name: encode(given, store) for name, given in arguments(value).items()}
        return {"type": name_in_files(built_in(type(value))), "arguments": encoded}
    if isinstance(value, np.ndarray):
        return {"array": store(value)}
    if isinstance(value, dict):  # JSON would turn positions into labels
        return {"items": [[key, encode(item, store)] for key, item in value.items()]}
    if isinstance(value, tuple | list):
        return [encode(item, store) for item in value]
    return {"function": function_name(value)} if callable(value) else value


def decode(data: Any, fetch: Callable[[str], NDArray[Any]], functions: Iterator[Any]) -> Any:
    """`fetch` undoes `store`."""
    match data:
        case {"type": kind, "arguments": encoded}:
            given = {name: decode(item, fetch, functions) for name, item in encoded.items()}
            return construct(SPECS[kind], given)
        case {"array": key}:
            return fetch(key)
        case {"items": items}:
            return {key: decode(item, fetch, functions) for key, item in items}
        case {"function": _}:
            return next(functions)
        case list():
            return [decode(item, fetch, functions) for item in data]
    return data


def function_names(data: Any) -> list[str]:
    """Return the functions that `decode` will ask for, in order."""
    match data:
        case {"type": _, "arguments": dict(encoded)}:  # one of which may be called "function"
            return function_names(list(encoded.values()))
        case {"function": str(name)}:
            return [name]
        case dict():
            return function_names(list(data.values()))
        case list():
            return [name for item in data for name in function_names(item)]
    return []


def summarise(array: NDArray[Any]) -> Any:
    """Stand for an array in provenance: a small one in full, and a large one by its checksum."""
    if array.size <= 64:
        return array.tolist()
    return {"shape": array.shape, "crc32": zlib.crc32(np.ascontiguousarray(array).data)}
