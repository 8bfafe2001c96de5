"""A formula's text as SymPy expressions, and their derivatives.

The text is walked as a syntax tree against a list of what is allowed. It is never executed, and
never given to SymPy's own parser, which would execute it.
"""

import ast
import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy

from .._support import checks
from .._support.products import Product, Products
from .syntax import parse

_LARGEST_WHOLE_POWER = 8
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}

# A number, an expression, or one of them for each product.
Value = Any


class Derived(NamedTuple):
    index: Any
    weights: list[Any]  # w_i = n_i g_i
    hessian: dict[tuple[int, int], Any]  # -n_i n_j H_ij, for i <= j
    # What each symbol stands for: ("n", k), ("p", k), (parameter, k or None), or a number.
    meanings: dict[Any, tuple[str, int | None] | float]


@functools.lru_cache(maxsize=32)
def derive(
    text: str, labels: tuple[Product, ...], by_product: tuple[tuple[str, bool], ...]
) -> Derived:
    """`by_product` lists the parameters, and whether each has a value for each product."""
    reader = _Reader(Products(labels, len(labels)), dict(by_product))
    try:
        index = reader.read(parse(text))
    except (ArithmeticError, TypeError) as error:
        raise ValueError(f"the formula has a number that cannot be worked out: {error}") from None
    if isinstance(index, list):
        raise ValueError(
            "the formula gives a value for each product; add them up, as with sum(...)"
        )
    index, holdings = reader.symbolic(index), reader.variables["n"]

    def by_log(expression: Any, holding: Any) -> Any:
        return sympy.Add(
            *(holding * term for term in sympy.Add.make_args(expression.diff(holding)))
        )

    weights = [by_log(index, holding) for holding in holdings]
    hessian = {
        (i, j): (weights[i] if i == j else 0) - by_log(weights[i], holdings[j])
        for j in range(len(labels))
        for i in range(j + 1)
    }
    return Derived(index, weights, hessian, reader.meanings)


class _Reader:
    def __init__(self, products: Products, by_product: dict[str, bool]) -> None:
        self.products, count = products, len(products)
        self.meanings: dict[Any, Any] = {}
        self.variables: dict[str, Value] = {
            name: [self.symbol((name, k)) for k in range(count)]
            if each
            else self.symbol((name, None))
            for name, each in ({"n": True, "p": True} | by_product).items()
        }
        self.variables["p"][0] = sympy.Integer(1)

    def symbol(self, meaning: Any) -> Any:
        """Named by number, so that SymPy orders terms alike in every process."""
        known = (symbol for symbol, other in self.meanings.items() if other == meaning)
        symbol = next(known, sympy.Symbol(f"x{len(self.meanings):04d}", real=True))
        self.meanings[symbol] = meaning
        return symbol

    def symbolic(self, value: Any) -> Any:
        """Numbers stay symbols: SymPy would work out any power of them in full."""
        if not isinstance(value, float):
            return value
        if not math.isfinite(value):
            raise OverflowError("it is beyond float64")
        return sympy.Integer(value) if value in (-1, 0, 1) else self.symbol(value)

    def read(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name(id=name) if name in self.variables:
                return self.variables[name]
            case ast.Name(id=name):
                hint = checks.nearest(name, self.variables)
                raise ValueError(f"the formula has {name!r}, which is no parameter; {hint}")
            case ast.UnaryOp(op=sign, operand=operand):
                return self.combine(
                    ast.Mult(), -1.0 if isinstance(sign, ast.USub) else 1.0, self.read(operand)
                )
            case ast.BinOp(left=left, op=op, right=right):
                return self.combine(op, self.read(left), self.read(right))
            case ast.Subscript(value=vector, slice=ast.Constant(value=str() | int() as product)):
                return self.by_product(vector)[self.products.position("the formula", product)]
            case ast.Call(func=ast.Name(id="sum" | "prod" as name), args=[vector]):
                op = ast.Add() if name == "sum" else ast.Mult()
                return functools.reduce(
                    functools.partial(self.combine, op), self.by_product(vector)
                )
            case ast.Call(func=ast.Name(id=name), args=[argument]):
                return self.apply(name, self.read(argument))
        raise AssertionError("parse lets nothing else through")

    def by_product(self, node: ast.expr) -> list[Any]:
        value = self.read(node)
        if not isinstance(value, list):
            raise ValueError(f"in the formula, {ast.unparse(node)} is not a vector by product")
        return value

    def apply(self, name: str, value: Value) -> Value:
        if isinstance(value, list):
            return [self.apply(name, item) for item in value]
        if name == "sqrt":
            return self.combine(ast.Pow(), value, 0.5)
        return {"log": sympy.log, "exp": sympy.exp}[name](self.symbolic(value), evaluate=False)

    def combine(self, op: ast.operator, left: Value, right: Value) -> Value:
        if isinstance(left, list) or isinstance(right, list):
            lefts, rights = (
                v if isinstance(v, list) else [v] * len(self.products) for v in (left, right)
            )
            return [self.combine(op, *pair) for pair in zip(lefts, rights, strict=True)]
        work = _ARITHMETIC[type(op)]
        if isinstance(left, float) and isinstance(right, float):
            return float(work(left, right))
        left = self.symbolic(left)
        is_whole = (
            isinstance(right, float) and right.is_integer() and abs(right) <= _LARGEST_WHOLE_POWER
        )
        if isinstance(op, ast.Pow) and is_whole and (left.is_Add or not left.has(sympy.Pow)):
            return left ** int(right)
        return work(left, self.symbolic(right))
