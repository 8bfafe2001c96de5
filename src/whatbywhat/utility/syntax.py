"""What a formula's text may hold."""

import ast
import warnings

FUNCTIONS = ("log", "exp", "sqrt", "sum", "prod")

_LONGEST = 2000  # characters
_DEEPEST = 40
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.UAdd, ast.USub)


def parse(text: str) -> ast.expr:
    if len(text) > _LONGEST:
        raise ValueError(f"a formula may have at most {_LONGEST:,} characters")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(f"({text}\n)", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise ValueError(f"the formula cannot be read: {getattr(error, 'msg', error)}") from None
    _check(tree, depth=0)
    return tree


def _check(node: ast.expr, depth: int) -> None:
    if depth > _DEEPEST:
        raise ValueError(f"the formula is nested more than {_DEEPEST} deep")
    parts: list[ast.expr]
    match node:
        case ast.Constant(value=number) if type(number) in (int, float):
            parts = []
        case ast.Name(id=name) if name not in FUNCTIONS:
            parts = []
        case ast.UnaryOp(op=op, operand=operand) if isinstance(op, _OPERATORS):
            parts = [operand]
        case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _OPERATORS):
            parts = [left, right]
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError("in a formula, write a power with **, not ^")
        case ast.Subscript(value=vector, slice=ast.Constant(value=key)) if type(key) in (int, str):
            parts = [vector]
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            parts = [argument]
        case _:
            raise ValueError(
                f"a formula cannot hold this {type(node).__name__}; it has numbers, n, p, its "
                f"parameters, n[product], + - * / **, and {', '.join(FUNCTIONS)} of one argument"
            )
    for part in parts:
        _check(part, depth + 1)
