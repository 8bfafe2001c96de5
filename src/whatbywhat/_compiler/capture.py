"""A function together with all that it refers to, as that is now: helpers, modules and values."""

import functools
import operator
import sys
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.fingerprint import (
    closure_of,
    fingerprint,
    is_installed,
    nested_code,
    variables_read,
)
from .numba_internals import options_of, typing_context

_LIBRARIES = {"numpy", "numba", "scipy", *sys.stdlib_module_names}
_FIXED = types.ModuleType, types.NoneType
_NO_DEFAULTS = ()
_ABSENT = object()
Scope = dict[str, Any]
Place = tuple[Callable[..., Any], Any, str]  # how to read a name, from what, and the name


def plain(function: Any) -> Any:
    """Unwrap a function that the user has compiled, so that it is compiled with Python's checks."""
    return getattr(function, "py_func", function)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES and is_installed(module)


def _is_helper(value: Any) -> bool:
    function = plain(value)
    if not isinstance(function, types.FunctionType) or _is_library(function.__module__):
        return False
    if function is value and is_installed(function.__module__):
        try:
            typing_context().resolve_value_type(function)
        except ValueError:
            return True
        return False  # its package has taught Numba how to compile it
    return True


def _options(helper: Any) -> dict[str, Any]:
    """Return the options of a compiled helper that change its results."""
    return {} if plain(helper) is helper else options_of(helper)


class Capture:
    def __init__(self, function: Any) -> None:
        self.function = function
        self.scopes: dict[Any, Scope] = {}  # by helper or module, what is read in it
        self.names: set[str] = set()  # that follow a dot anywhere
        self._visit_function(function)
        while late := [
            (owner, name)
            for owner, scope in self.scopes.items()
            if isinstance(owner, types.ModuleType)
            for name in sorted(self.names & vars(owner).keys() - scope.keys())
        ]:
            for module, name in late:
                self.scopes[module][name] = vars(module)[name]
                self._visit(vars(module)[name])
        # By the number of its helper or module and its name, a hash of each variable.
        self.digests = {
            (number, name): self._digest(value)
            for number, scope in enumerate(self.scopes.values())
            for name, value in scope.items()
        }
        values = (value for scope in self.scopes.values() for value in scope.values())
        self._may_be_edited = not all(map(_is_immutable, values))
        self._places = [place for one in self.scopes.items() for place in _places_read(*one)]
        self._objects_then = _objects_at(self._places)

    @property
    def key(self) -> Any:
        """Return a value that is equal for two functions that compile to the same code."""
        helpers = [one for one in self.scopes if not isinstance(one, types.ModuleType)]
        codes = [plain(one).__code__ for one in helpers]
        options = repr([_options(one) for one in helpers])
        return *codes, *self.files, options, *self.digests.items()

    @property
    def files(self) -> list[str]:
        functions = (plain(one) for one in self.scopes if not isinstance(one, types.ModuleType))
        return [function.__code__.co_filename for function in functions]

    @functools.cached_property
    def recursive(self) -> set[tuple[str, int]]:
        """Return the file and the first line of each helper that may come to call itself."""
        helpers = [one for one in self.scopes if not isinstance(one, types.ModuleType)]
        codes = (plain(one).__code__ for one in helpers if one in self._reached_from(one))
        return {(code.co_filename, code.co_firstlineno) for code in codes}

    def _reached_from(self, helper: Any) -> set[Any]:
        reached, waiting = set(), list(self.scopes[helper].values())
        while waiting:
            value = waiting.pop()
            if isinstance(value, tuple):
                waiting += value
            elif self._is_captured(value) and value not in reached:
                reached.add(value)
                waiting += self.scopes[value].values()
        return reached

    def _visit(self, value: Any) -> None:
        if isinstance(value, types.ModuleType) and not _is_library(value.__name__):
            self.scopes.setdefault(value, {})
        elif isinstance(value, tuple):
            for item in value:
                self._visit(item)
        elif _is_helper(value) and value not in self.scopes:
            self._visit_function(value)

    def _visit_function(self, helper: Any) -> None:
        self.scopes[helper] = scope = _scope_of(plain(helper))
        code = plain(helper).__code__
        self.names.update(name for part in nested_code(code) for name in part.co_names)
        self._visit(tuple(scope.values()))

    def may_have_changed(self) -> bool:
        """This quick look is wrong only in saying yes, so that every step can afford it."""
        return self._may_be_edited or not all(
            map(operator.is_, self._objects_then, _objects_at(self._places))
        )

    def _is_captured(self, value: Any) -> bool:
        return any(value is owner for owner in self.scopes)

    def _digest(self, value: Any) -> Any:
        """Most variables are numbers, helpers or libraries, which need no hash."""
        described = self._described(value)
        if type(value) in (int, float, bool) or self._is_captured(value) or value is _NO_DEFAULTS:
            return repr(described)
        return value if isinstance(value, types.ModuleType) else fingerprint(described)

    def _described(self, value: Any) -> Any:
        if self._is_captured(value):
            return "captured", list(self.scopes).index(value)
        if isinstance(value, tuple):
            return getattr(value, "_fields", ()), [self._described(item) for item in value]
        return value

    def compiled(self, jit: Callable[..., Any]) -> Any:
        """Return a copy that refers to copies of all else. `jit` takes a function and
        `_options`."""
        copies: dict[Any, Any] = {}

        def copy_of(value: Any) -> Any:
            if isinstance(value, tuple):
                return getattr(value, "_make", tuple)(map(copy_of, value))
            if isinstance(value, np.ndarray):
                return np.array(value)  # Numba would point to a large one, which may be edited
            if not self._is_captured(value):
                return value
            if value not in copies:
                make_copy(value)
            return copies[value]

        def make_copy(owner: Any) -> None:
            scope = self.scopes[owner]
            if isinstance(owner, types.ModuleType):
                copies[owner] = types.ModuleType(owner.__name__)
                vars(copies[owner]).update({name: copy_of(item) for name, item in scope.items()})
                return
            code, options = plain(owner).__code__, _options(owner)
            count = code.co_argcount + code.co_kwonlyargcount  # Numba cannot do the latter
            cells = tuple(types.CellType() for _ in code.co_freevars)
            twin = types.FunctionType(
                code.replace(co_argcount=count, co_kwonlyargcount=0),
                {"__name__": plain(owner).__module__, "__builtins__": __builtins__},
                argdefs=copy_of(scope[".defaults"]),
                closure=cells,
            )
            signatures = options.pop("signatures", [])
            copies[owner] = jit(twin, **options)  # first, as it may call itself
            twin.__globals__.update({name: copy_of(item) for name, item in scope.items()})
            for name, cell in zip(code.co_freevars, cells, strict=True):
                cell.cell_contents = twin.__globals__[name]
            for signature in signatures:
                copies[owner].compile(signature)
            copies[owner].disable_compile(bool(signatures))

        return copy_of(self.function)


def _scope_of(function: Any) -> Scope:
    found = function.__globals__
    scope = {name: found[name] for name in variables_read(function.__code__) if name in found}
    return scope | closure_of(function) | {".defaults": _defaults(function)}


def _is_immutable(value: Any) -> bool:
    """An array or a list may have been edited, although it is the same object."""
    if isinstance(value, tuple):
        return all(map(_is_immutable, value))
    return isinstance(value, _FIXED) or callable(value) or np.isscalar(value)


def _places_read(owner: Any, scope: Scope) -> list[Place]:
    """Return where a module's or a helper's scope comes from, and where its code does."""
    if isinstance(owner, types.ModuleType):
        return [(dict.get, vars(owner), name) for name in scope]
    function = plain(owner)
    keywords = function.__kwdefaults__ or {}
    return [
        *((getattr, function, name) for name in ("__code__", "__defaults__", "__kwdefaults__")),
        *((dict.get, keywords, name) for name in keywords),
        *((dict.get, function.__globals__, name) for name in variables_read(function.__code__)),
        *((getattr, cell, "cell_contents") for cell in function.__closure__ or ()),
    ]


def _objects_at(places: list[Place]) -> list[Any]:
    try:
        return [read(holder, name, _ABSENT) for read, holder, name in places]
    except ValueError:  # a closure's variable has no value
        return [object()]


def _defaults(function: Any) -> tuple[Any, ...]:
    """Return the defaults as if no parameter were keyword-only."""
    code, given = function.__code__, function.__kwdefaults__ or {}
    keywords = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount]
    return *(function.__defaults__ or ()), *(given.get(name) for name in keywords)
