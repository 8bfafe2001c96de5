"""A formula's text as an expression. Its syntax tree is walked, and never executed."""

import ast
from collections.abc import Mapping

from .._support import checks
from .._support.products import Products
from .algebra import Algebra, Term

Value = Term | list[Term]  # the latter by product


class Reader:
    def __init__(self, algebra: Algebra, products: Products, names: Mapping[str, Value]) -> None:
        self.algebra, self.products, self.names = algebra, products, names

    def read(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value=int() | float() as number):
                return self.algebra.times(Term(float(number)))
            case ast.Name(id=name) if name in self.names:
                return self.names[name]
            case ast.Name(id=name):
                hint = checks.nearest(name, self.names)
                raise ValueError(f"it has {name!r}, which is no parameter; {hint}")
            case ast.UnaryOp(op=sign, operand=operand):
                factor = Term(-1.0 if isinstance(sign, ast.USub) else 1.0)
                return self._combine(ast.Mult(), factor, self.read(operand))
            case ast.BinOp(left=left, op=op, right=right):
                return self._combine(op, self.read(left), self.read(right))
            case ast.Subscript(value=vector, slice=ast.Constant(value=str() | int() as product)):
                return self._by_product(vector)[self.products.position("it", product)]
            case ast.Call(func=ast.Name(id="sum"), args=[vector]):
                return self.algebra.add(self._by_product(vector))
            case ast.Call(func=ast.Name(id="prod"), args=[vector]):
                return self.algebra.times(*self._by_product(vector))
            case ast.Call(func=ast.Name(id="sqrt"), args=[argument]):
                return self._combine(ast.Pow(), self.read(argument), Term(0.5))
            case ast.Call(func=ast.Name(id=name), args=[argument]):
                function = self.algebra.log if name == "log" else self.algebra.exp
                value = self.read(argument)
                return list(map(function, value)) if isinstance(value, list) else function(value)
        raise AssertionError("parse lets nothing else through")

    def _by_product(self, node: ast.expr) -> list[Term]:
        value = self.read(node)
        if not isinstance(value, list):
            raise ValueError(f"{ast.unparse(node)} is not a vector by product")
        return value

    def _combine(self, op: ast.operator, left: Value, right: Value) -> Value:
        if isinstance(left, Term) and isinstance(right, Term):
            return self._of_terms(op, left, right)
        lefts, rights = (
            side if isinstance(side, list) else [side] * len(self.products)
            for side in (left, right)
        )
        return [self._of_terms(op, *pair) for pair in zip(lefts, rights, strict=True)]

    def _of_terms(self, op: ast.operator, left: Term, right: Term) -> Term:
        match op:
            case ast.Add():
                return self.algebra.add([left, right])
            case ast.Sub():
                return self.algebra.add([left, right._replace(number=-right.number)])
            case ast.Mult():
                return self.algebra.times(left, right)
            case ast.Div():
                return self.algebra.times(left, self.algebra.inverse(right))
        return self.algebra.power(left, right)
