"""Finds what a function uses beyond the table in language.py."""

import ast
import builtins
import dis
import functools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import types

from .._support.fingerprint import nested_code
from .arithmetic import REPLACEMENTS
from .interface import Line
from .language import FOR_TEXT, LANGUAGE, LETTERS, SYNTAX
from .members import Sequence
from .numba_internals import SYMBOLS, ir
from .numba_types import Owner

_VARIABLES = {"x": "R", "n": "W", "flag": "B", "v": "V", "counts": "J", "items": "L"}
_MOST_OPERANDS = 3  # that are compared; min, max and zip take any number
_NUMBERS = {types.float64: "real", types.int64: "whole", types.boolean: "truth"}
_KINDS = {
    "array": types.Array,
    "list": types.List,
    "tuple": types.BaseTuple,
    "text": types.UnicodeType | types.UnicodeCharSeq,
    "type": types.NumberClass | types.DType,
    "none": types.NoneType,
    "function": types.Callable,
    "iterator": types.RangeType | types.IteratorType | Sequence,
    "agent": Owner,
}
_UNLISTED_TYPES = {
    "a dictionary": types.DictType | types.LiteralStrKeyDict,
    "a set": types.Set,
    "a complex number": types.Complex,
    "a generator": types.Generator,
    "a record": types.Record,
}


class Use(NamedTuple):
    """An operator such as "+", a function such as "math.exp", or a method such as ".sum"."""

    name: str
    operands: tuple[Any, ...]  # the types that each may have; a method's first is its owner
    keywords: frozenset[str] = frozenset()


def uses_in(entry: str) -> Iterator[Use]:
    """Find the uses in an entry of the table, from the outside inwards."""
    nodes = list(ast.walk(ast.parse(entry)))
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    a, b = ast.Name("a"), ast.Name("b")
    for node in nodes:
        match node:
            case ast.BinOp(left, sign, right) | ast.AugAssign(left, sign, right):
                yield Use(ast.unparse(ast.BinOp(a, sign, b))[2:-2], _types_of(left, right))
            case ast.Compare(left, [sign], [right]):
                yield Use(ast.unparse(ast.Compare(a, [sign], [b]))[2:-2], _types_of(left, right))
            case ast.BoolOp(sign):
                yield Use(ast.unparse(ast.BoolOp(sign, [a, b]))[2:-2], ())
            case ast.UnaryOp(sign, operand):
                yield Use(ast.unparse(ast.UnaryOp(sign, a))[:-1].strip(), _types_of(operand))
            case ast.Call(ast.Name() | ast.Attribute(ast.Name("math" | "np")), given, named):
                keywords = frozenset(str(one.arg) for one in named)
                yield Use(ast.unparse(node.func), _types_of(*given), keywords)
            case ast.Call(ast.Attribute(owner, name), given, named):
                keywords = frozenset(str(one.arg) for one in named)
                yield Use(f".{name}", _types_of(owner, *given), keywords)
            case ast.Attribute(ast.Name("V" | "M") as owner, name) if node not in called:
                yield Use(f".{name}", _types_of(owner))


def _types_of(*operands: ast.expr) -> tuple[Any, ...]:
    def of_one(node: ast.expr) -> Any:
        match node:
            case ast.Name(name):
                return LETTERS.get(_VARIABLES.get(name, name), LETTERS["R"])
            case ast.Constant(int() | float()):
                return LETTERS["R"]
            case ast.Tuple() | ast.List():
                return {type(node).__name__.lower()}
            case ast.UnaryOp(_, operand) | ast.Call(ast.Name("abs"), [operand]):
                return of_one(operand)
            case ast.Subscript(sequence, ast.Slice()):
                return of_one(sequence)
            case ast.Subscript():
                return LETTERS["R"]
            case ast.BinOp(left, _, right):
                return of_one(right) if "array" in of_one(right) else of_one(left)
            case ast.Call(ast.Name("list")):
                return LETTERS["L"]
            case ast.ListComp():
                return LETTERS["L"]
            case ast.Call():
                return LETTERS["V"]
        return {"type", "function"}  # such as np.int64

    return tuple({"none"} if ast.unparse(one) == "None" else of_one(one) for one in operands)


@functools.cache
def _listed() -> dict[Any, list[Use]]:
    """Return the listed uses by name, or for a function by the function itself."""
    groups = (*LANGUAGE.values(), *SYNTAX.values())
    found = defaultdict(list)
    for entry in (one for group in groups for entries in group.values() for one in entries):
        for use in uses_in(entry):
            module, _, name = use.name.rpartition(".")
            owner = {"math": math, "np": np}.get(module, builtins)
            is_function = re.match(r"\w", use.name) and hasattr(owner, name)
            found[getattr(owner, name) if is_function else use.name].append(use)
    return dict(found)


def _kind_of(kind: Any) -> str:
    kind = types.unliteral(kind.type if isinstance(kind, types.Optional) else kind)
    if kind in _NUMBERS:
        return _NUMBERS[kind]
    return next((name for name, classes in _KINDS.items() if isinstance(kind, classes)), str(kind))


def _is_listed(key: Any, kinds: list[str], keywords: set[str]) -> bool:
    kinds = kinds[:_MOST_OPERANDS]
    return any(
        len(use.operands) == len(kinds)
        and keywords <= use.keywords
        and all(kind in allowed for kind, allowed in zip(kinds, use.operands, strict=True))
        for use in _listed().get(key, ())
    )


def unlisted_in(function: Any, variable_types: dict[str, Any]) -> Iterator[tuple[str, Line]]:
    """Describe each unlisted thing in a function whose types Numba has worked out."""
    reader = _Reader(variable_types)
    for block in function.blocks.values():
        for statement in block.find_insts(ir.Assign):
            what = reader.unlisted(statement)
            if what and (what != "try" or _handles_exceptions(function.func_id.code)):
                yield what, Line(statement.loc.filename, statement.loc.line)


def _handles_exceptions(code: Any) -> bool:
    """From Python 3.12, Numba may also find a `try` in the cleaning up after a comprehension."""
    steps = (step for part in nested_code(code) for step in dis.get_instructions(part))
    return any(step.opname == "PUSH_EXC_INFO" for step in steps)


class _Reader:
    def __init__(self, variable_types: dict[str, Any]) -> None:
        self._types = variable_types

    def unlisted(self, statement: Any) -> str:
        result, value = self._types[statement.target.name], statement.value
        for what, classes in _UNLISTED_TYPES.items():
            if isinstance(result, classes):
                return what
        if not isinstance(value, ir.Expr):
            return ""
        if value.op in ("binop", "inplace_binop"):
            symbol = SYMBOLS.get(value.immutable_fn if value.op == "inplace_binop" else value.fn)
            operands = [value.rhs, value.lhs] if symbol == "in" else [value.lhs, value.rhs]
            return self._checked(symbol, symbol, operands)
        if value.op == "unary":
            return self._checked(SYMBOLS.get(value.fn), SYMBOLS.get(value.fn), [value.value])
        if value.op == "getattr" and isinstance(self._types[value.value.name], types.Array):
            is_method = isinstance(result, types.BoundFunction)
            name = f".{value.attr}"
            return "" if is_method else self._checked(name, name, [value.value])
        return self._unlisted_call(value) if value.op == "call" else ""

    def _unlisted_call(self, call: Any) -> str:
        called, keywords = self._types[call.func.name], {name for name, _ in call.kws}
        if isinstance(called, types.BoundFunction):
            if isinstance(called.this, Owner):
                return ""
            key = called.typing_key  # such as "list.pop", or the class and the name
            name = f".{key[-1] if isinstance(key, tuple) else str(key).rpartition('.')[2]}"
            return self._checked(name, name, [called.this, *call.args], keywords)
        if isinstance(called, types.NumberClass):
            function = np.dtype(str(called.instance_type)).type
        elif isinstance(called, types.Function):
            function = called.typing_key
        else:
            return ""  # a helper, which is looked through by itself
        module, name = getattr(function, "__module__", "") or "", getattr(function, "__name__", "")
        if module == "numba.core.unsafe.eh":
            return "try"
        if function in REPLACEMENTS and module != "numpy" and not isinstance(function, np.ufunc):
            return f"{name} as a value"  # which is how it has escaped its checks
        function = getattr(function, "stands_for", function)
        is_added = getattr(function, "__module__", "").startswith(("numba", "whatbywhat"))
        if is_added or name in FOR_TEXT or function is slice:
            return ""
        return self._checked(function, getattr(function, "__name__", name), call.args, keywords)

    def _checked(
        self, key: Any, name: Any, operands: list[Any], keywords: Any = frozenset()
    ) -> str:
        found = (self._types[one.name] if isinstance(one, ir.Var) else one for one in operands)
        kinds = list(map(_kind_of, found))
        if name in ("is", "is not"):
            return ""
        if _is_listed(key, kinds, keywords) or set(kinds) == {"text"} or "agent" in kinds:
            return ""
        given = ", ".join([*kinds, *(f"{keyword}=" for keyword in sorted(keywords))])
        return f"{name} ({given})" if key in _listed() else str(name)
