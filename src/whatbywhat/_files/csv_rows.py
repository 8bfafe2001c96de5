"""The rows of a CSV file, each with the number of its line."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, islice

from .text import Text

DELIMITERS = "\t;|,"  # the comma last, since it also occurs inside numbers
BATCH = 64  # rows: so few that the garbage collector stays asleep

_PIECE = 1 << 16  # characters

Row = tuple[int, list[str]]


def rows_of(text: Text, delimiter: str, empty_rows: list[Row] | None = None) -> Iterator[Row]:
    """Yield the rows that hold something. The others are added to `empty_rows`, if it is given."""
    return chain.from_iterable(_batches(text, delimiter, empty_rows))


def count_filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _lines(content: str) -> Iterator[str]:
    """The text is split a piece at a time, as the search for a header needs only its start."""
    start = 0
    while start < len(content):
        end = content.find("\n", start + _PIECE) + 1 or len(content)
        yield from io.StringIO(content[start:end])
        start = end


def _batches(text: Text, delimiter: str, empty_rows: list[Row] | None) -> Iterator[list[Row]]:
    """Python looks at single rows only in a batch that has something unusual."""
    reader = csv.reader(_lines(text.content), delimiter=delimiter, skipinitialspace=True)
    while True:
        first, rows = reader.line_num + 1, list[list[str]]()
        try:
            rows.extend(islice(reader, BATCH))
        except csv.Error as error:
            line = first + sum(1 + "".join(cells).count("\n") for cells in rows)
            raise ValueError(f"{text.path}, row {line}: {error}; is a quote left open?") from None
        if not rows:
            return
        joined = list(map("".join, rows))
        lines: Iterable[int] = range(first, reader.line_num + 1)
        if reader.line_num + 1 - first > len(rows):
            lines = accumulate((1 + row.count("\n") for row in joined), initial=first)
        batch = list(zip(lines, rows, strict=False))
        if not all(map(str.strip, joined)):
            if empty_rows is not None:
                empty_rows += [row for row in batch if not count_filled(row[1])]
            batch = [row for row in batch if count_filled(row[1])]
        yield batch
