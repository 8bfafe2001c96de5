"""Functions for compiled code whose LLVM code is written directly, which is quick to compile."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import lower_builtin, models, register_model

from .._support.tables import NUMERIC
from .numba_internals import (
    AbstractTemplate,
    errors,
    impl_ret_borrowed,
    infer_global,
    signature,
    typing_context,
)
from .values import Value

NUMBERS = types.Integer, types.Float, types.Boolean
TYPES = {"f": types.float64, "i": types.int64, "b": types.boolean}  # by NumPy's letter
OPENING, CLOSING = "\N{LEFT CORNER BRACKET}", "\N{RIGHT CORNER BRACKET}"


def refusal(reason: str, place: Any = None) -> Exception:
    """Marked, so that it can be found in the page that Numba writes around it."""
    return errors.TypingError(f"{OPENING}{reason}{CLOSING}", loc=place)


def kind_of(number: Any) -> str:
    """NumPy's letter for a type of number, or for the numbers in an array or a tuple."""
    if isinstance(number, types.BaseTuple):
        return max(map(kind_of, number), key=NUMERIC.index, default="b")
    number = getattr(number, "dtype", number)
    if not isinstance(number, NUMBERS):
        raise refusal(f"it needs real numbers here, not {types.unliteral(number)}")
    return NUMERIC[isinstance(number, types.Integer) + 2 * isinstance(number, types.Float)]


class Call:
    """A call that is being turned into LLVM code."""

    def __init__(self, context: Any, builder: Any, kinds: Any = (), values: Any = ()) -> None:
        self.context, self.builder, self.types, self.values = context, builder, kinds, values

    def argument(self, position: int, kind: Any = None) -> Value:
        own, value = self.types[position], self.values[position]
        return Value(self.builder, self.context.cast(self.builder, value, own, kind or own))

    def run(self, function: Any, result: Any, *arguments: tuple[Any, Any]) -> Any:
        """Compile a plain function of this package, and call it with these types and values."""
        kinds, values = zip(*arguments, strict=True)
        return self.context.compile_internal(self.builder, function, result(*kinds), values)

    def raise_if(self, condition: Value, kind: type[Exception], message: str) -> None:
        with self.builder.if_then(condition.llvm, likely=False):
            self.context.call_conv.return_user_exc(self.builder, kind, (message,))


def unchanged(call: Call, position: int) -> Any:
    """Return an argument as the call's result."""
    return impl_ret_borrowed(
        call.context, call.builder, call.types[position], call.values[position]
    )


# From the types of the arguments to that of the result, and to what generates the code.
Plan = tuple[Any, Callable[[Call], Any]]
NOTHING: Plan = types.none, lambda call: None


class _Function(types.Function):
    """After a refusal, Numba would try again without knowing the values of constants."""

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        return self.templates[0](context).apply(arguments, keywords)

    def get_impl_key(self, _: Any) -> Any:
        return self.typing_key


register_model(_Function)(models.OpaqueModel)


def builtin(plan_for: Callable[..., Plan], stands_for: Any = None) -> Any:
    """`stands_for` is the function that the user wrote, if this takes the place of one."""

    def function(*_: Any) -> None:
        raise NotImplementedError("only compiled code can call this")

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, _: Any) -> Any:
            return signature(plan_for(*arguments)[0], *arguments)

    lower_builtin(function, types.VarArg(types.Any))(_lowering_of(plan_for))
    infer_global(function, _Function(Template))
    function.__name__ = function.__qualname__ = (stands_for or plan_for).__name__
    vars(function)["stands_for"] = stands_for or function
    return function


def operation_of(function: Any, *classes: Any) -> Callable[[Callable[..., Plan]], None]:
    """Teach one of Python's functions or operators to take arguments of these types."""

    def register(plan_for: Callable[..., Plan]) -> None:
        @infer_global(function)
        class Template(AbstractTemplate):
            def generic(self, arguments: Any, _: Any) -> Any:
                is_ours = len(arguments) == len(classes) and all(
                    map(isinstance, arguments, classes)
                )
                return signature(plan_for(*arguments)[0], *arguments) if is_ours else None

        lower_builtin(function, *classes)(_lowering_of(plan_for))

    return register


def _lowering_of(plan_for: Callable[..., Plan]) -> Any:
    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        result = plan_for(*called.args)[1](Call(context, builder, called.args, values))
        return context.get_dummy_value() if result is None else getattr(result, "llvm", result)

    return lower


def as_numba_does(function: Any, *arguments: Any) -> Plan:
    typing = typing_context()
    kind = typing.resolve_value_type(function)
    called = typing.resolve_function_type(kind, arguments, {})

    def generate(call: Call) -> Any:
        values = [call.argument(k, wanted).llvm for k, wanted in enumerate(called.args)]
        return call.context.get_function(kind, called)(call.builder, values)

    return called.return_type, generate
