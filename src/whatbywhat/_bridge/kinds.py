"""An economy's kinds of agents."""

from collections.abc import Mapping

from .._support.labels import Axes
from .records import Records
from .stages import ATTRIBUTES, Key


class Kind:
    """One population of an economy, and what the operations do with its attributes."""

    def __init__(self, name: str, records: Records, axes: Axes, is_first: bool) -> None:
        self.name, self.records, self.attributes = name, records, records.axes.attributes
        self.axes = axes  # with which arguments are matched
        self.tag = "" if is_first else name  # by which the keys of its columns know it
        self.assigned: set[str] = set()  # the attributes that rules write
        self.changeable: set[str] = set()  # those, and any that plain Python may assign in a step
        self.relied_on: dict[str, str] = {}  # by attribute, what has used up its present values

    def key(self, attribute: str) -> Key:
        return Key(ATTRIBUTES, attribute, self.tag)

    def numeric_keys(self) -> set[Key]:
        return {self.key(name) for name, column in self.attributes.items() if column.is_numeric}


def kinds_of(records: Mapping[str, Records]) -> dict[str, Kind]:
    axes = {name: own.axes for name, own in records.items()}
    return {
        name: Kind(name, own, Axes.of_economy(axes, name), is_first=not number)
        for number, (name, own) in enumerate(records.items())
    }
