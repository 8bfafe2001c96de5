"""Changes that agents do not choose."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._bridge.context import BuildContext
from .._core import engine
from .._support import checks
from .._support.products import Product, by_product, reference
from .base import Operation

_GROWTH = checks.Range(-1, 1e15, "above -1 (and below 1e15)")


class Shock(Operation):
    """n <- n (1 + r) for one product, where each agent draws r from (-amplitude, amplitude).

    `amplitude` is below 1, for all agents or for each.
    """

    def __init__(self, product: Product, amplitude: ArrayLike) -> None:
        self.product = reference("product", product)
        self.amplitude = checks.per_agent("amplitude", amplitude, checks.BELOW_ONE)

    def build(self, context: BuildContext) -> engine.Operation:
        return engine.Shock(
            context.products.position("Shock", self.product),
            context.per_agent("amplitude", self.amplitude),
            *context.stream(engine.Purpose.SHOCK),
        )


class Decay(Operation):
    """n <- n (1 - rate). `rates` is one number, one for each product, or a mapping from some."""

    def __init__(self, rates: ArrayLike | Mapping[Any, float]) -> None:
        self.rates = by_product("rates", rates, checks.BELOW_ONE)

    def build(self, context: BuildContext) -> engine.Operation:
        return engine.Rescale(1 - context.products.expand("rates", self.rates, 0))


class Growth(Operation):
    """n <- n (1 + rate). `rates` is one number, one for each product, or a mapping from some."""

    def __init__(self, rates: ArrayLike | Mapping[Any, float]) -> None:
        self.rates = by_product("rates", rates, _GROWTH)

    def build(self, context: BuildContext) -> engine.Operation:
        return engine.Rescale(1 + context.products.expand("rates", self.rates, 0))
