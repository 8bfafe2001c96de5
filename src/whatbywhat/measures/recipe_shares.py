"""The share of agents that ran each recipe."""

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._core import engine
from ..history.schema import Section, Variable
from .base import Measure

_SHARE = Variable("recipe_share", "share of agents that run the recipe", ("recipe",))


class RecipeShares(Measure):
    def _build(self, context: BuildContext) -> Recording:
        if not (recipes := context.titles("recipe")):
            raise ValueError("record asks for 'recipe_shares', but the economy has no Produce")
        section = Section.of(_SHARE, recipe=recipes)
        return Recording(section, engine.RecipeShares(len(recipes)))
