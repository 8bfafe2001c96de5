"""A table of numbers under a header, found in a CSV file as people really save it."""

import csv
import functools
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, chain, dropwhile, islice, pairwise, product, zip_longest

import numpy as np
from numpy.typing import NDArray

from . import numerals
from .atomic import PathLike
from .naming_columns import NU_LABELS, PRICE_LABEL, is_id_label
from .numerals import CELL_BREAK, is_number
from .plain_table import read_plain
from .table import ERROR_CELL, Table, normalised
from .text import Text, read_text

DELIMITERS = "\t;|,"  # the comma last, since it also occurs inside numbers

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


def _find_header_of_numbers(text: Text, delimiter: str, products: Sequence[str]) -> Row | None:
    """Years or item codes may label the products, if something shows that the row is no agent."""
    wanted = {normalised(label).lower() for label in products}
    for row, (_, below) in pairwise(islice(rows_of(text, delimiter), _HEADER_SEARCH)):
        labels = [normalised(cell) for cell in row[1]]
        if _count_numbers(labels) and _count_numbers(below) > 1:
            is_header = (wanted and wanted <= set(map(str.lower, labels))) or any(
                is_id_label(label)
                or PRICE_LABEL.fullmatch(label)
                or label.lower() in NU_LABELS
                or ((label or not k) and not is_number(label) and is_number(cell))
                for k, (label, cell) in enumerate(zip(labels, below, strict=False))
            )
            return row if is_header else None
    return None


def _find_header_of_attributes(text: Text) -> tuple[str, Row] | None:
    """Such rows may hold few numbers or none. Their header is the first row of labels that is as
    wide as those below it, under the delimiter that makes it widest."""
    found = []
    for delimiter in DELIMITERS:
        rows = list(islice(rows_of(text, delimiter), _HEADER_SEARCH))
        rows = [row for row in rows if _count_filled(row[1]) and not row[1][0].startswith("#")]
        widths = [len(cells) for _, cells in rows]
        if 2 * widths.count(width := max(widths, default=0)) <= len(widths):
            continue
        header = next((row for row in rows[:-1] if _count_filled(row[1]) >= min(width, 2)), None)
        if header and len(header[1]) == width and not _count_numbers(header[1]):
            found.append((delimiter, header))
    return max(found, key=lambda one: len(one[1][1]), default=None)


def _find_table(text: Text, products: Sequence[str] | None) -> tuple[str, Row]:
    """Its delimiter and its header."""
    of_numbers = functools.partial(_find_header_of_numbers, products=products or ())
    finders: list[Callable[[Text, str], Row | None]] = [_find_header, of_numbers]
    if any(map(is_number, products or ())):
        finders.reverse()
    for find, delimiter in product(finders, DELIMITERS):
        if header := find(text, delimiter):
            return delimiter, header
    if products is None or products:
        raise ValueError(
            f"{text.path} holds no table: it needs a header that names at least two products, then "
            "rows of plain numbers, split by commas, semicolons or tabs; if the header is all "
            "numbers, list them in products"
        )
    if found := _find_header_of_attributes(text):
        return found
    raise ValueError(f"{text.path} holds no table: it needs a header, then a row for each agent")


class CsvTable(Table):
    def __init__(
        self, path: PathLike, encoding: str | None, products: Sequence[str] | None = None
    ) -> None:
        self.text = read_text(path, encoding)
        delimiter, header = _find_table(self.text, products)
        self.delimiter = delimiter
        self.header_line, cells = header
        super().__init__(path, cells)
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
