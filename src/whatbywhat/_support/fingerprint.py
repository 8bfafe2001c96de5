"""A hash that tells one model from another: of arrays, specs and the user's functions.

It sees a function's code, its defaults, and the variables, functions and modules that it refers to
or imports. It does not see a file that a function reads, nor the inside of an installed library.
"""

import dis
import functools
import hashlib
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np

from . import spec

_BATCH_NUMBERS = 1 << 18
_PLAIN = str | bytes | int | float | complex | range | slice | np.generic | None


def fingerprint(*values: Any) -> str:
    hasher = _Hasher()
    hasher.add(values)
    hasher.add_late_names()
    return hasher.digest.hexdigest()


class _Hasher:
    def __init__(self) -> None:
        self.digest = hashlib.blake2b(digest_size=16)
        self.path: list[int] = []  # what is being hashed, to cut cycles
        self.names: set[str] = set()  # the attributes that the code so far looks up
        self.modules: dict[
            types.ModuleType, set[str]
        ] = {}  # the user's, and what is hashed of them

    def add_late_names(self) -> None:
        """A module may be passed to code that is met after it."""
        while late := [m for m, done in self.modules.items() if (self.names & {*vars(m)}) - done]:
            self._add_module(late[0], skipping=self.modules[late[0]])

    def _add_module(self, module: types.ModuleType, skipping: set[str]) -> None:
        wanted = self.names - skipping
        self.modules[module] = self.modules.get(module, set()) | wanted
        self.add({name: item for name, item in vars(module).items() if name in wanted})

    def text(self, *words: Any) -> None:
        self.digest.update(repr(words).encode(errors="backslashreplace"))

    def add(self, value: Any) -> None:
        if isinstance(value, _PLAIN):
            self.text(value)
        elif id(value) in self.path:
            self.text("cycle", self.path.index(id(value)))
        else:
            self.path.append(id(value))
            self._add_compound(value)
            self.path.pop()

    def _add_compound(self, value: Any) -> None:
        if isinstance(value, np.ndarray):
            self._add_array(value)
        elif isinstance(value, spec.Spec):
            self.add((spec.name_in_files(spec.built_in(type(value))), value._fingerprinted()))
        elif isinstance(value, list | tuple):
            self.text("list", len(value))
            for item in value:
                self.add(item)
        elif isinstance(value, dict | types.MappingProxyType):
            self.add(("dict", *value.items()))
        elif isinstance(value, set | frozenset):
            self.text("set", sorted(map(fingerprint, value)))
        elif isinstance(value, types.CodeType):
            self.add((value.co_code, value.co_consts, value.co_names))
        elif isinstance(value, types.FunctionType | types.ModuleType | type):
            self._add_definition(value)
        elif isinstance(value, functools.partial):
            self.add((value.func, value.args, value.keywords))
        elif isinstance(value, types.MethodType):
            self.add((value.__func__, value.__self__))
        else:
            self._add_object(value)

    def _add_array(self, array: np.ndarray[Any, Any]) -> None:
        self.text(array.dtype.str, array.shape)
        if array.dtype.hasobject or not array.ndim or not array.size:
            self.add(array.tolist())
            return
        lines = 1 + _BATCH_NUMBERS * len(array) // array.size
        for start in range(0, len(array), lines):
            self.digest.update(array[start : start + lines].tobytes())

    def _add_definition(self, value: Any) -> None:
        is_module = isinstance(value, types.ModuleType)
        module = value.__name__ if is_module else value.__module__
        if isinstance(value, types.FunctionType):
            # A decorator's wrapper bears the module of what it wraps.
            module = value.__globals__.get("__name__")
        if is_installed(module):
            self.text(module, getattr(value, "__qualname__", ""))
            self.add(getattr(value, "__wrapped__", None))
            if "<locals>" in getattr(value, "__qualname__", "") and not isinstance(value, type):
                self.add((value.__defaults__, value.__kwdefaults__, closure_of(value)))
        elif is_module:
            self._add_module(value, skipping=set())
        elif isinstance(value, type):
            members = {name: item for name, item in vars(value).items() if not _is_internal(name)}
            self.add((value.__name__, value.__bases__, members))
        else:
            self._add_function(value)

    def _add_function(self, function: types.FunctionType) -> None:
        code = function.__code__
        scope = function.__globals__ | closure_of(function)
        self.names.update(name for part in nested_code(code) for name in part.co_names)
        read = {name: scope[name] for name in variables_read(code) if name in scope}
        self.add((code, function.__defaults__, function.__kwdefaults__, read))
        for module in _imported_within(function):
            self.add(module)

    def _add_object(self, value: Any) -> None:
        """As pickle would take it apart, or by its class alone if it cannot."""
        self.add(type(value))
        for wrapped in ("__wrapped__", "fget", "pyfunc"):  # decorated, a property, vectorised
            if isinstance(inner := getattr(value, wrapped, None), types.FunctionType):
                self.add(inner)
                return
        try:
            parts = value.__reduce_ex__(4)
        except (TypeError, pickle.PickleError, RuntimeError, AttributeError):
            return
        if isinstance(parts, str):
            self.text(parts)
        else:
            self.add([list(part) if isinstance(part, Iterator) else part for part in parts[1:]])


def closure_of(function: types.FunctionType) -> dict[str, Any]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return {name: None if cell == types.CellType() else cell.cell_contents for name, cell in cells}


def _imported_within(function: types.FunctionType) -> Iterator[types.ModuleType]:
    """The user's modules that its body imports. They are imported now, as they would be soon."""
    for name, members, level in _imports(function.__code__):
        with suppress(Exception):  # the function may never reach that line, or expect the error
            if level or not is_installed(name):
                yield __import__(name, function.__globals__, None, members, level)


@functools.lru_cache(maxsize=256)
def _imports(code: types.CodeType) -> list[tuple[str, Any, int]]:
    steps = [
        step
        for part in nested_code(code)
        for step in dis.get_instructions(part)
        if step.opname != "EXTENDED_ARG"
    ]
    return [
        (step.argval, members.argval, level.argval)
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False)
        if step.opname == "IMPORT_NAME"
    ]


def _is_internal(name: str) -> bool:
    """What Python or a decorator keeps in a class, and differs between processes."""
    kept = ("__init__", "__call__", "__post_init__")
    return (name.startswith("__") and name not in kept) or name == "_abc_impl"


@functools.cache
def is_installed(module: str | None) -> bool:
    """The standard library, installed packages and this one go by name."""
    top = (module or "").partition(".")[0]
    if top == "whatbywhat" or top in sys.stdlib_module_names:
        return True
    paths: Mapping[str, str] = sysconfig.get_paths()
    found = None if top in sys.modules or not top else find_spec(top)
    file = getattr(sys.modules.get(top), "__file__", getattr(found, "origin", None)) or ""
    libraries = paths["purelib"], paths["platlib"]
    return top != "__main__" and (file.startswith(libraries) or "site-packages" in file)


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


@functools.lru_cache(maxsize=256)
def variables_read(code: types.CodeType) -> tuple[str, ...]:
    """A list that is only appended to is a probe's output, and no part of the model."""
    read = set()
    for part in nested_code(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for step, following in pairwise(steps):
            loads = step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME")
            if loads and following.argval != "append":
                read.add(step.argval)
    return tuple(sorted(read))
