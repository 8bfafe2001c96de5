"""A table of numbers under a header, found in a CSV file as people really save it."""

import functools
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import dropwhile, islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from . import numerals
from .atomic import PathLike
from .csv_layout import could_be_data, find_layout, is_remark
from .csv_rows import BATCH, Row, count_filled, rows_of
from .numerals import CELL_BREAK
from .plain_table import read_plain
from .table import Table
from .text import Text, read_text

_QUOTED = r'"(?:[^"]|"")*"'


class CsvTable(Table):
    """The rows below a file's header. It warns of any row that it skips and that could be data."""

    def __init__(
        self,
        path: PathLike,
        encoding: str | None,
        products: Sequence[str] | None = None,
        header_row: int | None = None,
    ) -> None:
        text = read_text(path, encoding)
        layout = find_layout(text, products, header_row)
        self.delimiter, self.header_line = layout.delimiter, layout.header_line
        self.text = _with_gaps_for_bare_na(text, self.delimiter)
        super().__init__(path, layout.labels)
        if products is not None:
            uses = Counter(self.labels)
            names = zip(self.labels, self.spellings, strict=True)
            self.titles = [label if uses[label] == 1 else spelling for label, spelling in names]
        for doubt in layout.doubts:
            self._warn(doubt)
        self.lines: Sequence[int] = []
        self.empty_rows: list[Row] = []  # below the header; a line with no delimiter has no cells
        width = len(self.labels)
        self._plain = read_plain(self.text.content, self.header_line, self.delimiter, width)
        if self._plain is None:
            self.columns = self._read_columns(self._body())
        else:
            self.lines = range(self.header_line + 1, self.header_line + 1 + self._plain.rows)

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self.source}: {message}", UserWarning, stacklevel=5)

    @functools.cached_property
    def columns(self) -> list[str]:
        """Return each column as one string. A plain table needs them only to place a fault."""
        return self._read_columns(self._body())

    def account_for_empty_rows(self, may_be_agents: bool) -> bool:
        """Take in the rows of nothing but gaps, or warn of them. Return whether any was taken in.

        A spreadsheet leaves such rows after the last agent, so those always stay out.
        """
        width, last = len(self.labels), self.lines[-1]
        rows = [
            (line, cells or [""])
            for line, cells in self.empty_rows
            if line > self.header_line and (len(cells) == width or (width == 1 and line < last))
        ]
        taken = [row for row in rows if may_be_agents and row[0] < last]
        if skipped := rows[len(taken) :]:
            self._warn(f"row {skipped[0][0]} has no values, so it and any like it are skipped")
        if taken:
            with warnings.catch_warnings(action="ignore"):  # the first reading has given them
                self.columns = self._read_columns(iter(sorted([*self._body(), *taken])))
        return bool(taken)

    def _body(self) -> Iterator[Row]:
        self.empty_rows = []
        rows = rows_of(self.text, self.delimiter, self.empty_rows)
        body = dropwhile(lambda row: row[0] <= self.header_line, rows)
        return self._without_remarks(body) if "#" in self.text.content else body

    def _without_remarks(self, rows: Iterator[Row]) -> Iterator[Row]:
        width, has_warned = len(self.labels), False
        for line, cells in rows:
            if not is_remark(cells, width):
                yield line, cells
            elif could_be_data(cells, width) and not has_warned:
                has_warned = True
                self._warn(f"row {line} starts with #, so it is skipped as a remark")

    def _read_columns(self, body: Iterator[Row]) -> list[str]:
        width, numbers = len(self.labels), list[int]()
        pieces: list[list[str]] = [[] for _ in range(width)]
        while batch := list(islice(body, BATCH)):
            lines, rows = zip(*batch, strict=True)
            for line, cells in batch if max(map(len, rows)) > width else ():
                if count_filled(cells[width:]):
                    raise ValueError(
                        f"{self.text.path}, row {line}, column {width + 1}: the header has only "
                        f"{width} columns; is there a {self.delimiter!r} inside a value? If row "
                        f"{self.header_line} is not the header, give header_row"
                    )
            numbers += lines
            by_column = zip_longest([""] * width, *rows, fillvalue="")
            for column, values in zip(pieces, by_column, strict=False):
                column.append(CELL_BREAK.join(values[1:]))
        self.lines = numbers
        return [CELL_BREAK.join(column) for column in pieces]

    def __len__(self) -> int:
        return len(self.lines)

    def first_cells(self, column: int, count: int) -> list[str]:
        if self._plain is not None:
            return self._plain.cells(column, count)
        return self.columns[column].split(CELL_BREAK, count)[:count]

    def is_plain_numbers(self, column: int) -> bool:
        return self._plain is not None and column in self._plain.numbers

    def parsed(self, column: int, mark: str) -> NDArray[np.float64]:
        if self._plain is not None and mark == "." and column in self._plain.numbers:
            return self._plain.numbers[column]
        return numerals.parse(CELL_BREAK.join(self.cells(column)), mark)

    def row_place(self, row: int | None) -> str:
        return f"row {self.header_line if row is None else self.lines[row]}"

    def vouch_for(self, labels: Iterable[tuple[str, str]]) -> None:
        self.text.vouch_for(labels)

    def decimal_mark(self, columns: Sequence[int]) -> str:
        if self.delimiter == "," and all(map(self.is_plain_numbers, columns)):
            return "."
        if evident := numerals.evident_mark(self.columns[k] for k in columns):
            return evident
        customary = {",": ".", " ": ".", ";": ","}.get(self.delimiter)
        for k in columns:
            for match in re.finditer(r"(?<!\d)\d+([.,])\d+", self.columns[k]):
                if match[1] != customary:
                    raise self.fault(
                        self.columns[k].count(CELL_BREAK, 0, match.start()),
                        k,
                        f"the {match[1]!r} in {match[0]} could mark decimals or thousands; "
                        'say which is the decimal mark with decimal="." or decimal=","',
                    )
        return customary or "."


def _with_gaps_for_bare_na(text: Text, delimiter: str) -> Text:
    """R puts all text in quotes, so that a bare NA is a gap, and "NA" is Namibia."""
    mark = re.escape(delimiter)
    if not re.match(f"{_QUOTED}({mark}{_QUOTED})*\n", text.content) or "NA" not in text.content:
        return text
    quoted_or_gap = f"{_QUOTED}|(?<![^{mark}\n])NA(?![^{mark}\n])"
    content = re.sub(quoted_or_gap, lambda cell: '""' if cell[0] == "NA" else cell[0], text.content)
    return text._replace(content=content)
