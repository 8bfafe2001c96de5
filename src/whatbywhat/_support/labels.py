"""Values that came with labels, as from pandas, and their order among agents or products."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import plain_column
from .frames import as_pandas
from .tables import FIRST_KIND, PRODUCTS, Along, Column, Table

Labels = Sequence[Hashable]

BY_POSITION: Labels = range(0)  # stands for the labels of an axis that has none

_PRICE_PREFIX = "price_"


def labels_of(values: Any) -> list[Labels] | None:
    """Return the labels along each axis of a Series, a DataFrame or a DataArray. pandas' default is
    a range."""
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
    """Return the labels of a mapping, or those along a last axis, if they are all different."""
    labels = list(values) if isinstance(values, Mapping) else (labels_of(values) or [range(0)])[-1]
    if is_default(labels) or len(set(labels)) < len(labels):
        return None
    plain: Any = [label.item() if isinstance(label, np.generic) else label for label in labels]
    return tuple(plain if set(map(type, plain)) <= {int, float} else map(str, plain))


def spelled(label: Hashable) -> str:
    """Write a label as a name would be written, so that 7, 7.0 and "7" are one."""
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

    def positions_by_label(self) -> dict[str, int] | None:
        """Return each member's position by its name, or by its label in the table it came from."""
        labels = self.names or self.source_labels
        if labels is None or is_default(labels):
            return None
        found = {spelled(label): position for position, label in enumerate(labels)}
        return found if len(found) == self.size else None

    def describe(self, position: int) -> str:
        """Name a member in a message."""
        labels = self.names or self.source_labels
        if labels is None or is_default(labels):
            return f"{self.kind} {position}"
        label = labels[position] if self.has_number_names else repr(labels[position])
        return f"{self.kind} {label} (at position {position})"

    def places(self, name: str, labels: Labels) -> dict[int, int] | None:
        """Return where `labels` names each member that it names, or None if they go by position."""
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
        """Return where each member stands in `labels`, which must name all of them or none."""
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
        """Do the same, but let only names count, and not positions."""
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
    """One kind of agent: its members, its products, and the table of its attributes.

    It is all that an argument may refer to.
    """

    KINDS = ("agent", "product", "either")

    def __init__(self, agent: Axis, product: Axis) -> None:
        self.agent, self.product = agent, product
        self.attributes = Table()
        self.index: RowIndex | None = None
        self.kinds: dict[str, Axes] = {}  # within an economy, those of all its kinds by name

    @staticmethod
    def of_economy(kinds: dict[str, "Axes"], name: str | None = None) -> "Axes":
        """Return one kind's, for arguments that may also name the products or another kind."""
        own, first = kinds[known_kind("kind", name, kinds)], next(iter(kinds.values()))
        axes = Axes(own.agent, first.product)
        axes.attributes, axes.kinds = own.attributes, kinds
        return axes

    def of_kind(self, name: str | None) -> "Axes":
        return Axes.of_economy(self.kinds, name) if len(self.kinds) > 1 else self

    def copy(self) -> "Axes":
        twin = Axes(self.agent, self.product)
        twin.index, twin.attributes = self.index, self.attributes.copy()
        return twin

    def attribute(self, place: str, name: str, may_be_vector: bool = False) -> NDArray[Any]:
        """Return an attribute's values. `place` begins the message if there are none."""
        if name not in self.attributes:
            known = ", ".join(map(repr, self.attributes)) or "none"
            raise ValueError(
                f"{place}, but there is no attribute {name!r}; the agents have {known}"
            )
        values = self.attributes[name].values
        if values.ndim > 1 and not may_be_vector:
            raise ValueError(f"{place} with one value for each agent, but {name!r} is a vector")
        return values

    def numbers(self, place: str, name: str, may_be_vector: bool = False) -> NDArray[Any]:
        values = self.attribute(f"{place} an attribute", name, may_be_vector)
        if not self.attributes[name].is_numeric:
            raise ValueError(f"{place} an attribute of numbers, but {name!r} holds others")
        return values

    def vector_by_agent(self, name: str, given: Any, array: NDArray[Any]) -> Column:
        """Make the column of a vector attribute, whose labels may be just the products."""
        labels = vector_labels(given) or ()
        if labels == tuple(map(str, range(len(labels)))) != self.product.names:
            labels = ()  # Polars and Arrow can label columns only with text
        is_each = (
            len(labels) == self.product.size == len(_matches(self.product.names or (), labels))
        )
        if labels and is_each:
            order = self.product.named_order(name, labels) or slice(None)
            return Column(np.ascontiguousarray(array[:, order]), Along(PRODUCTS))
        return Column(array, Along(labels=labels))

    def vector_for_all(self, name: str, given: Any, array: NDArray[Any]) -> Column:
        """Make the column of the world's number or vector, or of what a probe returns."""
        if not array.ndim:
            return Column(array)
        labels, array = vector_labels(given), self.align(name, given, array, "either")
        if labels is None:
            is_assumed = len(array) == self.product.size
            return Column(array, Along(PRODUCTS * is_assumed, is_assumed=is_assumed))
        positions = range(self.product.size)
        if _matches(self.product.names or (), labels) or sorted(labels) == list(positions):
            order = None if self.product.names else self.product.order(name, labels)
            return Column(array if order is None else array[order], Along(PRODUCTS))
        agents = self.agent.names or self.agent.source_labels or ()
        if len(labels) >= self.agent.size and _matches(agents, labels):
            return Column(array, Along(FIRST_KIND))
        return Column(array, Along(labels=labels))

    def labels_along(self, along: Along) -> tuple[Any, ...]:
        """Return the labels of a vector's numbers, or none if they go by position."""
        if along.meaning == PRODUCTS:
            return tuple(self.product.names or range(self.product.size))
        if along.meaning and not self.agent.names and self.agent.source_labels:
            return vector_labels(dict.fromkeys(self.agent.source_labels)) or ()
        return tuple(self.agent.labels().tolist()) if along.meaning else along.labels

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
        agents = (
            self.agent,
            *(one.agent for one in self.kinds.values() if one.agent is not self.agent),
        )
        orders = (one.order(name, labels) for one in agents if len(labels) >= one.size)
        return next(filter(None, orders), None)


def known_kind(argument: str, name: str | None, kinds: Mapping[str, Any]) -> str:
    """Return the name of one of an economy's kinds. None stands for the first."""
    if name is not None and name not in kinds:
        known = ", ".join(map(repr, kinds))
        raise ValueError(f"{argument} names {name!r}, but the economy's kinds are {known}")
    return next(iter(kinds)) if name is None else name


def _matches(own: Labels, labels: Labels) -> dict[int, int]:
    """Match exact spellings if they cover all, else also those that a table's header would
    allow."""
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
