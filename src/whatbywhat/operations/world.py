"""What sets the world's variables."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from .._bridge.context import BuildContext
from .._bridge.declarations import FailureNote
from .._bridge.stages import WORLD, Key, Walk
from .._compiler.binding import bind
from .._compiler.functions import checked_function, checked_parameters
from .._core import engine
from .._support import checks
from .._support.products import Products
from .base import Operation
from .rules import CompiledOperation


class Total(Operation):
    """Sets one of the world's variables to a sum over the agents.

    Parameters
    ----------
    name : str
        The variable, which must be in the economy's ``world``.
    of : str or callable
        The name of an attribute, or a ``function(agent, world)`` as for a `Mean`. For a variable
        that is a vector, the attribute is one too, or the function returns a tuple.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> people = ww.Population.from_attributes({"money": [1, 2, -4]})
    >>> ww.Economy(people, [ww.Total("all", "money")], world={"all": 0}).run(1)["all"].values
    array([ 0., -1.])
    """

    _needs_products = False

    def __init__(self, name: str, of: str | Callable[[Any, Any], Any]) -> None:
        checks.instance("name", name, str, "the name of one of the world's variables")
        self.name = str(name)
        self.of = str(of) if isinstance(of, str) else checked_function(of, "agent", "world")

    def _settle_types(self, context: BuildContext) -> set[str]:
        if self.name not in context.world:
            raise ValueError(
                f"Total sets world.{self.name}, but there is no such variable; give its first "
                f"value, as in Economy(..., world={{{self.name!r}: 0.0}})"
            )
        context.types.require(Key(WORLD, self.name), "f")
        return set()

    def _subject(self, products: Products) -> Hashable:
        return self.name

    def _build(self, context: BuildContext) -> engine.Operation:
        variable, along, _ = context.world[self.name]
        title, failure = f"the total {self.name!r}", engine.Failure()
        context.stage.note("writes", [Key(WORLD, self.name)])
        source: Any
        if isinstance(self.of, str):
            source = context.records.axes.numbers(f"{title} must name", self.of, may_be_vector=True)
            if source.shape[1:] != variable.shape:
                raise ValueError(
                    f"{title} has the shape {variable.shape} in world, but each agent's "
                    f"{self.of!r} has the shape {source.shape[1:]}"
                )
            axes = context.records.axes
            labels, summed = (axes.labels_along(a) for a in (along, axes.attributes[self.of].along))
            if labels and summed and labels != summed and not along.is_assumed:
                raise ValueError(
                    f"{title} has the labels {checks.brief(labels)} in world, but each agent's "
                    f"{self.of!r} has {checks.brief(summed)}; give both the same, in one order"
                )
            context.attribute(self.of)
            context.acts(Walk.ALL)
        else:
            bound = bind(context, title, self.of, returns=variable.shape)
            bound.settle_types()
            source = bound.build(context, context.stream("total"), Walk.ALL)

        def error() -> Exception | None:
            message = f"{title} is {failure.value} at step {failure.step}, which is not finite"
            return ValueError(message) if failure.fault else None

        context.declare(FailureNote(error))
        return engine.Total(source, variable.reshape(-1), failure)


class WorldRule(CompiledOperation):
    """Compiles your function of the world, and calls it once in a step.

    Parameters
    ----------
    function : callable
        ``function(world)``, with the world of a `Rule`. Only this kind of rule may assign to the
        world's variables.
    parameters : mapping, optional
        As for `Rule`.
    """

    _called_for = "world"

    def __init__(
        self, function: Callable[[Any], object], *, parameters: Mapping[str, Any] | None = None
    ) -> None:
        self.function = checked_function(function, "world")
        self.parameters = checked_parameters(parameters)

    def _build(self, context: BuildContext) -> engine.Operation:
        compiled = self._bound(context).build(context, context.stream("world"), Walk.NONE)
        return engine.WorldRule(compiled)
