"""LLVM's values with Python's operators, so that generated code reads as formulas."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from llvmlite import ir

from .numba_internals import cgutils

REAL, WHOLE, BYTE = ir.DoubleType(), ir.IntType(64), ir.IntType(8)
AGENT, ADDRESS = ir.IntType(32), BYTE.as_pointer()
STORED = {"f": REAL, "i": WHOLE, "b": BYTE}  # by NumPy's letter
MOST_UNROLLED = 32


def _operator(of_reals: str, of_wholes: str, is_reflected: bool = False) -> Any:
    def apply(self: "Value", other: Any) -> "Value":
        operands = self.llvm, self.like(other).llvm
        name = of_reals if self.llvm.type == self._shaped(REAL) else of_wholes
        return self.new(getattr(self.builder, name)(*operands[:: -1 if is_reflected else 1]))

    return apply


def _comparison(sign: str) -> Any:
    def apply(self: "Value", other: Any) -> "Value":
        name = "fcmp_ordered" if self.llvm.type == REAL else "icmp_signed"
        return self.new(getattr(self.builder, name)(sign, self.llvm, self.like(other).llvm))

    return apply


class Value:
    """A float64, an integer, a truth value, a pointer, or a vector of numbers. A comparison with
    NaN is false, integers wrap round, and >> shifts zeros in."""

    def __init__(self, builder: Any, llvm: Any) -> None:
        self.builder, self.llvm = builder, llvm

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", is_reflected=True)
    __truediv__, __rtruediv__ = _operator("fdiv", ""), _operator("fdiv", "", is_reflected=True)
    __and__, __or__, __xor__ = _operator("", "and_"), _operator("", "or_"), _operator("", "xor")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "lshr")
    __lt__, __le__, __gt__, __ge__, equals = map(_comparison, ("<", "<=", ">", ">=", "=="))

    def __neg__(self) -> "Value":
        return self.new(self.builder.fneg(self.llvm))

    def __invert__(self) -> "Value":
        return self.new(self.builder.not_(self.llvm))

    def __abs__(self) -> "Value":
        return self.call("fabs")

    def __bool__(self) -> bool:
        raise TypeError("its value is not known until the loop runs; use select")

    def new(self, llvm: Any) -> "Value":
        return Value(self.builder, llvm)

    def like(self, other: Any) -> "Value":
        """A Python number becomes a constant of this one's type, and a vector repeats a scalar."""
        if not isinstance(other, Value):
            return self.new(self.llvm.type(other))
        if other.llvm.type != getattr(self.llvm.type, "element", None):
            return other
        first = self.builder.insert_element(self.llvm.type(ir.Undefined), other.llvm, AGENT(0))
        return self.new(self.builder.shuffle_vector(first, first, self._shaped(AGENT)(0)))

    def _shaped(self, kind: Any) -> Any:
        """Return that type of number, or a vector of them if this is a vector."""
        is_vector = isinstance(self.llvm.type, ir.VectorType) and kind in (REAL, WHOLE, AGENT)
        return ir.VectorType(kind, self.llvm.type.count) if is_vector else kind

    def call(self, name: str, *others: Any) -> "Value":
        """One of LLVM's functions of reals that are exact on every CPU."""
        operands = [self.llvm, *(self.like(other).llvm for other in others)]
        real = self._shaped(REAL)
        kind = ir.FunctionType(real, [real] * len(operands))
        title = f"llvm.{name}.f64" if real == REAL else f"llvm.{name}.v{real.count}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, title)
        return self.new(self.builder.call(function, operands))

    def viewed_as(self, kind: Any) -> "Value":
        return self.new(self.builder.bitcast(self.llvm, self._shaped(kind)))

    def shuffled(self, other: "Value", lanes: Sequence[int]) -> "Value":
        """Pick lanes from two vectors. The other's are numbered after this one's."""
        picks = ir.VectorType(AGENT, len(lanes))(list(lanes))
        return self.new(self.builder.shuffle_vector(self.llvm, other.llvm, picks))

    @property
    def bits(self) -> "Value":
        return self.viewed_as(WHOLE) if self.llvm.type == self._shaped(REAL) else self.widened()

    @property
    def is_finite(self) -> Any:
        return abs(self) < float("inf")

    def widened(self) -> "Value":
        """An integer without a sign, to 64 bits."""
        return self.new(self.builder.zext(self.llvm, self._shaped(WHOLE)))

    def pointing_to(self, kind: Any) -> "Value":
        return self.viewed_as(kind.as_pointer())

    def at(self, index: Any) -> "Value":
        offset = index.llvm if isinstance(index, Value) else WHOLE(int(index))
        return self.new(self.builder.gep(self.llvm, [offset], inbounds=True))

    def __getitem__(self, index: Any) -> "Value":
        return self.new(self.builder.load(self.at(index).llvm))

    def __setitem__(self, index: Any, value: Any) -> None:
        stored = value.llvm if isinstance(value, Value) else self.llvm.type.pointee(value)
        self.builder.store(stored, self.at(index).llvm)

    def load_vector(self, count: int) -> "Value":
        """Load so many numbers from here on, however they are aligned."""
        place = self.pointing_to(ir.VectorType(self.llvm.type.pointee, count))
        return self.new(self.builder.load(place.llvm, align=1))

    def store_vector(self, vector: "Value") -> None:
        self.builder.store(vector.llvm, self.pointing_to(vector.llvm.type).llvm, align=1)

    def prefetch(self, to_write: bool = False) -> None:
        """Ask for this place's cache line."""
        kind = ir.FunctionType(ir.VoidType(), [ADDRESS, *[AGENT] * 3])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        options = map(AGENT, (int(to_write), 3, 1))  # into the nearest cache, as data
        self.builder.call(function, [self.viewed_as(ADDRESS).llvm, *options])


def select(condition: Value, yes: Any, no: Any) -> Value:
    """Without a branch. Two Python numbers are taken as integers."""
    typed = next((one for one in (yes, no) if isinstance(one, Value)), condition.new(WHOLE(0)))
    choices = typed.like(yes).llvm, typed.like(no).llvm
    return condition.new(condition.builder.select(condition.llvm, *choices))


def fma(x: Value, y: Any, z: Any) -> Value:
    return x.call("fma", y, z)


def on_stack(builder: Any, kind: Any, count: int = 1) -> Value:
    """LLVM keeps these in registers if it can tell which is meant at every use."""
    with builder.goto_entry_block():
        room = builder.alloca(ir.ArrayType(kind, count))
    return Value(builder, room).pointing_to(kind)


def each(builder: Any, count: Value | int) -> Iterator[Value]:
    """The body of a `for` over this is generated for each number, or else once within a loop."""
    if isinstance(count, int) and count <= MOST_UNROLLED:
        yield from (Value(builder, WHOLE(k)) for k in range(count))
        return
    with cgutils.for_range(builder, WHOLE(count) if isinstance(count, int) else count.llvm) as loop:
        yield Value(builder, loop.index)


def define(module: Any, name: str, kind: Any, body: Callable[..., Value]) -> Any:
    function = ir.Function(module, kind, name)
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(body(*(Value(builder, argument) for argument in function.args)).llvm)
    return function
