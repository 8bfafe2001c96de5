"""The quick way through a table that a program wrote: no quotes, comments, gaps or ragged rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .numerals import is_number

_LEAST_LINES = 1000  # below this, the careful way is quick too


class PlainTable(NamedTuple):
    text: bytes
    starts: NDArray[np.intp]  # of each row in the text, and then of a row after the last
    delimiter: str
    numbers: dict[int, NDArray[np.float64]]  # by column, read with a decimal point

    @property
    def rows(self) -> int:
        return len(self.starts) - 1

    def cells(self, column: int, count: int) -> list[str]:
        lines = self.text[self.starts[0] : self.starts[min(count, self.rows)] - 1].decode()
        return [line.split(self.delimiter, column + 1)[column] for line in lines.split("\n")]


def read_plain(content: str, header_line: int, delimiter: str, width: int) -> PlainTable | None:
    """None if anything about it is unusual."""
    if '"' in content or "#" in content:
        return None
    text = (content if content.endswith("\n") else content + "\n").encode()
    starts = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))[header_line - 1 :] + 1
    while len(starts) > 1 and starts[-1] == starts[-2] + 1:  # empty lines at the end
        starts = starts[:-1]
    if len(starts) <= _LEAST_LINES:
        return None
    first = text[starts[0] : starts[1] - 1].decode().split(delimiter)
    numeric = [k for k, cell in enumerate(first) if is_number(cell)]
    if not numeric or len(first) != width:
        return None
    places, table = np.full(width, -1, np.intp), np.empty((len(numeric), len(starts) - 1))
    places[numeric] = range(len(numeric))
    if not engine.read_columns(text, starts[0], ord(delimiter), places, table):
        return None
    return PlainTable(text, starts, delimiter, dict(zip(numeric, table, strict=True)))
