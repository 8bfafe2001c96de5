"""What an operation owns for life: its state, its streams of draws and its columns' titles."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._core import engine
from .._support.products import Products
from .records import Records

Arrays = Mapping[str, NDArray[Any]]


class State:
    """Arrays that a run changes, beyond the agents. Declare one, and it is saved, undone with a
    failed step, carried into branches and fingerprinted."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays

    def saved(self, products: Products) -> Arrays:
        """As an economy with these products would restore it. They may be views."""
        return self.arrays

    def restore(self, saved: Arrays) -> None:
        """What `saved` lacks stays as it starts."""
        for name in self.arrays.keys() & saved.keys():
            self.arrays[name][...] = saved[name]

    def make_room(self, measures: list[engine.Measure], entries: int) -> None:
        """Before a run that records up to so many entries. It may refuse that run."""

    def wind_up(self, records: Records) -> None:
        """A branch with these agents goes on without the operation that owns it."""


class Title(NamedTuple):
    """A label along a dimension of the history, such as that of a market."""

    dim: str
    wanted: str
    shown: str  # "wanted #2" if another operation had that first


class SavedPart(NamedTuple):
    """By default, that of a new operation."""

    state: Arrays = MappingProxyType({})
    streams: Mapping[str, int] = MappingProxyType({})  # by name, which use of its purpose
    titles: tuple[Title, ...] = ()

    def copy(self) -> "SavedPart":
        state = {name: array.copy() for name, array in self.state.items()}
        return SavedPart(state, dict(self.streams), self.titles)


class Part:
    """One operation of an economy, or all that belongs to none."""

    def __init__(self, inherited: SavedPart) -> None:
        self.streams, self.inherited_titles = dict(inherited.streams), inherited.titles
        self.titles: list[Title] = []
        self.declared: list[Any] = []
        self.positions: set[int] = set()  # of the products that it does not name by label

    @property
    def states(self) -> list[State]:
        return [item for item in self.declared if isinstance(item, State)]

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: array for state in self.states for name, array in state.arrays.items()}

    def saved(self, products: Products) -> SavedPart:
        arrays = {name: a for state in self.states for name, a in state.saved(products).items()}
        return SavedPart(arrays, self.streams, tuple(self.titles))

    def restore(self, saved: SavedPart, products: Products) -> None:
        for state in self.states:
            state.restore(saved.state)
        if unknown := saved.state.keys() - self.saved(products).state.keys():
            raise KeyError(min(unknown))
