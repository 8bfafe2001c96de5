"""A block's agents as the engine has them, and as copies that a plain function works on."""

import ctypes
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core import engine
from ..._support.checks import Floats
from ..interface import HOLDINGS


def array_at(address: int, count: int, dtype: Any = np.float64) -> NDArray[Any]:
    size = count * np.dtype(dtype).itemsize
    return np.frombuffer((ctypes.c_char * size).from_address(address), dtype)


class Lanes(NamedTuple):
    """What the engine passes for a block: see `Lanes` in _core/rules/compiled.pxi."""

    holdings: int
    prices: int
    ids: int
    other_ids: int
    work: int
    size: int  # the number of agents, or of pairs
    half: int  # where the second partners' lanes begin, or 0
    is_first: bool  # of its walk

    def work_row(self, number: int, count: int, dtype: Any = np.float64) -> NDArray[Any]:
        return array_at(self.work + 8 * number * engine.PITCH, count, dtype)


class Units:
    """The numbers that the engine has prepared for a step."""

    def __init__(self, numbers: Floats, products: int) -> None:
        self.words = numbers.view(np.int64).tolist()
        self.closing_price = float(numbers[engine.World.WORLD_CLOSING_PRICE])
        self._rows = numbers[engine.World.WORLD_ROWS :].reshape(-1, products or 1).copy()

    def mean(self) -> Floats:
        return np.array(self._rows[engine.WorldRow.MEAN_HOLDING])

    def to_user(self, name: str, stored: Floats) -> Floats:
        """Convert holdings or prices, with a row for each agent."""
        if name == HOLDINGS:
            return np.multiply(stored, self._rows[engine.WorldRow.TO_USER_HOLDING], order="C")
        prices = np.multiply(stored, self._rows[engine.WorldRow.TO_USER_PRICE], order="C")
        prices[:, 0] = 1  # that place holds nu
        return prices

    def to_stored(self, name: str, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if name == HOLDINGS:
                return np.multiply(values, self._rows[engine.WorldRow.TO_STORED_HOLDING])
            return np.multiply(values / values[:, :1], self._rows[engine.WorldRow.TO_STORED_PRICE])


class Rows:
    """The holdings and prices in a block's rows, with the second partners after the first."""

    def __init__(self, lanes: Lanes, products: int) -> None:
        self._lanes, self._products = lanes, products
        self._places = np.arange(lanes.size)
        if lanes.half:
            self._places = np.concatenate([self._places, self._places + lanes.half])

    def _rows(self, name: str) -> Floats:
        address = self._lanes.holdings if name == HOLDINGS else self._lanes.prices
        return array_at(address, self._products * engine.PITCH).reshape(self._products, -1)

    def read(self, name: str) -> Floats:
        return self._rows(name)[:, self._places].T

    def write(self, name: str, stored: Floats, has_changed: NDArray[np.bool_]) -> None:
        self._rows(name)[:, self._places] = np.where(has_changed, stored, self.read(name)).T
