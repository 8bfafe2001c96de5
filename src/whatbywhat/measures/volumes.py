"""How much changed hands or was made in a step, and at which rates."""

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._core import engine
from ..history.schema import Section, Variable
from .base import BY_PRODUCT, Measure

_VARIABLES = (
    Variable("barter_volume", "share of the total that was bartered", BY_PRODUCT),
    Variable("log_deal_price", "mean log price in barters for the first product", BY_PRODUCT),
    Variable("output_share", "share of the total that was produced", BY_PRODUCT),
)


class Volumes(Measure):
    def _build(self, context: BuildContext) -> Recording:
        return Recording(Section.of(*_VARIABLES, product=context.products.labels), engine.Volumes())
