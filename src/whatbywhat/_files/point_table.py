"""A CSV file with a parameter in each column, and a point in each row."""

from typing import Any

import numpy as np

from . import numerals
from .atomic import PathLike
from .csv_rows import DELIMITERS, Row, rows_of
from .table import ERROR_CELL, normalised
from .text import read_text

_MISSING = {"", "na", "nan", "n/a", "null", "inf", "-inf"}


def read_points(path: PathLike) -> dict[str, list[Any]]:
    """Each column holds numbers, booleans or text. A first column without a name is an index."""
    text = read_text(path)
    first = next((line for line in text.content.split("\n") if line.strip(" \t;|,")), "")
    delimiter = next((mark for mark in DELIMITERS if mark in first), ";")
    rows = list(rows_of(text, delimiter))
    if len(rows) < 2:
        raise ValueError(f"{path} holds no points: it needs a header of names, and then rows")
    (header_line, header), *body = rows
    names = [normalised(cell) for cell in header]
    while not names[-1]:
        names.pop()
    for column, name in enumerate(names):
        if (column or name) and (not name.isidentifier() or name in names[:column]):
            place = f"{path}, row {header_line}, column {column + 1}"
            raise ValueError(f"{place}: {name!r} is not the name of a further parameter")
    for line, cells in body:
        if len(cells) < len(names) or any(map(str.strip, cells[len(names) :])):
            raise ValueError(
                f"{path}, row {line}: it needs one cell for each of {len(names)} names"
            )
    text.vouch_for((f"row {line}", cell) for line, cells in rows for cell in cells)
    return {name: _column(path, body, k, delimiter) for k, name in enumerate(names) if name}


def _column(path: PathLike, body: list[Row], column: int, delimiter: str) -> list[Any]:
    cells = [normalised(row[column]) for _, row in body]
    are_numbers = any(map(numerals.is_number, cells))
    joined = numerals.CELL_BREAK.join(cells)
    mark = numerals.evident_mark([joined]) or ("." if delimiter == "," else None)
    numbers = numerals.parse(joined, mark or ".")
    for (line, _), cell, number in zip(body, cells, numbers, strict=True):
        place = f"{path}, row {line}, column {column + 1}"
        if cell.lower() in _MISSING or ERROR_CELL.fullmatch(cell):
            raise ValueError(f"{place}: {cell!r} is no value; fill it in, or delete the row")
        if are_numbers and mark is None and ("." in cell or "," in cell):
            raise ValueError(f"{place}: {cell} could have decimals or thousands; add a digit")
        if are_numbers and not np.isfinite(number):
            raise ValueError(f"{place}: {cell!r} is not a number like the others in its column")
    if are_numbers:
        is_whole = all(cell.lstrip("+-").isdecimal() for cell in cells)
        return list(map(int, cells)) if is_whole else list(numbers.tolist())
    if {cell.lower() for cell in cells} <= {"true", "false"}:
        return [cell.lower() == "true" for cell in cells]
    return cells
