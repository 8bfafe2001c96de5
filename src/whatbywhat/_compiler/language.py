"""The table of what a compiled rule may use, and is tested to do as Python does.

The manual's table, the test of each entry and the random rules of the tests all come from it, and
unlisted.py warns of whatever else a rule uses.

An entry is a piece of Python, in which a capital letter stands for any value of a type. Entries are
filed under the letter of their result, or under S if they are statements. Those may also use the
variables x, n, flag, v, counts and items, which are an R, W, B, V, J and L.
"""

# For each letter, the types that it stands for.
_WHOLE = {"whole", "truth"}
_NUMBER = {"real", *_WHOLE}
LETTERS = {
    "R": _NUMBER,  # where a real number is wanted
    "P": _NUMBER,  # the same, where only a positive one makes sense
    "U": _NUMBER,  # or only one between -1 and 1
    "X": {"real", "whole"},  # and no truth value, of which NumPy would make a float16
    "W": _WHOLE,
    "N": {"whole"},  # and no truth value
    "C": _WHOLE,  # a small count
    "K": {"whole"},  # an index
    "B": {"truth"},
    "V": {"array"},  # a vector of real numbers
    "J": {"array"},  # of whole numbers
    "H": {"array"},  # of truth values
    "M": {"array"},  # a matrix
    "L": {"list"},
    "T": {"tuple"},
    "Q": {"array", "list", "tuple", "iterator"},  # any sequence of numbers
    "F": {"function"},  # of a real number
}


def _each(pattern: str, names: str) -> list[str]:
    return [pattern.format(name) for name in names.split()]


_COMPARISONS = "< <= > >= == !="
_OF_ANY_REAL = "exp expm1 sin cos tan sinh cosh tanh fabs"
_OF_POSITIVE = "sqrt log log2 log10 log1p"
_UFUNCS = f"{_OF_ANY_REAL} abs arctan square sign floor ceil trunc rint"
_REDUCTIONS = "sum prod mean min max var std"

LANGUAGE: dict[str, dict[str, list[str]]] = {
    "Operators on numbers": {
        "R": [
            *_each("R {} R", "+ - *"),
            *_each("R {} P", "/ // %"),
            "-R",
            "+R",
            "P ** U",
            "R ** C",
        ],
        "W": [*_each("W {} W", "+ - * & | ^"), *_each("W {} C", "// % << >>"), "-W", "+W", "~N"],
        "B": [
            *_each("R {} R", _COMPARISONS),
            *_each("W {} W", _COMPARISONS),
            *_each("B {} B", "and or & | ^"),
            *(
                "not R",
                "U < R <= P",
                "W in (W, W)",
                "W not in (W, W)",
                "R is None",
                "R is not None",
            ),
        ],
    },
    "Python's functions of numbers": {
        "R": [
            *_each("{}(R)", "abs float"),
            *_each("{}(R, R)", "min max"),
            *_each("{}(R, R, R)", "min max"),
            *("pow(P, U)", "round(R, C)", "divmod(R, P)[1]"),
        ],
        "W": [
            *_each("{}(R)", "int round"),
            *_each("{}(W, W)", "min max"),
            "abs(W)",
            "divmod(W, C)[0]",
        ],
        "B": ["bool(R)"],
    },
    "The module `math`": {
        "R": [
            *_each("math.{}(R)", f"{_OF_ANY_REAL} atan asinh erf erfc"),
            *_each("math.{}(P)", f"{_OF_POSITIVE} gamma lgamma"),
            *_each("math.{}(U)", "asin acos atanh"),
            *_each("math.{}(R, R)", "atan2 hypot copysign"),
            *("math.acosh(1 + P)", "math.pow(P, U)", "math.log(P, 1 + P)"),
        ],
        "W": _each("math.{}(R)", "floor ceil trunc"),
        "B": _each("math.{}(R)", "isnan isinf isfinite"),
    },
    "NumPy's functions of numbers and of arrays": {
        "R": [
            *_each("np.{}(X)", _UFUNCS),
            *_each("np.{}(abs(X))", _OF_POSITIVE),
            *_each("np.{}(R, R)", "minimum maximum"),
            *("np.power(abs(X) + 0.5, U)", "np.float64(R)"),
        ],
        "W": ["np.int64(W)"],
        "B": _each("np.{}(R)", "isnan isinf isfinite"),
        "V": [
            *_each("np.{}(V)", _UFUNCS),
            *_each("np.{}(np.abs(V) + 1)", _OF_POSITIVE),
            *_each("np.{}(V, V)", "minimum maximum"),
            *_each("np.{}(V, R)", "minimum maximum"),
            *_each("np.{}(R, V)", "minimum maximum"),
            *("np.power(np.abs(V), P)", "np.power(P, V)", "np.power(np.abs(V) + 1, V)"),
        ],
        "H": _each("np.{}(V)", "isnan isinf isfinite"),
    },
    "Operators on arrays": {
        "V": [
            *_each("V {} V", "+ - * /"),
            *_each("V {} P", "+ - * / // %"),
            *_each("R {} V", "+ - * /"),
            *("-V", "V ** C", "P ** V", "(np.abs(V) + 1) ** V", "V * H", "J / 2"),
        ],
        "J": [*_each("J {} J", "+ - *"), *_each("J {} C", "+ - * // %")],
        "H": [
            *_each("V {} V", _COMPARISONS),
            *_each("V {} R", _COMPARISONS),
            *_each("R {} V", _COMPARISONS),
            *_each("H {} H", "& | ^"),
            "~H",
        ],
        "B": ["W in J", "W not in J"],
    },
    "NumPy's functions of whole arrays": {
        "R": _each("np.{}(V)", f"{_REDUCTIONS} median"),
        "W": [
            *_each("np.{}(V)", "argmin argmax"),
            *_each("np.{}(H)", "sum count_nonzero"),
            *("np.searchsorted(np.sort(V), R)", "len(np.flatnonzero(H))", "len(np.nonzero(H)[0])"),
        ],
        "B": _each("np.{}(H)", "any all"),
        "V": [
            *_each("np.{}(V)", "sort cumsum cumprod copy zeros_like ones_like"),
            *_each("np.{}(3)", "zeros ones"),
            *_each("np.{}(3, dtype=np.float64)", "zeros ones"),
            *_each("np.where(H, {})", "V,V V,R R,V R,R"),
            *("np.full(3, 1.0 * R)", "np.array(L)", "np.array(T)", "np.linspace(X, X, 3)"),
            *("np.clip(V, -0.5, 1.5)", "np.sum(M, axis=0)", "np.roll(V, C)"),
        ],
        "J": [
            *("np.arange(3)", "np.arange(1, 4)", "np.arange(4, -1, -2)"),
            *("np.argsort(V)", "np.argsort(V, kind='mergesort')"),
            *("np.zeros(3, np.int64)", "np.full(3, N, dtype=np.int64)"),
        ],
        "M": [*_each("np.{}((3, 3))", "zeros ones"), "np.outer(V, V)"],
        "S": [
            "new = np.empty(3); new[:] = R; v = new",
            "new = np.empty_like(V); new[:] = V; v = new",
        ],
    },
    "Methods and attributes of arrays": {
        "R": _each("V.{}()", _REDUCTIONS),
        "W": [*_each("V.{}()", "argmin argmax"), "H.sum()", "V.size", "M.shape[1]", "M.ndim"],
        "B": _each("H.{}()", "any all"),
        "V": [*_each("V.{}()", "copy cumsum"), "J.astype(np.float64)", "M.sum(axis=1)"],
        "M": ["M.T"],
        "S": ["v.fill(R)", "v.sort()"],
    },
    "Lists, tuples and other sequences": {
        "R": [
            *_each("{}(Q)", "sum min max"),
            *("sum(Q, 1.0 * R)", "list(L).pop()", "list(L).pop(K)"),
            "sum([a * b for a, b in zip(Q, Q)])",
            "sum([k * a for k, a in enumerate(Q)])",
        ],
        "W": ["len(Q)", "L.count(1.0 * R)", "[0, 1, 2].index(C % 3)"],
        "B": [
            *("R in L", "R not in L", "R in T", "R not in T"),
            *("bool(L)", "not L", "T == T", "T != T", "T < T"),
        ],
        "L": [
            "list(Q)",
            "sorted(Q)",
            "sorted(Q, reverse=True)",
            "L.copy()",
            "[1.0 * R] * 3",
            "L[:1] + L[1:]",
        ],
        "S": [
            "items.append(R); x = items.pop(0)",
            "items.insert(K, R); x = items.pop()",
            "items.extend(L); items = items[3:]",
            "items += L; items = items[::2]",
            "items.sort()",
            "items.reverse()",
        ],
    },
}

# Syntax, which is not looked up by name. The titles are the manual's.
SYNTAX: dict[str, dict[str, list[str]]] = {
    "indices, slices and masks": {
        "R": ["V[K]", "L[K]", "T[K]", "M[K, K]", "V[1:].sum()", "V[H].sum()"],
        "W": ["J[K]"],
        "V": ["V[::-1]", "M[K]", "M[:, K]", "V[J % 3]"],
        "L": ["L[::-1]"],
        "S": [
            *("v[K] = R", "items[K] = R", "counts[K] = W", "v[:] = V", "v[1:] = v[:-1]"),
            *("v[H] = R", "part = v[1:]; part[0] = R"),
        ],
    },
    "lists, tuples and list comprehensions": {
        "L": ["[1.0 * R, 1.0 * R, 1.0 * R]", "[1.0 * a + R for a in Q]"],
        "T": ["(1.0 * R, 1.0 * R, 1.0 * R)"],
        "R": ["sum([a for a in Q if a > R])"],
    },
    "assignment, also in place and to several names": {
        "S": [
            *("x = R", "n = W", "flag = B", "v = V.copy()", "items = L", "x, n = R, W"),
            *("x, _, items[0] = T", "alias = v; alias[K] = R", "alias = items; alias[K] += R"),
            *_each("x {}= R", "+ - *"),
            *_each("x {}= P", "/ // %"),
            *_each("n {}= W", "+ - * & | ^"),
            *_each("n {}= C", "// % << >>"),
            *_each("v {}= V", "+ - * /"),
            *_each("v[K] {}= P", "+ - * /"),
            *_each("v[1:] {}= v[:-1]", "+ - *"),
            *("x **= 2", "v **= 2", "v *= R", "counts += J", "counts[K] -= W", "flag |= B"),
        ],
    },
    "`if`, also within an expression": {
        "R": ["R if B else R"],
        "W": ["W if B else W"],
        "S": ["if B: S", "if R: S\nelif B: S\nelse: S"],
    },
    "`for`, over a `range` or a sequence, and `while`, with `break`, `continue` and `else`": {
        "S": [
            "for _ in range(C): S",
            "for k in range(K, 3): x += v[k]",
            "for k in range(2, -1, -C): v[k] += x",
            "for a in Q: x += a",
            "for k in range(3):\n    if B: continue\n    S",
            "for a in Q:\n    if a > R: break\nelse: S",
            "rounds = C\nwhile rounds > 0:\n    rounds -= 1\n    S",
        ],
    },
    "`return`, `raise`, `assert` and `pass`": {
        "S": ["if R > 9: raise ValueError(f'{x} is too much')", "assert R < 9", "pass"],
    },
    "helpers, inner functions and `lambda`, which may be passed on as values": {
        "R": ["F(R)", "applied(F, R)"],
        "F": ["lambda a: 2 * a + 1.0", "math.atan", "math.exp", "abs", "halved"],
        "S": ["def scaled(a): return a * 1.5\nx = scaled(R)"],
    },
}
# These take any arguments. They give text, which the tests of entries cannot compare.
FOR_TEXT = "print", "str"
