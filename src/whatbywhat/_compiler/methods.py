"""The world's methods. They keep their state in fields that no function can name."""

import inspect
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import lower_builtin

from . import draws
from .builtins import NUMBERS, Call, Plan, builtin, kind_of, refusal, unchanged
from .interface import Field
from .members import Neighbours, kind_name_of
from .numba_internals import AbstractTemplate, signature
from .numba_types import Owner
from .values import ADDRESS, REAL, WHOLE, Value, each

RESULT = ".result"
HIDDEN_FIELDS = *draws.FIELDS, Field(RESULT, shape=(1,))
METHODS: dict[str, Any] = {}


def method(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """The decorated function gets the Call, and has the method's parameters after that.
    `result` is a type, or gives one from those of the world and the arguments."""

    def register(generate: Callable[..., Any]) -> Any:
        name, whole = generate.__name__, inspect.signature(generate)
        own = inspect.Signature(list(whole.parameters.values())[1:])
        shown = f"world.{name}({', '.join(own.parameters)})"

        class Template(AbstractTemplate):
            key, prefer_literal = f"world.{name}", True

            def generic(self, arguments: Any, keywords: Any) -> Any:
                try:
                    given = own.bind(*arguments, **keywords).arguments
                except TypeError as error:
                    raise refusal(f"{shown} does not take these arguments: {error}") from None
                kinds = [_taken_as(shown, p, given.get(p.name)) for p in own.parameters.values()]
                made = result if isinstance(result, types.Type) else result(self.this, *kinds)
                return signature(made, *kinds, recvr=self.this).replace(pysig=own)

        @lower_builtin(Template.key, Owner, types.VarArg(types.Any))
        def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
            call = Call(context, builder, called.args, values)
            made = generate(call, *map(call.argument, range(1, len(values))))
            return context.get_dummy_value() if made is None else made.llvm

        METHODS[name] = Template
        return generate

    return register


def _taken_as(shown: str, parameter: inspect.Parameter, given: Any) -> Any:
    """A parameter's annotation says whether it is real or whole. Any other is passed as it is."""
    if parameter.annotation not in (Real, Whole):
        return given
    if given is not None and not isinstance(given, NUMBERS):
        raise refusal(f"{parameter.name} of {shown} must be a number")
    if parameter.annotation is Whole and isinstance(given, types.Float):
        raise refusal(f"{parameter.name} of {shown} must be a whole number; write int(...)")
    return types.float64 if parameter.annotation is Real else types.int64


class Real(Value):
    pass


class Whole(Value):
    pass


def _draw(call: Call, name: str = "uniform") -> Any:
    return draws.draw(name, call.argument(0))


_ZERO: Any = 0.0
_ONE: Any = 1.0


@method(types.float64)
def uniform(call: Call, low: Real = _ZERO, high: Real = _ONE) -> Any:
    return low + (high - low) * _draw(call)


@method(types.float64)
def normal(call: Call, mean: Real = _ZERO, deviation: Real = _ONE) -> Any:
    call.raise_if(deviation < 0.0, ValueError, "the deviation of a normal draw is negative")
    return mean + deviation * _draw(call, "normal")


@method(types.int64)
def integer(call: Call, count: Whole) -> Any:
    call.raise_if(
        (count < 1) | (count > 2**52), ValueError, "world.integer needs 1 to 2**52 values"
    )
    world = call.types[0]
    if world.interface.role != "turn":
        return draws.whole_below(count, _draw(call))
    agents = world.kinds[world.interface.own_kind].count(call.argument(0))
    drawn = draws.draw("position", call.argument(0), count, count.equals(agents).widened())
    # LLVM then drops the checks of an index that is drawn.
    call.builder.assume(call.builder.icmp_unsigned("<", drawn.llvm, count.llvm))
    return drawn


def _neighbours_type(world: Owner, agent: Any) -> Any:
    if not world.interface.has_network:
        raise refusal("world.neighbours needs a network; give the rule one, as network=...")
    own = world.interface.own_kind
    if not isinstance(agent, Owner) or agent is world or kind_name_of(agent) != own:
        raise refusal(f"world.neighbours takes one of the rule's own agents, the {own}")
    return Neighbours(world.kinds[own].member)


@method(_neighbours_type)
def neighbours(call: Call, agent: Value) -> Any:
    return _neighbours_type(*call.types).of(call.argument(0), call.types[1].position(agent))


@builtin
def alike(numbers: Any) -> Plan:
    """Make a tuple's numbers real, as Numba cannot loop over several types."""
    if not isinstance(numbers, types.Tuple):
        return numbers, lambda call: unchanged(call, 0)
    reals = types.UniTuple(types.float64, len(numbers))
    return reals, lambda call: call.argument(0, reals)


@builtin
def keep_result(world: Any, result: Any) -> Any:
    """What a measuring function returned."""
    shape = world.interface.returns
    if shape is None:
        return types.none, lambda call: None
    is_vector = isinstance(result, types.BaseTuple) or getattr(result, "ndim", 0) == 1
    is_too_long = isinstance(result, types.BaseTuple) and (len(result),) != shape
    if is_too_long or not (is_vector if shape else isinstance(result, NUMBERS)):
        wanted = f"{shape[0]} numbers" if shape else "a number"
        raise refusal(f"it must return {wanted} for every agent, not {result}")
    world.usage.result_kind = kind_of(result)

    def generate(call: Call) -> None:
        context, builder, value = call.context, call.builder, call.values[1]
        out = world.slot(call.argument(0), RESULT, ADDRESS)[0].pointing_to(REAL)
        if not shape:
            out[0] = call.argument(1, types.float64)
        elif isinstance(result, types.BaseTuple):
            for k, kind in enumerate(result):
                item = context.cast(builder, builder.extract_value(value, k), kind, types.float64)
                out[k] = out.new(item)
        else:
            length = out.new(context.make_array(result)(context, builder, value).nitems)
            call.raise_if(
                ~length.equals(shape[0]), ValueError, f"it must return {shape[0]} numbers"
            )
            called = types.float64(result, types.intp)
            for at in each(builder, out.new(WHOLE(shape[0]))):
                out[at] = out.new(
                    context.compile_internal(builder, _item, called, [value, at.llvm])
                )

    return types.none, generate


def _item(numbers: Any, index: int) -> Any:
    return 1.0 * numbers[index]
