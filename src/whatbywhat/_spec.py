"""The base of utilities, operations and beliefs: values that their arguments describe whole."""

import functools
import inspect
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

SPECS: dict[str, type["Spec"]] = {}


_signature: Callable[[type], inspect.Signature] = functools.cache(inspect.signature)


def parameters(kind: type) -> Mapping[str, inspect.Parameter]:
    return _signature(kind).parameters


class Spec:
    """Keeps each argument of its constructor, checked, under the same name."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("whatbywhat."):
            SPECS[cls.__name__] = cls

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__:
            raise AttributeError(f"{type(self).__name__}.{name} is fixed; make a new one instead")
        self.__dict__[name] = value

    def __repr__(self) -> str:
        shown: list[str] = []
        for name, parameter in parameters(type(self)).items():
            value = getattr(self, name)
            if parameter.kind is parameter.VAR_POSITIONAL:
                shown.extend(map(_show, value))
            elif isinstance(value, np.ndarray) or value != parameter.default:
                shown.append(f"{name}={_show(value)}")
        return f"{type(self).__name__}({', '.join(shown)})"


def function_name(function: Callable[..., Any]) -> str:
    named = function.func if isinstance(function, functools.partial) else function
    return str(getattr(named, "__name__", type(named).__name__))


def _show(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return repr(value.tolist()) if value.size <= 6 else f"<array {value.shape}>"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_show, value))}]" if len(value) <= 4 else f"<{len(value)} items>"
    return function_name(value) if callable(value) else repr(value)


def construct(kind: type[Spec], arguments: dict[str, Any]) -> Spec:
    for name, parameter in parameters(kind).items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            return kind(*arguments[name])
    return kind(**arguments)


def encode(value: Any, store: Callable[[NDArray[Any]], Any]) -> Any:
    """As JSON. `store` takes an array and returns what stands in for it."""
    if isinstance(value, Spec):
        arguments = {name: encode(getattr(value, name), store) for name in parameters(type(value))}
        return {"type": type(value).__name__, "arguments": arguments}
    if isinstance(value, np.ndarray):
        return {"array": store(value)}
    if isinstance(value, dict):  # JSON would turn positions into labels
        return {"items": [list(item) for item in value.items()]}
    if isinstance(value, tuple | list):
        return [encode(item, store) for item in value]
    return {"function": function_name(value)} if callable(value) else value


def decode(data: Any, arrays: Mapping[str, NDArray[Any]], functions: Iterator[Any]) -> Any:
    match data:
        case {"type": kind, "arguments": encoded}:
            arguments = {name: decode(item, arrays, functions) for name, item in encoded.items()}
            return construct(SPECS[kind], arguments)
        case {"array": key}:
            return arrays[key]
        case {"items": items}:
            return dict(items)
        case {"function": _}:
            return next(functions)
        case list():
            return [decode(item, arrays, functions) for item in data]
    return data


def function_names(data: Any) -> list[str]:
    """The functions that `decode` will ask for, in order."""
    match data:
        case {"function": str(name)}:
            return [name]
        case dict():
            return function_names(list(data.values()))
        case list():
            return [name for item in data for name in function_names(item)]
    return []


def summarise(array: NDArray[Any]) -> Any:
    """A `store` for provenance: a small array in full, a large one by its checksum."""
    if array.size <= 64:
        return array.tolist()
    return {"shape": array.shape, "crc32": zlib.crc32(np.ascontiguousarray(array).data)}
