"""Values that came with labels, as from pandas, and their order among agents or products."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import plain_column
from .frames import as_pandas

Labels = Sequence[Hashable]

_PRICE_PREFIX = "price_"


def labels_of(values: Any) -> list[Labels] | None:
    """Along each axis of a Series, a DataFrame or a DataArray. pandas' default is a range."""
    if isinstance(values, np.ndarray):
        return getattr(values, "labels", None)
    values = as_pandas(values)
    if hasattr(values, "iloc"):
        indexes = values.axes
    elif hasattr(values, "get_index") and hasattr(values, "dims"):
        indexes = [values.get_index(dim) for dim in values.dims]
    else:
        return None
    return [
        range(index.start, index.stop, index.step) if hasattr(index, "step") else index.tolist()
        for index in indexes
    ]


def vector_labels(values: Any) -> tuple[str | int | float, ...] | None:
    """Those of a mapping, a Series or a DataArray, if they tell its numbers apart."""
    labels = list(values) if isinstance(values, Mapping) else (labels_of(values) or [range(0)])[0]
    if is_default(labels) or len(set(labels)) < len(labels):
        return None
    plain: Any = [label.item() if isinstance(label, np.generic) else label for label in labels]
    return tuple(plain if set(map(type, plain)) <= {int, float} else map(str, plain))


def spelled(label: Hashable) -> str:
    """As a name would be written: 7, 7.0 and "7" are one label."""
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def is_default(labels: Labels) -> bool:
    return labels == range(len(labels))


class RowIndex(NamedTuple):
    """The index of the table that agents came from. Without titles it is pandas' default, and
    with a title but no level it is the agents' names."""

    titles: tuple[str | None, ...]
    levels: tuple[NDArray[Any], ...]


class Axis(NamedTuple):
    """The agents or the products of a population."""

    kind: str
    size: int
    names: Sequence[str] | None
    source_labels: Labels | None = None  # those of the table that the holdings came from
    has_number_names: bool = False  # the names spell whole numbers, and were given as such

    def labels(self) -> NDArray[Any]:
        """The names as they were given, or else the positions."""
        if self.names is None:
            return np.arange(self.size)
        if not self.has_number_names:
            return np.array(self.names, object)
        return plain_column(np.array(list(map(int, self.names)), object))

    def describe(self, position: int) -> str:
        """For a message."""
        labels = self.names or self.source_labels
        if labels is None or is_default(labels):
            return f"{self.kind} {position}"
        label = labels[position] if self.has_number_names else repr(labels[position])
        return f"{self.kind} {label} (at position {position})"

    def places(self, name: str, labels: Labels) -> dict[int, int] | None:
        """For each member that `labels` names, where they do. None if they go by position."""
        if labels == self.source_labels:
            return None
        matches = [_matches(own, labels) for own in (self.names, self.source_labels) if own]
        if len(matches) == 2 and len(matches[0]) == len(matches[1]) and matches[0] != matches[1]:
            raise self._ambiguous(name)
        for found in sorted(matches, key=len, reverse=True):
            if not is_default(labels):
                if found:
                    return self._unless_repeated(name, labels, found)
            elif len(found) == self.size and any(k != at for k, at in found.items()):
                raise self._ambiguous(name)
        found = {} if is_default(labels) else _matches(range(self.size), labels)
        if self.kind == "product" and found:
            return self._unless_repeated(name, labels, found)
        if len(found) == self.size and any(k != at for k, at in found.items()):
            raise self._ambiguous(name)
        return None

    def order(self, name: str, labels: Labels) -> list[int] | None:
        """Where each member stands in `labels`, which must name all of them or none."""
        found = self.places(name, labels)
        if found is None:
            return None
        if len(found) < self.size:
            absent = next(k for k in range(self.size) if k not in found)
            label = (self.names or self.source_labels or range(self.size))[absent]
            raise ValueError(
                f"{name} has labels, but none for {self.kind} {label!r}; add it, or pass "
                ".to_numpy() to go by position"
            )
        return [found[k] for k in range(self.size)]

    def named_order(self, name: str, labels: Labels) -> list[int] | None:
        """The same, but only names count, and not positions."""
        return self.order(name, labels) if _matches(self.names or (), labels) else None

    def positions(self, name: str, members: Sequence[str | int]) -> list[int]:
        """Text is a name. Numbers are positions, unless they are all names."""
        by_text = any(isinstance(member, str) for member in members)
        beyond = any(isinstance(member, int) and member >= self.size for member in members)
        known = {}
        if self.names is not None and (by_text or beyond or self.has_number_names):
            known = {label: k for k, label in enumerate(self.names)}
        numbers = [member for member in members if isinstance(member, int)]
        are_names = (beyond or self.has_number_names) and all(str(n) in known for n in numbers)
        found = []
        for member in members:
            if isinstance(member, str) and member not in known:
                raise ValueError(f"{name} names {member!r}, which is no {self.kind}'s name")
            if isinstance(member, str) or are_names:
                found.append(known[str(member)])
            elif 0 <= member < self.size:
                found.append(member)
            else:
                raise ValueError(
                    f"{name} names {self.kind} {member}, but {self.kind}s are 0 to {self.size - 1}"
                )
        return found

    def _unless_repeated(self, name: str, labels: Labels, found: dict[int, int]) -> dict[int, int]:
        if len(set(labels)) < len(labels):
            raise ValueError(f"{name} has the label {Counter(labels).most_common(1)[0][0]!r} twice")
        return found

    def _ambiguous(self, name: str) -> ValueError:
        return ValueError(
            f"the numbers that label {name} could name {self.kind}s, or be row numbers; pass "
            f".to_numpy() to go by position, or label it with the {self.kind}s' names as text"
        )


class Axes:
    """All that an argument may refer to in a population."""

    KINDS = ("agent", "product", "either")

    def __init__(self, agent: Axis, product: Axis) -> None:
        self.agent, self.product = agent, product
        self.attributes: dict[str, NDArray[Any]] = {}
        self.index: RowIndex | None = None
        self.resampled: frozenset[str] = frozenset()  # the attributes that `resample` copied

    def copy(self) -> "Axes":
        """Rules change numeric attributes, so those are not shared."""
        twin = Axes(self.agent, self.product)
        twin.index, twin.resampled = self.index, self.resampled
        for name, values in self.attributes.items():
            twin.attributes[name] = values.copy() if values.dtype.kind in "biuf" else values
        return twin

    def attribute(self, place: str, name: str, may_be_vector: bool = False) -> NDArray[Any]:
        if name not in self.attributes:
            known = ", ".join(map(repr, self.attributes)) or "none"
            raise ValueError(
                f"{place}, but there is no attribute {name!r}; the agents have {known}"
            )
        if self.attributes[name].ndim > 1 and not may_be_vector:
            raise ValueError(f"{place} with one value for each agent, but {name!r} is a vector")
        return self.attributes[name]

    def numbers(self, place: str, name: str, may_be_vector: bool = False) -> NDArray[Any]:
        values = self.attribute(f"{place} an attribute", name, may_be_vector)
        if values.dtype.kind not in "bif":
            raise ValueError(f"{place} an attribute of numbers, but {name!r} holds others")
        return values

    def align(self, name: str, values: Any, array: NDArray[Any], *kinds: str) -> NDArray[Any]:
        """`array`, which holds `values`, in the order of the population's members.

        `kinds` says what the last axes run along; any that is not in KINDS goes by position.
        """
        labels = labels_of(values)
        if labels is None or array.ndim > len(kinds):
            return array
        for number, kind in enumerate(kinds[len(kinds) - array.ndim :]):
            order = self._order(name, labels[number], kind) if kind in self.KINDS else None
            array = array if order is None else array.take(order, axis=number)
        return array

    def _order(self, name: str, labels: Labels, kind: str) -> list[int] | None:
        if kind != "either":
            return (self.agent if kind == "agent" else self.product).order(name, labels)
        if order := self.product.named_order(name, labels):
            return order
        return self.agent.order(name, labels) if len(labels) >= self.agent.size else None


def _matches(own: Labels, labels: Labels) -> dict[int, int]:
    """Exact spellings if they cover all, else also those that a table's header would allow."""
    found: dict[int, int] = {}
    for spell in (spelled, _loosely):
        where = {spell(label): at for at, label in enumerate(labels)}
        keys = list(map(spell, own))
        if len(set(keys)) == len(keys):
            found = {k: where[key] for k, key in enumerate(keys) if key in where} | found
        if len(found) == min(len(own), len(labels)):
            break
    return found


def _loosely(label: Hashable) -> str:
    return spelled(label).strip().casefold().removeprefix(_PRICE_PREFIX)
