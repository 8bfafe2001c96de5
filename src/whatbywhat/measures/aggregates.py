"""Totals, and the moments of the agents' prices."""

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._core import engine
from ..history.schema import Section, Variable
from .base import BY_PRODUCT, Measure

_VARIABLES = (
    Variable("log_total", "log of the agents' total holding", BY_PRODUCT),
    Variable("mean_log_price", "mean log price", BY_PRODUCT),
    Variable("var_log_price", "variance of log price", BY_PRODUCT),
    Variable("log_fundamental_price", "log fundamental price", BY_PRODUCT),
)


class Aggregates(Measure):
    def _build(self, context: BuildContext) -> Recording:
        section = Section.of(*_VARIABLES, product=context.products.labels)
        return Recording(section, engine.Aggregates(len(context.products)))
