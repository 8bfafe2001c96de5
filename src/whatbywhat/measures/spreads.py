"""How far the agents' relative holdings of each two products lie apart."""

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._bridge.stages import HOLDINGS, Walk
from .._core import engine
from ..history.schema import Section, Variable
from .base import BY_PAIR, Measure

_SPREAD = Variable("spread", "mean squared difference of relative holdings", BY_PAIR)


class Spreads(Measure):
    def _build(self, context: BuildContext) -> Recording:
        labels = context.products.labels
        section = Section.of(_SPREAD, product=labels, other_product=labels)
        context.acts(Walk.ALL, reads=HOLDINGS)
        return Recording(section, engine.Spreads(len(labels)))
