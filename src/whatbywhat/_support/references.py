"""Arguments that refer to a population: by an attribute's name, or by labels as from pandas."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .labels import BY_POSITION, Axes, Labels, labels_of
from .tables import Column


class Unmatched:
    """An argument that can be used only once it has been matched with a population."""

    def _matched_with(self, name: str, axes: Axes) -> Any:
        raise NotImplementedError


class AttributeName(str):
    """An argument by agent that is to be taken from the population's attribute of this name."""

    allowed: Any  # the Range of its values
    check: Callable[[Any], Any]  # as the argument's own numbers would be

    def _matched_with(self, name: str, axes: Axes) -> Any:
        place = f"{name} must hold real numbers or name an attribute"
        values = axes.attribute(place, str(self))
        named = (values.astype(np.float64) if values.dtype == bool else values).view(Labelled)
        named.labels = [axes.agent.names or range(len(values))]  # for a message
        return Aligned.of(np.asarray(self.check(named)), self)


class _Annotated(np.ndarray[Any, Any]):
    """An array with fields, which pickles keep, and which what is derived from it lacks."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    def __reduce__(self) -> tuple[Any, ...]:
        return _annotated, (type(self), self.view(np.ndarray), vars(self))

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def _annotated(kind: type[_Annotated], array: NDArray[Any], fields: dict[str, Any]) -> NDArray[Any]:
    annotated = array.view(kind)
    vars(annotated).update(fields)
    return annotated


class Labelled(_Annotated):
    """An argument that keeps its labels until there is a population to match them with."""

    labels: list[Labels] | None = None
    kinds: tuple[str, ...] = ()
    may_be_partial = False  # it may name only some products, as a mapping may

    @staticmethod
    def like(values: Any, array: NDArray[Any], kinds: tuple[str, ...]) -> NDArray[Any]:
        """Return `array`, with the labels of `values` if they have any."""
        labels = labels_of(values)
        if labels and set(kinds) & set(Axes.KINDS):
            array = _annotated(Labelled, array, {"labels": labels, "kinds": kinds})
        return array

    @staticmethod
    def of(array: NDArray[Any], labels: list[Labels]) -> NDArray[Any]:
        """Return the array with these labels, as if it had come from pandas."""
        return _annotated(Labelled, array, {"labels": labels})

    def _matched_with(self, name: str, axes: Axes) -> NDArray[Any] | dict[int, float]:
        array = self.view(np.ndarray)
        if self.labels and self.may_be_partial and self.ndim == 1:
            found = axes.product.places(name, self.labels[0])
            if found is not None and len(found) == len(self) < axes.product.size:
                return {product: float(array[at]) for product, at in found.items()}
        return Aligned.of(axes.align(name, self, array, *self.kinds), self._source(name, axes))

    def _source(self, name: str, axes: Axes) -> NDArray[Any] | None:
        """Return what a branch with other products needs, or None if no label names a product.

        A branch keeps the order of the agents, so their labels are used up here.
        """
        kinds, products = self.kinds[-self.ndim :], set(axes.product.names or ())
        kept = [
            list(map(str, own)) if kind != "agent" and not products.isdisjoint(own) else BY_POSITION
            for kind, own in zip(kinds, self.labels or (), strict=False)
        ]
        if not any(kept):
            return None
        others = ["position" if own else kind for kind, own in zip(kinds, kept, strict=True)]
        array = axes.align(name, self, self.view(np.ndarray), *others)
        return _annotated(Labelled, array, vars(self) | {"labels": kept})


def snapshot_of(column: Column, axes: Axes) -> Any:
    """Return a column's values for the user. A vector keeps its labels, should it be passed on."""
    if not column.values.ndim:
        return column.values.item()
    values = column.values.copy() if column.is_numeric else column.values.view()
    values.flags.writeable = False
    if column.along.is_assumed or not (labels := axes.labels_along(column.along)):
        return values
    return Labelled.of(values, [*[BY_POSITION] * (values.ndim - 1), labels])


class Aligned(_Annotated):
    """An argument's values for one population. It remembers the attribute or the products' labels
    that they came from, and so follows those into a branch or a checkpoint."""

    source: Any = None

    @staticmethod
    def of(array: NDArray[Any], source: Any) -> NDArray[Any]:
        return array if source is None else _annotated(Aligned, array, {"source": source})

    def _matched_with(self, name: str, axes: Axes) -> Any:
        """Return itself if nothing has changed, or if these agents lack the attribute."""
        is_attribute = isinstance(self.source, AttributeName) and self.source in axes.attributes
        if not (is_attribute or isinstance(self.source, Labelled)):
            return self
        fresh = self.source._matched_with(name, axes)
        return self if np.array_equal(fresh, self) else fresh
