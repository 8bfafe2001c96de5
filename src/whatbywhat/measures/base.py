"""What all measures have in common."""

from typing import Any

import numpy as np

from .._bridge.context import BuildContext
from .._bridge.declarations import Recording
from .._core import engine
from .._support.spec import Spec
from ..history.schema import Section, Variable
from ..population.valuation import Valuation, given_row

BY_PRODUCT = ("product",)
BY_GROUP = ("group",)
BY_PAIR = ("product", "other_product")


class Measure(Spec):
    """Some variables of the history. It changes no result."""

    @property
    def _needs_products(self) -> bool:
        return not self._needs_python

    def _build(self, context: BuildContext) -> Recording:
        """Called once the operations are built, and again whenever the recording changes."""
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
    """The variables `by_group` follow, if the run has `by`."""
    if context.groups is None:
        return Section.of(*overall, **labels), None
    return Section.of(
        *overall, *by_group, **labels, group=context.groups.labels
    ), context.groups.order
