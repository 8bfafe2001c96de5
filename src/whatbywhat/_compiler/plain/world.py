"""The `world` that a plain function gets."""

import operator
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..._bridge.stages import WORLD, Key
from ..._core import engine
from ..._support import checks
from ..interface import HOLDINGS, IN_TURN, Field, Interface
from ..laws import LAWS
from .agents import Agent, AnyAgent, assigned_value, class_of_vector
from .block import Units
from .draws import Draws
from .vectors import Vector

# The buyer's and the seller's positions, the two products, and the amounts of those.
Trade = tuple[int, int, int, int, float, float]


class World:
    """Its fields and methods are all in its `__dict__`, where parameters may hide the latter."""

    __fields__: ClassVar[dict[str, Field]]
    __vectors__: ClassVar[dict[str, type[Vector]]]
    __require_market__: ClassVar[Callable[[], object]]
    __checks_at_once__: ClassVar[bool]

    def __init__(
        self,
        arrays: Mapping[str, NDArray[Any]],
        units: Units,
        draws: Draws,
        others: Mapping[str, Any],
    ) -> None:
        """`others` are the kinds, and the methods that need more than draws."""
        own = vars(self)
        own.update({name: partial(law, self) for name, law in LAWS.items()}, **others)
        own.update(uniform=draws.uniform, normal=draws.normal, integer=draws.integer)
        own.update(step=units.words[engine.World.WORLD_STEP])
        own.update(agents=units.words[engine.World.WORLD_AGENTS], __close__=units.closing_price)
        for name, field in self.__fields__.items():
            if field.shape:
                values = np.array(arrays[name]) if field.is_array else units.mean()
                values.flags.writeable = field.is_writeable
                own[name] = values.view(self.__vectors__[name])
            elif field.is_array:
                own[name] = arrays[name].item()

    def __getattr__(self, name: str) -> Any:
        if name == "closing_price":
            type(self).__require_market__()
            return vars(self)["__close__"]
        raise AttributeError(
            f"there is no {name!r}; give it in the rule's parameters or the economy's world; "
            f"the world has {', '.join(self.__fields__)}"
        )

    def __setattr__(self, name: str, value: Any) -> None:
        field = self.__fields__.get(name)
        if field is None or not field.is_writeable:
            raise AttributeError(
                f"world.{name} cannot be assigned: only a WorldRule or a TurnRule can assign, "
                "and only to the economy's variables"
            )
        vector = self.__vectors__.get(name)
        value = assigned_value(field, vector, Key(WORLD, name), value)
        if self.__checks_at_once__ and not np.isfinite(value).all():
            raise ValueError(f"{name} cannot be given a number that is not finite")
        vars(self)[name] = value

    def __repr__(self) -> str:
        values = (f"{name}={own!r}" for name, own in vars(self).items() if name in self.__fields__)
        return f"world({', '.join(values)})"


def world_class(interface: Interface, require_market: Callable[[], object]) -> type[World]:
    fields = {field.name: field for field in interface.world}
    vectors = {
        name: class_of_vector(field, interface, Key(WORLD, name))
        for name, field in fields.items()
        if field.shape
    }
    own = {"__fields__": fields, "__vectors__": vectors, "__require_market__": require_market}
    return type("world", (World,), own | {"__checks_at_once__": interface.role == "turn"})


class Trades:
    """Carries out `world.trade`, and lists the trades of the pair at hand."""

    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self.made: list[Trade] = []

    def trade(
        self,
        buyer: Any,
        seller: Any,
        product: Any,
        amount: float,
        payment_product: Any,
        payment: float,
    ) -> None:
        is_in_turn = self._interface.role in IN_TURN and self._interface.returns is None
        if not (is_in_turn or self._interface.role == "pair"):
            raise TypeError("world.trade is for a PairRule, a TurnRule or a WorldRule")
        if not all(isinstance(one, AnyAgent if is_in_turn else Agent) for one in (buyer, seller)):
            whose = "agents of one kind" if is_in_turn else "the rule's two agents"
            raise TypeError(f"the buyer and the seller of world.trade must be {whose}")
        has, offers = getattr(buyer, HOLDINGS), getattr(seller, HOLDINGS)
        bought, paid = self._position(product), self._position(payment_product)
        moves = amount > 0 or payment > 0
        if buyer == seller:
            raise ValueError("in a trade, the buyer and the seller are the same agent")
        if bought == paid:
            raise ValueError("in a trade, the product and the payment are the same product")
        if not (amount >= 0 and payment >= 0):
            raise ValueError("in a trade, an amount is negative or NaN")
        if amount > offers[bought]:
            raise ValueError("in a trade, the amount is more than the seller holds")
        if payment > has[paid]:
            raise ValueError("in a trade, the payment is more than the buyer holds")
        if moves and not is_in_turn and len(self.made) == engine.MOST_TRADES:
            raise ValueError(f"in a trade, a pair has over {engine.MOST_TRADES} in a step")
        has[bought] += amount
        has[paid] -= payment
        offers[bought] -= amount
        offers[paid] += payment
        if moves:
            partners = buyer.__position__, seller.__position__
            self.made.append((*partners, bought, paid, float(amount), float(payment)))

    def _position(self, product: Any) -> int:
        labels = self._interface.products
        if isinstance(product, str):
            if product not in labels:
                raise KeyError(
                    f"there is no product {product!r}; {checks.nearest(product, labels)}"
                )
            return labels.index(product)
        if not -len(labels) <= operator.index(product) < len(labels):
            raise IndexError("there is no such product")
        return operator.index(product) % len(labels)
