"""The columns of a table that name its agents, or hold other text, and so are no products."""

import re
import warnings
from collections.abc import Container, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .numerals import is_number
from .table import ERROR_CELL, Table, normalised

NU_LABELS = ("nu", "\N{GREEK SMALL LETTER NU}")
PRICE_LABEL = re.compile(r"price[ _-]+(.+)", re.IGNORECASE)
# What pandas, Polars and R call their row numbers.
_ROW_NUMBERS = re.compile(r"|unnamed: 0|#|row[._ ]?names|\.\.\.1|__index_level_0__")
_COUNTER = re.compile(r"index|level_0")  # which may also be a name, or a product
# These name the agents, and must tell them apart unless another column does.
_NAME = re.compile(r"(agent[ _-]?)?(name|id|label)s?|agents?")
# These are never products, but may repeat, as a village's id does.
_ID = re.compile(
    r"(?i:(.*[\W_])?(id|ids|name|code|key|no\.?|nr\.?|num|number|identifier|uuid|guid)"
    r"|(id|code)[\W_].*|(hh?|p|u|case|user|pers|person|farm|firm|node|house(hold)?)id)"
    r"|.*[a-z](ID|Id|Name|Code|No|Number)"
)
# These are ids if their numbers are whole and all different.
_KIND_OF_AGENT = re.compile(
    r"household|hh|person|individual|respondent|farm|farmer|firm|node|case|obs|row|serial|index"
    r"|row[._ ]?names|level_0|unnamed: \d+(\.\d+)?"
)
_AMOUNT = re.compile(r"([^\w\s#]|[A-Z]{3} )\s*\d.*|[-+]?\d[\d.,]*\s*([^\d\s]{1,6})?")
GAPS = {
    *("", "-", "--", ".", "..", "?", "na", "<na>", "n/a", "#n/a", "n.a."),
    *("nan", "inf", "-inf", "null", "none", "missing"),
}
# As Python, R, Polars and the commonest spreadsheets' languages write them, in lower case.
TRUTHS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso"), False),
}
# What surveys hold beside amounts of goods.
_SELDOM_A_PRODUCT = re.compile(
    r"((sampl(e|ing)|survey|design|final|hh?|household|person|pop(ulation)?|[pfa])[ _.-]?)?"
    r"(weights?|wei?ght|wg?t)\d*|pw|year|month|wave|age|sex|gender|(hh|household)[ _.-]?size"
    r"|strat(um|a)|cluster|psu|region|district|village|zip|lat(itude)?|lon(gitude)?"
)
_SUMMARIES = ("total", "sum", "grand total", "average", "mean")
SAMPLE = 1000  # cells
_WHOLE = re.compile(r"(\d+)(\.0)?")  # Stata and SPSS store ids as floats
_LONG_COUNT = 10  # rows, beyond which 1, 2, 3, ... is hardly a holding


def take_naming_columns(
    table: Table, free: dict[str, int], keeping: Container[str], is_named: bool
) -> dict[int, list[str]]:
    """Take them out of `free`, and return those that tell all agents apart, the best first."""
    labels = [label for label, k in free.items() if label not in keeping and _is_id(table, k)]
    first = next(iter(free), None)
    is_open = first is not None and first not in labels and first not in keeping
    if first is not None and is_open and holds_text(table, free[first]):
        labels += [] if truths_in(table, free[first]) is not None else [first]
    if "" in free and "" not in labels:
        raise table.fault(None, free[""], "the column has no name")
    # Beside an id, the name is the better label.
    labels.sort(key=lambda label: (not _NAME.fullmatch(label), not re.search("name|label", label)))
    columns = [free.pop(label) for label in labels]
    if is_named:
        return {}
    every = {k: _names(table, k) for k in columns}
    distinct = {k: names for k, names in every.items() if len(set(names) - {""}) == len(names)}
    if not distinct and labels and _NAME.fullmatch(labels[0]):
        raise _first_fault(table, columns[0], every[columns[0]])
    return distinct


def holds_text(table: Table, column: int) -> bool:
    """Words, and not a product's column with gaps such as n/a, or with units on its amounts."""
    if table.is_plain_numbers(column) or table.is_never_amounts(column):
        return table.is_never_amounts(column)
    cells = [cell.strip() for cell in table.first_cells(column, SAMPLE)]
    if not any(cells):
        cells = [cell for cell in table.cells(column) if cell.strip()][:SAMPLE]
    filled = [c for c in cells if c.lower() not in GAPS and not ERROR_CELL.fullmatch(c)]
    amounts = sum(bool(is_number(cell) or _AMOUNT.fullmatch(cell)) for cell in filled)
    return len(filled) > 4 * amounts


def truths_in(table: Table, column: int) -> NDArray[Any] | None:
    """Return a column of truth values, or None for any other. With gaps it has 1, 0 and NaN."""
    if table.is_plain_numbers(column):
        return None
    for count in (SAMPLE, len(table)):
        cells = [cell.strip().lower() for cell in table.first_cells(column, count)]
        if not set(cells) <= TRUTHS.keys() | GAPS:
            return None
    return None if set(cells) <= GAPS else np.array([TRUTHS.get(cell, np.nan) for cell in cells])


def holds_row_numbers(table: Table, column: int) -> bool:
    if _COUNTER.fullmatch(table.labels[column]):
        return counts_up(table.cells(column))
    is_marked = _ROW_NUMBERS.fullmatch(table.labels[column])
    return bool(is_marked) and all(cell.strip().isdigit() for cell in table.cells(column))


def counts_up(cells: list[str]) -> bool:
    if not all(cell.strip().isdecimal() for cell in cells):
        return False
    return bool((np.diff(np.array(cells, dtype=np.float64)) == 1).all())


def warn_if_row_numbers(table: Table, column: int) -> None:
    """Warn if the first product looks like row numbers, though its label does not say so."""
    is_long = len(table) >= _LONG_COUNT
    if is_long and counts_up(table.first_cells(column, SAMPLE)) and counts_up(table.cells(column)):
        remedy = "call it id, or list the products' columns in products"
        cause = f"it counts the rows, but is read as a product; {remedy}"
        warnings.warn(table.remark(None, column, cause), UserWarning, stacklevel=2)


def warn_if_seldom_a_product(table: Table, column: int) -> None:
    if _SELDOM_A_PRODUCT.fullmatch(table.labels[column]):
        cause = "it is read as a product; if it is none, list the products' columns in products"
        warnings.warn(table.remark(None, column, cause), UserWarning, stacklevel=2)


def require_no_summary(table: Table, names: Sequence[str], column: int = 0) -> None:
    if names and names[-1].lower().strip().rstrip("s:") in _SUMMARIES:
        raise table.fault(-1, column, f"{names[-1]!r} is no agent; delete this row")


def is_id_label(spelling: str) -> bool:
    return bool(_NAME.fullmatch(spelling.lower()) or _ID.fullmatch(spelling))


def _is_id(table: Table, column: int) -> bool:
    label = table.labels[column]
    if is_id_label(table.spellings[column]):
        return True
    start = [cell.strip() for cell in table.first_cells(column, SAMPLE)]
    if len(start) == len(table) > 1 and start[-1].lower().rstrip("s:") in _SUMMARIES:
        start.pop()
    if not all(map(_WHOLE.fullmatch, start)) or len(set(start)) < len(start):
        return False
    has_padding = any(cell[0] == "0" and cell[1:2].isdigit() for cell in start)
    return has_padding or bool(_KIND_OF_AGENT.fullmatch(label))


def _names(table: Table, column: int) -> list[str]:
    names = [cell.strip() for cell in table.cells(column)]
    if not "".join(names).isascii():
        names = list(map(normalised, names))
        table.vouch_for((table.place(row, column), name) for row, name in enumerate(names))
    require_no_summary(table, names, column)
    if names and all(name.endswith(".0") and _WHOLE.fullmatch(name) for name in names):
        return [name.removesuffix(".0") for name in names]
    return names


def _first_fault(table: Table, column: int, names: list[str]) -> ValueError:
    first_row: dict[str, int] = {}
    row = next(k for k, name in enumerate(names) if not name or first_row.setdefault(name, k) != k)
    if not names[row]:
        return table.fault(row, column, "the agent has no name")
    cause = f"{names[row]!r} is also the name in {table.row_place(first_row[names[row]])}"
    return table.fault(row, column, cause)
