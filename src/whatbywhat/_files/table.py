"""Labelled columns, whether they come from a file or from a DataFrame."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats, Range, first_outside
from .numerals import is_number

# What a spreadsheet writes for a failed formula, in any language: #N/A, #DIV/0!, #NAME?, #NV.
ERROR_CELL = re.compile(r"#(N/[AD]|NV|N/B|[^\Wa-z][^\sa-z]*[!?]|#+)\s*")


def normalised(label: str) -> str:
    visible = re.sub("[\u200b\u2060]", "", unicodedata.normalize("NFC", label))
    return " ".join(visible.split())


class Table:
    """Rows and columns go by position. A cell is text, as a CSV file would have it."""

    def __init__(self, source: object, header: Sequence[str]) -> None:
        self.source = source  # what messages call it
        self.spellings = [normalised(cell) for cell in header]
        self.labels = [spelling.lower() for spelling in self.spellings]  # by which columns match
        self.titles = self.labels  # what products and attributes are called
        self.row_names: Sequence[Any] | None = None

    def __len__(self) -> int:
        raise NotImplementedError

    def first_cells(self, column: int, count: int) -> list[str]:
        raise NotImplementedError

    def is_plain_numbers(self, column: int) -> bool:
        """False if that is not known without reading its cells."""
        raise NotImplementedError

    def parsed(self, column: int, mark: str) -> Floats:
        """NaN stands for a cell that is no number."""
        raise NotImplementedError

    def decimal_mark(self, columns: Sequence[int]) -> str:
        raise NotImplementedError

    def typed(self, column: int) -> NDArray[Any] | None:
        """The column in the type that its source gives it, if there is one."""
        return None

    def is_never_amounts(self, column: int) -> bool:
        """Its type says so."""
        return False

    def vouch_for(self, labels: Iterable[tuple[str, str]]) -> None:
        """Raise or warn if one of these (place, label) pairs may have been decoded wrongly."""

    def row_place(self, row: int | None) -> str:
        """Row None is the header."""
        raise NotImplementedError

    def cells(self, column: int) -> list[str]:
        return self.first_cells(column, len(self))

    def is_blank(self, column: int) -> bool:
        return not any(map(str.strip, self.cells(column)))

    def place(self, row: int | None, column: int) -> str:
        label = f" ({self.titles[column]!r})" if self.titles[column] else ""
        return f"{self.row_place(row)}, column {column + 1}{label}"

    def remark(self, row: int | None, column: int, cause: str) -> str:
        who = "" if row is None or not self.row_names else f" (agent {self.row_names[row]!r})"
        return f"{self.source}, {self.place(row, column)}: {cause}{who}"

    def fault(self, row: int | None, column: int, cause: str) -> ValueError:
        return ValueError(self.remark(row, column, cause))

    def numbers(self, column: int, mark: str, allowed: Range, if_zero: str = "") -> Floats:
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
