"""Products, named by label or by position."""

import functools
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import checks
from .checks import Floats, Range
from .references import Aligned, Labelled

ANY_POSITION = -1  # noted for one that is worked out as the economy runs
Product = str | int
ByProduct = Floats | dict[Product, float]


def distinct_labels(name: str, values: Any, count: int) -> tuple[str, ...]:
    labels = checks.listed(name, values, "strings")
    if len(labels) != count:
        raise ValueError(f"{name} has {len(labels)} labels, but the inventories need {count}")
    is_plain = set(map(type, labels)) == {str} and all(labels) and "\0" not in "".join(labels)
    for label in () if is_plain else labels:
        if not isinstance(label, str):
            raise TypeError(f"{name} must be strings, as numbers are positions; got {label!r}")
        if not label or "\0" in label:
            raise ValueError(f"{name} has the label {label!r}; it needs text, with no NUL in it")
    if len(set(labels)) != count:
        raise ValueError(f"{name} has the label {Counter(labels).most_common(1)[0][0]!r} twice")
    return labels if is_plain else tuple(map(str, labels))


def reference(name: str, product: Any) -> Product:
    """Check a label or a position, before there is a population to look it up in."""
    if isinstance(product, str):
        return str(product)
    product = product if type(product) is int else checks.plain_number(product)
    if isinstance(product, bool) or not isinstance(product, int):
        raise TypeError(
            f"{name} must be a product's label or position, not {checks.brief(product)}"
        )
    return int(product)


def by_reference(name: str, values: Mapping[Any, Any], allowed: Range) -> dict[Product, float]:
    return {
        reference(name, product): checks.number(f"{name}[{product!r}]", value, allowed)
        for product, value in values.items()
    }


def by_product(name: str, values: Any, allowed: Range, *leading: str) -> ByProduct:
    """Check one number, one for each product, or a mapping from some products."""
    if isinstance(values, Mapping):
        return by_reference(name, values, allowed)
    array = checks.floats(name, values, allowed, (*leading, "product"))
    if isinstance(array, Labelled):
        array.may_be_partial = True
    return array


def by_agent_and_product(name: str, values: Any, allowed: Range) -> Any:
    """Check what `by_product` takes, or a table. An attribute, or a mapping's value, is by
    agent."""
    if isinstance(values, str):
        named: Any = checks.per_agent(name, values, allowed)
        named.check = functools.partial(_as_column, named.check)
        return named
    if isinstance(values, Mapping):
        return {
            reference(name, product): checks.per_agent(f"{name}[{product!r}]", value, allowed)
            for product, value in values.items()
        }
    return by_product(name, values, allowed, "agent")


def _as_column(check: Any, values: Any) -> Any:
    return check(values)[:, None]


def references(name: str, products: Any) -> tuple[Product, ...]:
    """Check one product or a list of them."""
    is_one = isinstance(products, str) or not np.iterable(products)
    listed = (products,) if is_one else checks.listed(name, products, "products")
    if not listed:
        raise ValueError(f"{name} is empty; name at least one product")
    return tuple(reference(name, product) for product in listed)


class Products:
    def __init__(self, labels: Any, count: int) -> None:
        unlabelled = tuple(range(count))
        if labels is not None:
            labels = checks.listed("products", labels, "strings")
        self.labels: tuple[Product, ...] = (
            unlabelled
            if labels in (None, unlabelled)
            else distinct_labels("products", labels, count)
        )
        self.names = None if self.labels == unlabelled else tuple(map(str, self.labels))
        self._noted: set[int] | None = None
        self._positions = {label: k for k, label in enumerate(self.labels)}

    def __len__(self) -> int:
        return len(self.labels)

    def noting_positions(self, noted: set[int]) -> "Products":
        """Return a twin that adds to `noted` each product that is not named by its label."""
        twin = object.__new__(Products)
        vars(twin).update(vars(self), _noted=noted)
        return twin

    def note_computed_positions(self) -> None:
        if self._noted is not None:
            self._noted.add(ANY_POSITION)

    def position(self, name: str, product: Product) -> int:
        if isinstance(product, int) and 0 <= product < len(self):
            if self._noted is not None:
                self._noted.add(product)
            return product
        if product not in self._positions:
            hint = checks.nearest(product, self.labels)
            raise ValueError(f"{name} names the unknown product {product!r}; {hint}")
        return self._positions[product]

    def label_of(self, product: Product) -> Product:
        """Return the label for a position, and anything else as it is."""
        is_position = isinstance(product, int) and 0 <= product < len(self)
        return self.labels[int(product)] if is_position else product

    def distinct_positions(self, name: str, products: Any) -> list[int]:
        found = [self.position(name, product) for product in products]
        if len(set(found)) != len(found):
            repeated = self.labels[Counter(found).most_common(1)[0][0]]
            raise ValueError(f"{name} names product {repeated!r} twice; use different products")
        return found

    def expand(self, name: str, values: ByProduct, default: float) -> Floats:
        """Give what `by_product` returned a last axis that covers every product."""
        if isinstance(values, dict):
            expanded = np.full(len(self), float(default))
            expanded[self.distinct_positions(name, values)] = list(values.values())
            return expanded
        if values.ndim == 0:
            return np.full(len(self), values)
        if values.shape[-1] != len(self):
            raise ValueError(
                f"{name} has {values.shape[-1]} values for {len(self)} products; give one each"
            )
        if self._noted is not None and not isinstance(values, Aligned):
            self._noted.update(range(len(self)))
        return values

    def columns(self, name: str, values: Any, default: float, agents: int) -> list[Floats]:
        """Split what `by_agent_and_product` returned into one number, or one by agent, for each
        product."""
        if isinstance(values, dict):
            columns = [np.array([float(default)])] * len(self)
            for k, value in zip(
                self.distinct_positions(name, values), values.values(), strict=True
            ):
                columns[k] = checks.for_agents(name, value, agents)
            return columns
        if values.ndim < 2:
            return list(self.expand(name, values, default)[:, None])
        if len(values) != agents:
            raise ValueError(f"{name} has {len(values)} rows for {agents} agents; give one each")
        if values.shape[1] == 1:
            column = np.ascontiguousarray(values[:, 0])
            return [Aligned.of(column, getattr(values, "source", None))] * len(self)
        return list(np.ascontiguousarray(self.expand(name, values, default).T))


def display_name(label: Product) -> str:
    """Name a product for plots, where a bare number would not read as one."""
    return label if isinstance(label, str) else f"product {label}"
