"""Sums over the agents, in all or by group."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import FailureNote
from .._bridge.references import declare_reference
from .._bridge.stages import WORLD, Key, Walk
from .._compiler.binding import bind
from .._compiler.functions import checked_function, checked_parameters
from .._compiler.users_function import UsersFunction
from .._core import engine
from .._support import checks
from .._support.products import Products
from .._support.tables import Column
from .base import Operation
from .meetings import checked_attribute
from .weighted_network import with_weights


class Total(Operation):
    """Sums something over the agents, into a variable of the world or an attribute of others.

    Parameters
    ----------
    name : str
        The variable, which must be in the economy's ``world``. With ``into`` it is an attribute
        that those agents have.
    of : str or callable
        The name of an attribute, or ``function(agent, world)``, which returns a number and changes
        nothing. For a sum that is a vector, the attribute is one too, or the function returns a
        tuple.
    kind : str, optional
        The kind of agent that is summed over. The default is the first.
    parameters : mapping, optional
        Numbers or arrays, which the function reads as ``world.<name>``.
    network : Network, graph or sparse matrix, optional
        The function can then loop over ``world.neighbours(agent)``, which gives each neighbour with
        the weight of its edge.
    by : str, optional
        The name of an attribute that holds a position, or -1 for none. There is then a sum for each
        position, over the agents who hold it. Without ``into``, they go to the world's vector.
    into : str, optional
        The kind of agent that ``by`` refers to. Sums of whole numbers stay whole there.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> people = ww.Population.from_attributes({"wage": [1, 2, 4], "employer": [1, -1, 1]})
    >>> firms = ww.Population.from_attributes({"bill": [0, 0]})
    >>> steps = [ww.Total("all", "wage"), ww.Total("bill", "wage", by="employer", into="firms")]
    >>> economy = ww.Economy({"people": people, "firms": firms}, steps, world={"all": 0})
    >>> economy.step()
    >>> economy.world["all"], economy.populations["firms"].attributes["bill"]
    (7.0, array([0, 5]))
    """

    _needs_products = False

    def __init__(
        self,
        name: str,
        of: str | Callable[[Any, Any], Any],
        *,
        kind: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        network: Any = None,
        by: str | None = None,
        into: str | None = None,
    ) -> None:
        checks.instance("name", name, str, "the name of one of the world's variables")
        self.name = str(name)
        self.of = str(of) if isinstance(of, str) else checked_function(of, "agent", "world")
        self.kind = checks.kind_name("kind", kind)
        self.parameters = checked_parameters(parameters)
        self.network = with_weights(network)
        self.by = checked_attribute("by", by)
        self.into = checks.kind_name("into", into)
        if into is not None and by is None:
            raise ValueError(f"into needs by, the attribute that refers to one of the {into}")
        if isinstance(of, str) and (parameters or network is not None):
            raise ValueError(f"parameters and network are for a function, and not for {of!r}")

    @property
    def _title(self) -> str:
        return f"the total {self.name!r}"

    @property
    def _has_network(self) -> bool:
        return False

    def _subject(self, products: Products) -> Hashable:
        return self.name, self.into

    def _target(self, context: BuildContext) -> tuple[Key, Column]:
        if self.into is not None:
            kind = context.kind_named(self.into, "into")
            if self.name not in kind.attributes or not kind.attributes[self.name].is_numeric:
                raise ValueError(
                    f"Total sets {self.name} of the {self.into}, but they have no such attribute "
                    f"of numbers; give them one, as in {{{self.name!r}: 0}}"
                )
            return kind.key(self.name), kind.attributes[self.name]
        if self.name not in context.world:
            first = "0.0" if self.by is None else "[0.0, ...]"
            raise ValueError(
                f"Total sets world.{self.name}, but there is no such variable; give its first "
                f"value, as in Economy(..., world={{{self.name!r}: {first}}})"
            )
        if self.by is not None and not context.world[self.name].values.ndim:
            raise ValueError(f"{self._title} has by, so world.{self.name} must be a vector")
        return Key(WORLD, self.name), context.world[self.name]

    def _shape_of_a_sum(self, target: Column) -> tuple[int, ...]:
        return target.values.shape if self.by is None else target.values.shape[1:]

    def _bound(self, context: BuildContext) -> UsersFunction:
        if id(self) not in context.functions:
            shape = self._shape_of_a_sum(self._target(context)[1])
            how = {"parameters": self.parameters, "network": self.network, "returns": shape}
            context.functions[id(self)] = bind(context, self._title, self.of, **how)
        bound: UsersFunction = context.functions[id(self)]
        return bound

    def _require_types(self, context: BuildContext) -> None:
        context.types.require(self._target(context)[0], "f" if self.into is None else "i")

    def _settle_types(self, context: BuildContext) -> set[Key]:
        if self.into is None:
            return set()
        key, _ = self._target(context)
        if isinstance(self.of, str):
            context.records.axes.numbers(f"{self._title} must name", self.of, may_be_vector=True)
            context.types.require(key, context.types.kind_of(context.kind.key(self.of)))
        else:
            self._bound(context).whole_sum = key
            self._bound(context).settle_types()
        return {key}

    def _build(self, context: BuildContext) -> engine.Operation:
        key, target = self._target(context)
        context.stage.note("writes", [key])
        if self.by is not None:
            references = context.records.axes.numbers("by must name", self.by)
            context.attribute(self.by)
        source: Any
        if isinstance(self.of, str):
            source = self._summed_attribute(context, self.of, target)
            context.acts(Walk.ALL)
        else:
            self._bound(context).settle_types()
            source = self._bound(context).build(context, context.stream("total"), Walk.ALL)
        failure = self._declare_failure(context, len(target.values) if self.by else 1)
        if self.by is None:
            return engine.Total(source, target.values.reshape(-1), failure)
        if self.into is not None:
            declare_reference(context, self.by, context.kinds[self.into])
        return engine.GroupTotal(source, references, target.values, failure)

    def _summed_attribute(self, context: BuildContext, name: str, target: Column) -> NDArray[Any]:
        axes, title, shape = context.kind.axes, self._title, self._shape_of_a_sum(target)
        source = axes.numbers(f"{title} must name", name, may_be_vector=True)
        where = f"in the {self.into}" if self.into else "in world"
        if source.shape[1:] != shape:
            raise ValueError(
                f"{title} has the shape {shape} {where}, but each agent's {name!r} has the shape "
                f"{source.shape[1:]}"
            )
        along = target.along
        labels, summed = map(context.first.axes.labels_along, (along, axes.attributes[name].along))
        if labels and summed and labels != summed and not along.is_assumed:
            raise ValueError(
                f"{title} has the labels {checks.brief(labels)} {where}, but each agent's "
                f"{name!r} has {checks.brief(summed)}; give both the same, in one order"
            )
        context.attribute(name)
        return source

    def _declare_failure(self, context: BuildContext, groups: int) -> engine.Failure:
        failure, records, title, by = engine.Failure(), context.records, self._title, self.by

        def error() -> Exception | None:
            if failure.fault == engine.Fault.BAD_ATTRIBUTE:
                return ValueError(
                    f"{title} at step {failure.step} finds {by} = {failure.value:g} for "
                    f"{records.describe_agent(failure.agent)}, but positions are whole numbers "
                    f"from 0 to {groups - 1}, or -1 for nobody"
                )
            which = "" if by is None else f" for position {failure.agent}"
            why = "too large to be exact" if checks.FINITE.holds(failure.value) else "not finite"
            message = f"{title} is {failure.value}{which} at step {failure.step}, which is {why}"
            return ValueError(message) if failure.fault else None

        context.declare(FailureNote(error))
        return failure
