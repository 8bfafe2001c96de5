"""What all measures have in common."""

from .._bridge.context import BuildContext, Recording
from .._support.spec import Spec

BY_PRODUCT = ("product",)
BY_PAIR = ("product", "other_product")


class Measure(Spec):
    """Some variables of the history. It changes no result."""

    def build(self, context: BuildContext) -> Recording:
        """Called once the operations are built, and again whenever the recording changes."""
        raise NotImplementedError
