"""What a user's function may see, whether it is compiled or runs as plain Python."""

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.declarations import Auction, Trading
from .._bridge.stages import Key, Walk
from .._core import engine
from .._support import checks
from .._support.checks import Floats
from .._support.tables import FIRST_KIND
from .fields import Signature, interface_of
from .interface import HOLDINGS, IN_TURN, INDEX, PRICES, Interface, Role

_TRADES_IN_TURNS = 16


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
        network: Any = None,
    ) -> None:
        self.kind, self.kinds, self.first = context.kind, context.kinds, context.first
        self.goods = context.first.records
        self.unpacked: dict[str, Floats] = {}  # the holdings and the prices, once it is built
        self.network = network  # an Adjacency
        self.whole_sum: Key | None = None  # a column that must be real if the results are
        self.records, self.world, self.types = context.records, context.world, context.types
        self.function, self.title, self.role, self.returns = function, title, role, returns
        self.parameters = {name: np.asanyarray(one) for name, one in (parameters or {}).items()}
        self.result_count = 0 if returns is None else math.prod(returns)
        if clashes := sorted(self.parameters.keys() & self.world.keys()):
            raise ValueError(f"{clashes[0]!r} is both a parameter of {title} and in the world")
        if clashes := sorted(self.parameters.keys() & self.kinds.keys() - {FIRST_KIND}):
            raise ValueError(f"{clashes[0]!r} is both a parameter of {title} and a kind of agent")

    def settle_types(self) -> set[Key]:
        """Return the attributes that it is known to change."""
        raise NotImplementedError

    def build(self, context: BuildContext, stream: engine.Stream, walk: Walk) -> engine.Compiled:
        raise NotImplementedError

    def assign_numbers(self, parameters: Mapping[str, Any]) -> None:
        """Give the parameters that are single numbers other values of the same types."""
        for name, array in self.parameters.items():
            if not array.ndim:
                array[...] = parameters[name]

    def interface(self) -> Interface:
        parameters = tuple(
            (name, one.dtype.kind, one.ndim) for name, one in self.parameters.items()
        )
        call = Signature(
            self.role, self.kind.name, parameters, self.returns, self.network is not None
        )
        return interface_of(
            self.types.layout(), tuple(self.kinds), self.goods.products.labels, call
        )

    def unpacked_goods(self, names: set[str]) -> dict[str, Floats]:
        """Make room for the holdings and the prices as plain columns, or for none of either."""
        agents, count = len(self.goods), len(self.goods.products)
        return {one: np.empty((agents * (one in names), count)) for one in (HOLDINGS, PRICES)}

    def new_world_numbers(self) -> Any:
        """Return the array in which the engine gives the step, the units and the means."""
        rows = engine.WorldRow.WORLD_ROW_COUNT * len(self.goods.products)
        return np.ones(engine.World.WORLD_ROWS + rows)

    def warn_of_hidden_fields(self, context: BuildContext, used: set[str]) -> None:
        """Earlier releases let an attribute hide a field of the agent, so it cannot be refused."""
        hidden = {INDEX: "position"}
        hidden |= {HOLDINGS: "holdings", PRICES: "prices"} if self.records.products else {}
        for name in sorted(hidden.keys() & self.records.axes.attributes.keys() & used):
            context.check_values(partial(self._warn_of_hidden, name, hidden[name]))

    def _warn_of_hidden(self, name: str, meaning: str) -> None:
        column = self.records.axes.attributes[name]
        is_position = np.array_equal(column.values, np.arange(len(self.records)))
        if column.is_numeric and not (name == INDEX and is_position):
            warnings.warn(
                f"in {self.title}, agent.{name} is the attribute of that name, and not the "
                f"agent's {meaning}; rename the attribute, or drop it",
                RuntimeWarning,
                stacklevel=2,
            )

    def declare_trades(self, context: BuildContext, most_of_a_pair: int) -> None:
        """In turns nothing bounds them, so the log gets room for a few for each agent."""
        context.declare(Trading(_TRADES_IN_TURNS if self.role in IN_TURN else most_of_a_pair))

    def only_market(self, markets: list[Auction]) -> engine.MarketMaker:
        if len(markets) != 1:
            raise ValueError(
                f"{self.title} reads world.closing_price, which needs exactly one MarketMaker, "
                f"but the economy has {len(markets)}"
            )
        return markets[0].maker


def unsound_good(field: str, product: Any, value: float) -> str:
    """Say what a function has done wrong to a holding or a price."""
    what = "holding" if field == HOLDINGS else "price"
    is_far = checks.POSITIVE.holds(value)
    why = "too far from the other agents'" if is_far else "not positive and finite"
    return f"set the {what} of {product!r} to {value}, which is {why}"
