"""A table of numbers under a header, found in a CSV file as people really save it."""

import csv
import functools
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, dropwhile, islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Range, first_outside
from . import numerals
from .atomic import PathLike
from .numerals import CELL_BREAK, is_number
from .plain_table import read_plain
from .text import Text, read_text

DELIMITERS = "\t;|,"  # the comma last, since it also occurs inside numbers

# What a spreadsheet writes for a failed formula, in any language: #N/A, #DIV/0!, #NAME?, #NV.
ERROR_CELL = re.compile(r"#(N/[AD]|NV|N/B|[^\Wa-z][^\sa-z]*[!?]|#+)\s*")

_HEADER_SEARCH = 200  # rows
_PIECE = 1 << 16  # characters
_BATCH = 64  # rows: so few that the garbage collector stays asleep

Row = tuple[int, list[str]]


def _lines(content: str) -> Iterator[str]:
    """A piece at a time, as the search for a header needs only the start."""
    start = 0
    while start < len(content):
        end = content.find("\n", start + _PIECE) + 1 or len(content)
        yield from io.StringIO(content[start:end])
        start = end


def _batches(text: Text, delimiter: str) -> Iterator[list[Row]]:
    """Python looks at single rows only in a batch that has something unusual."""
    reader = csv.reader(_lines(text.content), delimiter=delimiter, skipinitialspace=True)
    while True:
        first, rows = reader.line_num + 1, list[list[str]]()
        try:
            rows.extend(islice(reader, _BATCH))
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
            batch = [row for row in batch if _count_filled(row[1])]
        yield batch


def _is_comment(cells: list[str], width: int) -> bool:
    """A row that starts with # is data if it could be: an agent may be named "#1"."""
    if not cells[0].startswith("#"):
        return False
    numbers, fits = _count_numbers(cells[1:]), len(cells) >= width
    is_word = len(cells[0].split()) == 1 and _count_filled(cells) > 1
    is_error = ERROR_CELL.fullmatch(cells[0]) and (fits or cells[0].strip("# "))
    return not (numbers > 1 or (fits and (numbers or is_word)) or is_error)


def rows_of(text: Text, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty, with their line numbers."""
    return chain.from_iterable(_batches(text, delimiter))


def normalised(label: str) -> str:
    visible = re.sub("[\u200b\u2060]", "", unicodedata.normalize("NFC", label))
    return " ".join(visible.split())


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def _count_filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _find_header(text: Text, delimiter: str) -> Row | None:
    """The last row of labels before the first row of numbers."""
    labelled: list[Row] = []
    commented: Row | None = None
    for line, cells in islice(rows_of(text, delimiter), _HEADER_SEARCH):
        numbers, is_marked = _count_numbers(cells), cells[0].startswith("#")
        if numbers > 1 and labelled:
            break
        if numbers > 1 and commented and len(commented[1]) == len(cells):
            first, *others = commented[1]  # NumPy writes its header as a comment
            return commented[0], [first.removeprefix("#"), *others]
        if not numbers and _count_filled(cells) > 1:
            if is_marked:
                commented = line, cells
            else:
                labelled.append((line, cells))
    else:
        return None
    *titles, (line, cells) = labelled
    if (
        titles
        and titles[-1][0] == line - 1
        and _count_filled(titles[-1][1]) >= _count_filled(cells)
    ):
        raise ValueError(
            f"{text.path}, rows {line - 1} and {line}: either could be the header, as neither "
            "holds a number; delete the other, or start it with #"
        )
    return line, cells


class Table:
    """`labels` are the header's cells, tidied and in lower case."""

    def __init__(self, path: PathLike, encoding: str | None) -> None:
        self.text = read_text(path, encoding)
        for delimiter in DELIMITERS:
            if header := _find_header(self.text, delimiter):
                break
        else:
            raise ValueError(
                f"{path} holds no table: it needs a header that names at least two products, then "
                "rows of plain numbers, split by commas, semicolons or tabs"
            )
        self.delimiter = delimiter
        self.header_line, cells = header
        self.spellings = [normalised(cell) for cell in cells]
        self.labels = [spelling.lower() for spelling in self.spellings]
        self.lines: Sequence[int] = []
        self._plain = read_plain(self.text.content, self.header_line, delimiter, len(cells))
        if self._plain is None:
            self.columns = self._read_columns()
        else:
            self.lines = range(self.header_line + 1, self.header_line + 1 + self._plain.rows)

    @functools.cached_property
    def columns(self) -> list[str]:
        """Each as one string. A plain table needs them only to place a fault."""
        return self._read_columns()

    def _read_columns(self) -> list[str]:
        width, numbers = len(self.labels), list[int]()
        pieces: list[list[str]] = [[] for _ in range(width)]
        body: Iterator[Row] = rows_of(self.text, self.delimiter)
        body = dropwhile(lambda row: row[0] <= self.header_line, body)
        if "#" in self.text.content:
            body = (row for row in body if not _is_comment(row[1], width))
        while batch := list(islice(body, _BATCH)):
            lines, rows = zip(*batch, strict=True)
            for line, cells in batch if max(map(len, rows)) > width else ():
                if _count_filled(cells[width:]):
                    raise ValueError(
                        f"{self.text.path}, row {line}, column {width + 1}: the header has only "
                        f"{width} columns; is there a {self.delimiter!r} inside a value?"
                    )
            numbers += lines
            by_column = zip_longest([""] * width, *rows, fillvalue="")
            for column, values in zip(pieces, by_column, strict=False):
                column.append(CELL_BREAK.join(values[1:]))
        self.lines = numbers
        return [CELL_BREAK.join(column) for column in pieces]

    def cells(self, column: int) -> list[str]:
        return self.first_cells(column, len(self.lines))

    def first_cells(self, column: int, count: int) -> list[str]:
        if self._plain is not None:
            return self._plain.cells(column, count)
        return self.columns[column].split(CELL_BREAK, count)[:count]

    def is_blank(self, column: int) -> bool:
        return not any(map(str.strip, self.cells(column)))

    def is_plain_numbers(self, column: int) -> bool:
        return self._plain is not None and column in self._plain.numbers

    def parsed(self, column: int, mark: str) -> NDArray[np.float64]:
        """NaN stands for a cell that is no number."""
        if self._plain is not None and mark == "." and column in self._plain.numbers:
            return self._plain.numbers[column]
        return numerals.parse(CELL_BREAK.join(self.cells(column)), mark)

    def place(self, row: int | None, column: int) -> str:
        """Row None is the header."""
        line = self.header_line if row is None else self.lines[row]
        label = f" ({self.labels[column]!r})" if self.labels[column] else ""
        return f"row {line}, column {column + 1}{label}"

    def fault(self, row: int | None, column: int, cause: str) -> ValueError:
        return ValueError(f"{self.text.path}, {self.place(row, column)}: {cause}")

    def decimal_mark(self, columns: Sequence[int]) -> str:
        if self.delimiter == "," and all(map(self.is_plain_numbers, columns)):
            return "."
        if evident := numerals.evident_mark(self.columns[k] for k in columns):
            return evident
        customary = {",": ".", ";": ","}.get(self.delimiter)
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

    def numbers(
        self, column: int, mark: str, allowed: Range, if_zero: str = ""
    ) -> NDArray[np.float64]:
        values = self.parsed(column, mark)
        if (where := first_outside(values, allowed)) is None:
            return values
        cell, value = self.cells(column)[where[0]].strip(), values[where]
        if not cell:
            cause = "the cell is empty; fill it in, or delete the row"
        elif not np.isnan(value):
            cause = f"{cell} must be {allowed.wording}" + (if_zero if value == 0 else "")
        elif is_number(cell):
            cause = f"{cell} does not fit the decimal mark {mark!r} of the other cells"
        else:
            cause = f"{cell!r} is not a number"
        raise self.fault(where[0], column, cause)
