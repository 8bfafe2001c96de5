"""Numbers as spreadsheets write them, with either decimal mark and with grouped thousands.

A column is one string, with NUL between cells, so that one search covers a million of them.
"""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

CELL_BREAK = "\0"

_INFINITIES = {"inf": np.inf, "-inf": -np.inf}
_OTHER = {".": ",", ",": "."}
_SPACES = " \xa0\u202f\u2009'\u2019"
_NUMERAL = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
# A mark that cannot be grouping thousands, and one that has to be.
_DECIMAL = {
    mark: re.compile(
        rf"[{mark}](?:(?!\d{{3}}(?![\deE]))|(?<=\d{{4}}.)|(?<=[{other}{_SPACES}]\d{{3}}.)"
        rf"|(?<!\d.)|(?<=0.)(?<!\d0.))"
    )
    for mark, other in _OTHER.items()
}
_GROUPING = {mark: re.compile(rf"[{mark}]\d{{3}}[{mark}]") for mark in _OTHER}


def _tidied(cell: str) -> str:
    return cell.strip().replace("\u2212", "-")


def is_number(cell: str) -> bool:
    return any(numeral.fullmatch(_tidied(cell)) for numeral in _NUMERAL.values())


def evident_mark(columns: Iterable[str]) -> str | None:
    """Return the decimal mark, if some cell settles it. 1.234 and 1,234 do not."""
    for column in columns:
        found = [(_DECIMAL[mark].search(column), mark) for mark in _OTHER if mark in column]
        if any(match for match, _ in found):
            return min((match.start(), mark) for match, mark in found if match)[1]
        for mark, other in _OTHER.items():
            if _GROUPING[mark].search(column):
                return other
    return None


def parse(column: str, mark: str) -> NDArray[np.float64]:
    """NaN stands for a cell that is no number."""
    if _OTHER[mark] not in column and "_" not in column:
        with suppress(ValueError):
            return np.array(column.replace(mark, ".").split(CELL_BREAK), dtype=np.float64)
    plain = str.maketrans(mark, ".", _OTHER[mark] + _SPACES)
    cells = map(_tidied, column.split(CELL_BREAK))
    numeral = _NUMERAL[mark].fullmatch
    return np.array(
        [
            float(cell.translate(plain)) if numeral(cell) else _INFINITIES.get(cell.lower(), np.nan)
            for cell in cells
        ]
    )
