"""The quick way through a table that a program wrote: no quotes, comments, gaps or ragged rows."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import engine
from .numerals import is_number

_LEAST_LINES = 1000  # below this, the careful way is quick too
_LINE = re.compile(r"(.*)\n")


class PlainTable(NamedTuple):
    text: str
    start: int  # of the first row in the text
    rows: int
    delimiter: str
    numbers: dict[int, NDArray[np.float64]]  # by column, read with a decimal point

    def cells(self, column: int, count: int) -> list[str]:
        lines = islice(_LINE.finditer(self.text, self.start), min(count, self.rows))
        return [line[1].split(self.delimiter, column + 1)[column] for line in lines]


def read_plain(content: str, header_line: int, delimiter: str, width: int) -> PlainTable | None:
    """None if anything about it is unusual. It avoids copies of the text, which take longer than
    reading the numbers does."""
    if '"' in content or "#" in content:
        return None
    is_tidy = content.endswith("\n") and not content.endswith("\n\n")
    text = content if is_tidy else content.rstrip("\n") + "\n"
    if (rows := engine.count_lines(text) - header_line) < _LEAST_LINES:
        return None
    line = next(islice(_LINE.finditer(text), header_line, None))
    first = line[1].split(delimiter)
    numeric = [k for k, cell in enumerate(first) if is_number(cell)]
    if not numeric or len(first) != width:
        return None
    places, table = np.full(width, -1, np.intp), np.empty((len(numeric), rows))
    places[numeric] = range(len(numeric))
    if not engine.read_columns(
        text, len(text[: line.start()].encode()), ord(delimiter), places, table
    ):
        return None
    return PlainTable(text, line.start(), rows, delimiter, dict(zip(numeric, table, strict=True)))
