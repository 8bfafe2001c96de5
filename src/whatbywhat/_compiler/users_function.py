"""What a user's function may see, whether it is compiled or runs as plain Python."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._bridge import stages
from .._bridge.context import BuildContext
from .._bridge.declarations import Auction
from .._bridge.stages import Key, Walk
from .._core import engine
from .._support.tables import Column
from .interface import ANY_LENGTH, HOLDINGS, INDEX, PRICES, Field, Interface, Role


class UsersFunction:
    """A function with the columns and parameters that it may use.

    `settle_types` tells the economy which columns are too narrow for what the function assigns.
    Once all types are settled, `build` makes the object that the engine calls.
    """

    def __init__(
        self,
        context: BuildContext,
        title: str,
        function: Any,
        role: Role = "agent",
        parameters: Mapping[str, Any] | None = None,
        returns: tuple[int, ...] | None = None,
    ) -> None:
        self.records, self.world, self.types = context.records, context.world, context.types
        self.function, self.title, self.role, self.returns = function, title, role, returns
        self.parameters = {name: np.asanyarray(one) for name, one in (parameters or {}).items()}
        self.result_count = 0 if returns is None else math.prod(returns)
        if clashes := sorted(self.parameters.keys() & self.world.keys()):
            raise ValueError(f"{clashes[0]!r} is both a parameter of {title} and in the world")

    def settle_types(self) -> set[str]:
        """Return the names of the attributes that it is known to change."""
        raise NotImplementedError

    def build(self, context: BuildContext, stream: engine.Stream, walk: Walk) -> engine.Compiled:
        raise NotImplementedError

    def interface(self) -> Interface:
        """A later field hides an earlier one of its name."""
        labels, changes = self.records.products.labels, self.returns is None
        agent = [Field(name, "f", (len(labels),), changes) for name in (HOLDINGS, PRICES) if labels]
        agent.append(Field(INDEX, "i"))
        attributes = self.records.axes.attributes
        for name, column in attributes.items():
            if column.is_numeric:
                agent.append(self._field(Key(stages.ATTRIBUTES, name), column, changes))
        world = [Field("step", "i"), Field("agents", "i"), Field("closing_price")]
        world += [Field("mean", "f", (len(labels),))] * bool(labels)
        for name, values in self.parameters.items():
            shape = (ANY_LENGTH,) * values.ndim
            world.append(Field(name, values.dtype.kind, shape, is_array=True))
        for name, column in self.world.items():
            world.append(self._field(Key(stages.WORLD, name), column, self.role == "world"))
        others = tuple(name for name, column in attributes.items() if not column.is_numeric)
        fields = _last_by_name(agent), _last_by_name(world)
        return Interface(self.role, labels, *fields, self.returns, others)

    def _field(self, key: Key, column: Column, is_writeable: bool) -> Field:
        shape = column.values.shape[1:] if key.table == stages.ATTRIBUTES else column.values.shape
        labels = tuple(map(str, column.along.labels))
        return Field(key.name, self.types.kind_of(key), shape, is_writeable, True, labels)

    def new_world_numbers(self) -> Any:
        """Return the array in which the engine gives the step, the units and the means."""
        rows = engine.WorldRow.WORLD_ROW_COUNT * len(self.records.products)
        return np.ones(engine.World.WORLD_ROWS + rows)

    def warn_of_hidden_fields(self, used: set[str]) -> None:
        """Earlier releases let an attribute hide a field of the agent, so it cannot be refused."""
        attributes = self.records.axes.attributes
        hidden = {INDEX: "position"}
        hidden |= {HOLDINGS: "holdings", PRICES: "prices"} if self.records.products else {}
        for name in sorted(hidden.keys() & attributes.keys() & used):
            column = attributes[name]
            is_position = np.array_equal(column.values, np.arange(len(self.records)))
            if column.is_numeric and not (name == INDEX and is_position):
                warnings.warn(
                    f"in {self.title}, agent.{name} is the attribute of that name, and not the "
                    f"agent's {hidden[name]}; rename the attribute, or drop it",
                    RuntimeWarning,
                    stacklevel=2,
                )

    def only_market(self, markets: list[Auction]) -> engine.MarketMaker:
        if len(markets) != 1:
            raise ValueError(
                f"{self.title} reads world.closing_price, which needs exactly one MarketMaker, "
                f"but the economy has {len(markets)}"
            )
        return markets[0].maker


def _last_by_name(fields: list[Field]) -> tuple[Field, ...]:
    return tuple({field.name: field for field in fields}.values())
