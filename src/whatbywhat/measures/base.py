"""What all measures have in common."""

from typing import Any

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._bridge.scope import Scope
from .._core import engine
from .._support.spec import Spec
from ..history.schema import Section, Variable
from ..population.valuation import Valuation, given_row
from .counted import scope_of

BY_PRODUCT = ("product",)
BY_GROUP = ("group",)
BY_PAIR = ("product", "other_product")


class Measure(Spec):
    """Declares some variables of the history, and builds what writes them. It changes no result."""

    _needs_products = True

    @property
    def _kind(self) -> str | None:
        """Return the kind of agent that it measures, or None for the first."""
        return getattr(self, "kind", None)

    def _scope(self, context: BuildContext) -> Scope:
        """Return the agents that it looks at."""
        return scope_of(context, getattr(self, "where", None))

    def _build(self, context: BuildContext) -> Recording:
        """It is called once the operations are built, and whenever the recording changes."""
        raise NotImplementedError


def build_valuation(valuation: Valuation, context: BuildContext) -> engine.Valuation:
    if isinstance(valuation, str):
        kind = engine.PriceKind[f"{valuation.upper()}_PRICES"]
        return engine.Valuation(kind, np.ones(len(context.products)))
    return engine.Valuation(engine.PriceKind.GIVEN_PRICES, given_row(valuation, context.records))


def with_groups(
    context: BuildContext,
    overall: tuple[Variable, ...],
    by_group: tuple[Variable, ...],
    **labels: Any,
) -> tuple[Section, engine.Groups | None]:
    """Return the section, in which `by_group` follows if the run has `by`, and the groups.
    Those are of the first kind."""
    if context.groups is None or context.kind is not context.first:
        return Section.of(*overall, **labels), None
    return Section.of(
        *overall, *by_group, **labels, group=context.groups.labels
    ), context.groups.order
