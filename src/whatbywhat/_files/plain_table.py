"""The quick way through a table that a program wrote: no quotes, comments, gaps or ragged rows."""

from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .numerals import is_number

_LEAST_LINES = 1000  # below this, the careful way is quick too


class PlainTable(NamedTuple):
    lines: list[str]
    delimiter: str
    numbers: dict[int, NDArray[np.float64]]  # by column, read with a decimal point

    def cells(self, column: int, count: int) -> list[str]:
        return [line.split(self.delimiter, column + 1)[column] for line in self.lines[:count]]


def read_plain(content: str, header_line: int, delimiter: str, width: int) -> PlainTable | None:
    """None if anything about it is unusual."""
    if '"' in content or "#" in content:
        return None
    lines = content.rstrip("\n").split("\n")[header_line:]
    if len(lines) < _LEAST_LINES or set(map(str.count, lines, repeat(delimiter))) != {width - 1}:
        return None
    numeric = [k for k, cell in enumerate(lines[0].split(delimiter)) if is_number(cell)]
    if not numeric:
        return None
    try:
        table = np.loadtxt(lines, delimiter=delimiter, usecols=numeric, comments=None, ndmin=2)
    except ValueError:
        return None
    return PlainTable(lines, delimiter, dict(zip(numeric, table.T, strict=True)))
