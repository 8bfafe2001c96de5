"""What an operation owns for life: its state, its streams of draws and its columns' titles."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from .._support.tables import Table


class Title(NamedTuple):
    """A label along a dimension of the history, such as that of a market."""

    dim: str
    wanted: str
    shown: str  # "wanted #2" if another operation had that first


class SavedPart(NamedTuple):
    """What an operation starts from. The defaults are those of a new one."""

    state: Table = Table()
    streams: Mapping[str, int] = MappingProxyType({})  # by name, which use of its purpose
    titles: tuple[Title, ...] = ()

    def copy(self) -> "SavedPart":
        return SavedPart(self.state.copy(), dict(self.streams), self.titles)


class Part:
    """One operation of an economy, or all that belongs to none."""

    def __init__(self, inherited: SavedPart) -> None:
        self.inherited = inherited
        self.state = Table()
        self.streams: dict[str, int] = {}
        self.titles: list[Title] = []
        self.declared: list[Any] = []
        self.positions: set[int] = set()  # of the products that it does not name by label

    def saved(self) -> SavedPart:
        return SavedPart(self.state, self.streams, tuple(self.titles))

    def restore(self) -> list[str]:
        """Fill the state from what it inherited, and return the names of what has no place."""
        if not (self.inherited.state or self.inherited.streams):
            return []
        unplaced = {name: None for name in self.inherited.state if name not in self.state}
        for name, column in self.state.items():
            source = name if name in self.inherited.state else namesake(name, unplaced)
            if source is not None:
                column.values[...] = self.inherited.state[source].values
                unplaced.pop(source, None)
        self.inherited = SavedPart(titles=self.inherited.titles)  # which frees those arrays
        return list(unplaced)


def namesake(name: str, others: Mapping[str, Any]) -> str | None:
    """Find the same name in another folder, as when a belief has become one of a mix."""
    return next((other for other in others if last_part(other) == last_part(name)), None)


def last_part(name: str) -> str:
    return name.rpartition("/")[2]
