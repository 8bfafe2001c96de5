"""The user's function of agents, bound to an economy: for `Rule`, `PairRule` and `Mean`."""

import dis
import inspect
import keyword
import types
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.declarations import FailureNote
from .._core import engine
from .._support import checks
from .._support.checks import Floats
from .._support.extras import require_extra

AGENT_FIELDS = ("inventory", "prices", "index")
_WORLD_FIELDS = ("step", "mean", "uniform", "normal")


class Shape(NamedTuple):
    """All that the machine code depends on, beside the function itself."""

    products: int
    agents: int  # that the function takes: 1 or 2
    returns: bool  # it gives a number, and changes nothing
    uses_prices: bool
    attributes: tuple[tuple[str, bool, bool], ...]  # each name, is it whole, and is it assigned
    parameters: tuple[tuple[str, bool, tuple[int, ...]], ...]  # each name, is it whole, its shape


def checked_function(function: Any, *arguments: str) -> Any:
    plain = _plain(checks.function("function", function))
    expected = f"a function defined as def name({', '.join(arguments)})"
    if not isinstance(plain, types.FunctionType):
        raise TypeError(f"function must be {expected}, not {checks.brief(function)}")
    try:
        inspect.signature(plain).bind(*arguments)
    except TypeError:
        raise TypeError(f"{plain.__name__} must be {expected}") from None
    return function


def checked_parameters(parameters: Any) -> dict[str, Any] | None:
    if parameters is None:
        return None
    checks.instance("parameters", parameters, Mapping, "a mapping such as {'rate': 0.1}")
    checked: dict[str, Any] = {}
    for name, value in parameters.items():
        is_name = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
        if not is_name or name in _WORLD_FIELDS:
            raise ValueError(f"{name!r} cannot name a parameter; call it otherwise")
        place = f"parameters[{name!r}]"
        array = checks.real_array(place, value, "biuf")
        numbers = checks.floats(place, array.astype(float), checks.FINITE, ("row", "column"))
        checked[name] = numbers if numbers.ndim else array.item()
    return checked


def _plain(function: Any) -> Any:
    """One that the user has compiled is compiled again, with checks of its indices."""
    return getattr(function, "py_func", function)


def helpers_of(function: Any) -> Iterator[tuple[str, types.FunctionType]]:
    """The user's own functions that this one calls by name."""
    from .._support.fingerprint import is_installed, nested_code

    scope = {
        name: function.__globals__[name]
        for code in nested_code(function.__code__)
        for name in code.co_names
        if name in function.__globals__
    }
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        scope[name] = cell.cell_contents
    for name, value in scope.items():
        if isinstance(_plain(value), types.FunctionType) and not is_installed(value.__module__):
            yield name, _plain(value)


def names_in(function: Any) -> tuple[set[str], set[str]]:
    """What follows a dot in it and its helpers: all of those, and those that are assigned."""
    from .._support.fingerprint import nested_code

    used, assigned, seen, waiting = set[str](), set[str](), set[Any](), [_plain(function)]
    while waiting:
        if (current := waiting.pop()) in seen:
            continue
        seen.add(current)
        waiting += [helper for _, helper in helpers_of(current)]
        for code in nested_code(current.__code__):
            used.update(code.co_names)
            steps = dis.get_instructions(code)
            assigned.update(step.argval for step in steps if step.opname == "STORE_ATTR")
    return used, assigned


class BoundFunction:
    def __init__(
        self,
        context: BuildContext,
        title: str,
        function: Any,
        parameters: Mapping[str, Any] | None,
        agents: int = 1,
        returns: bool = False,
    ) -> None:
        require_extra("compile", "numba", title)
        self.records, self.title, self.function = context.records, title, _plain(function)
        self.parameters = dict(parameters or {})
        self.used, assigned = names_in(function)
        self.attributes = self._numeric_attributes()
        self.shape = Shape(
            products=len(context.products),
            agents=agents,
            returns=returns,
            uses_prices="prices" in self.used,
            attributes=tuple(
                (name, values.dtype == np.int64, name in assigned and not returns)
                for name, values in self.attributes.items()
            ),
            parameters=tuple(
                (name, isinstance(value, int), np.shape(value))
                for name, value in self.parameters.items()
            ),
        )
        self.inputs = np.empty((2, 2 * len(context.products)))
        self.failure = engine.Failure(self.inputs)
        context.declare(FailureNote(self.error))

    def _numeric_attributes(self) -> dict[str, Any]:
        """Those that it mentions. Booleans come as a copy: no rule assigns to them."""
        found = {}
        for name, values in self.records.axes.attributes.items():
            if name in self.used and values.dtype.kind in "bif":
                found[name] = values.astype(np.int64) if values.dtype == bool else values
        return found

    def build(self, stream: engine.Stream) -> engine.Compiled:
        from .compiling import compiled_loop

        loop = compiled_loop(self.function, self.shape, self.title, self._describe_fields)
        rows = np.ones(
            engine.World.WORLD_ROWS + engine.WorldRow.WORLD_ROW_COUNT * self.shape.products
        )
        self.world: Floats = np.concatenate([rows, *map(np.ravel, self.parameters.values())])
        addresses = np.array([a.ctypes.data for a in self.attributes.values()] + [0], np.uintp)
        totals = engine.Totals(np.ones(1)) if "mean" in self.used else None
        owners = loop, self.attributes
        return engine.Compiled(
            loop.address, self.world, addresses, totals, self.failure, owners, stream
        )

    def _describe_fields(self) -> str:
        numeric = [n for n, v in self.records.axes.attributes.items() if v.dtype.kind in "bif"]
        return (
            f"an agent has {', '.join([*AGENT_FIELDS, *numeric])}, and the world has "
            f"{', '.join([*_WORLD_FIELDS, *self.parameters])}"
        )

    def error(self) -> Exception | None:
        failure, fault = self.failure, engine.Fault
        if not failure.fault:
            return None
        who = self.records.describe_agent(failure.agent)
        if failure.fault == fault.RAISED and failure.partner >= 0:
            who += f" with {self.records.describe_agent(failure.partner)}"
        place = f"{self.title} at step {failure.step}, for {who},"
        if failure.fault == fault.RAISED:
            return self._raised(place)
        if failure.fault == fault.BAD_RESULT:
            return ValueError(f"{place} returned {failure.value}, which is not finite")
        if failure.fault == fault.BAD_ATTRIBUTE:
            name = list(self.attributes)[failure.column]
            return ValueError(f"{place} set {name} to {failure.value}, which is not finite")
        what = "holding" if failure.fault == fault.BAD_HOLDING else "price"
        is_sound = checks.POSITIVE.holds(failure.value)
        return ValueError(
            f"{place} set the {what} of {self.records.products.labels[failure.column]!r} to "
            f"{failure.value}, which is "
            + ("too far from the other agents'" if is_sound else "not positive and finite")
        )

    def _raised(self, place: str) -> Exception:
        """Compiled code does not say what went wrong, so the call is repeated in plain Python."""
        count, draws = self.shape.products, np.random.default_rng(0)
        start = engine.World.WORLD_ROWS + engine.WorldRow.MEAN_HOLDING * count
        world = types.SimpleNamespace(
            step=self.failure.step,
            mean=self.world[start : start + count].copy(),
            uniform=draws.random,
            normal=draws.standard_normal,
            **self.parameters,
        )
        agents = [
            types.SimpleNamespace(
                inventory=numbers[:count].copy(),
                prices=numbers[count:].copy(),
                index=index,
                **{name: values[index].item() for name, values in self.attributes.items()},
            )
            for index, numbers in zip(
                (self.failure.agent, self.failure.partner), self.inputs, strict=True
            )
            if index >= 0
        ]
        try:
            with np.errstate(divide="raise"):
                self.function(*agents, world)
        except Exception as cause:
            error = RuntimeError(f"{place} raised {type(cause).__name__}: {cause}")
            error.__cause__ = cause
            return error
        return RuntimeError(f"{place} raised an error, or used an index that is out of range")
