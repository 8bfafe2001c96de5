"""What the columns of a table of agents mean."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .atomic import PathLike
from .csv_table import Table, normalised
from .naming_columns import GAPS, counts_up, holds_text, take_naming_columns, warn_if_row_numbers
from .numerals import is_number

_INDEX_LABEL = re.compile(r"|unnamed: 0|index|#")
_PRICE_LABEL = re.compile(r"price[ _-]+(.+)")
NU_LABELS = ("nu", "\N{GREEK SMALL LETTER NU}")
_FLOOR_HINT = "; to raise zeros to a small holding, give floor=Relative(0.01)"


class AgentTable(NamedTuple):
    products: tuple[Any, ...]
    inventories: Floats
    prices: Floats | None
    nu: Floats | None
    namings: list[list[Any]]  # the columns that tell the agents apart, the best first
    extras: dict[str, Floats]  # the further columns of numbers that were asked for
    attributes: dict[str, Any]  # all that is no holding, price, nu or name

    @property
    def names(self) -> list[str] | None:
        return self.namings[0] if self.namings else None


def read_agents(
    path: PathLike,
    products: Sequence[str] | None,
    encoding: str | None,
    decimal: str | None,
    zeros: bool,
    extras: Sequence[str] = (),
) -> AgentTable:
    """`zeros` allows holdings of zero. `extras` names further columns of numbers."""
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}')
    if products is not None:
        products = checks.instances("products", products, str, "columns' names")
    table = Table(path, encoding)
    free = _labelled_columns(table, products)
    labelled = dict(free)

    def take(label: str) -> int:
        key = normalised(label).lower()
        if key not in free:
            raise ValueError(f"{path} has no column {label!r}; {checks.nearest(label, free)}")
        return free.pop(key)

    extra_columns = {label: take(label) for label in dict.fromkeys(extras)}
    held = None if products is None else {label: take(label) for label in products}
    nu = next((free.pop(label) for label in NU_LABELS if label in free), None)
    priced = {m[1]: free.pop(m[0]) for m in map(_PRICE_LABEL.fullmatch, list(free)) if m}
    namings = take_naming_columns(table, free)
    if held is None:
        held = _product_columns(table, free, priced)
    if len(held) < 2:
        raise ValueError(f"{path} needs a column for each of at least two products")
    price_columns = _price_columns(table, held, priced)
    numeric = [*held.values(), *price_columns, nu, *extra_columns.values()]
    mark = decimal or table.decimal_mark([k for k in numeric if k is not None])
    holdings = checks.NOT_NEGATIVE if zeros else checks.POSITIVE
    inventories = [table.numbers(k, mark, holdings, _FLOOR_HINT) for k in held.values()]
    prices = [
        np.ones(len(table.lines)) if k is None else table.numbers(k, mark, checks.POSITIVE)
        for k in price_columns
    ]
    used = {*held.values(), *price_columns, nu, next(iter(namings), None)}
    return AgentTable(
        tuple(held),
        np.array(inventories).T,  # each column stays in one piece
        np.column_stack(prices) if prices else None,
        None if nu is None else table.numbers(nu, mark, checks.FRACTION),
        list(namings.values()),
        {label: table.numbers(k, mark, checks.FINITE) for label, k in extra_columns.items()},
        {
            label: _attribute(table, k, mark)
            for label, k in labelled.items()
            if label and k not in used
        },
    )


def _attribute(table: Table, column: int, mark: str) -> Any:
    """Numbers if every filled cell is one, and text otherwise. Nothing in it is an error."""
    if not holds_text(table, column):
        values = table.parsed(column, mark)
        gaps = np.isnan(values)
        if not gaps.any():
            is_whole = (np.abs(values) < 2**53).all() and checks.first_fraction(values) is None
            return values.astype(np.int64) if is_whole else values
        cells = table.cells(column)
        if all(cells[row].strip().lower() in GAPS for row in np.flatnonzero(gaps).tolist()):
            return values
    return np.array([cell.strip() for cell in table.cells(column)])


def _labelled_columns(table: Table, products: Sequence[str] | None) -> dict[str, int]:
    """Without empty margins, or the row numbers that pandas and R write. Given the `products`,
    another column without a name of its own is skipped."""
    is_strict, wanted = products is None, {normalised(label).lower() for label in products or ()}
    wanted |= {*NU_LABELS, *(f"price_{label}" for label in wanted)}
    columns: dict[str, int] = {}
    for k, label in enumerate(table.labels):
        if not label and table.is_blank(k):
            continue
        if not columns and _INDEX_LABEL.fullmatch(label):
            if all(cell.strip().isdigit() for cell in table.cells(k)) and (
                label != "index" or counts_up(table.cells(k))
            ):
                continue
        elif not label and not is_strict:
            continue
        elif not label:
            raise table.fault(None, k, "the column has no name")
        if label in columns and not is_strict and label not in wanted:
            continue
        if label in columns:
            raise table.fault(None, k, f"column {columns[label] + 1} has the same name")
        columns[label] = k
    return columns


def _product_columns(table: Table, free: dict[str, int], priced: dict[str, int]) -> dict[str, int]:
    """All that is left, but for text."""
    held = {label: k for label, k in free.items() if label in priced or not holds_text(table, k)}
    table.text.vouch_for((table.place(None, k), label) for label, k in held.items())
    for k in held.values():
        if not any(map(is_number, table.first_cells(k, 100))):
            cause = "it holds no plain numbers; delete it, or list the columns in products"
            raise table.fault(None, k, cause)
    if strays := sorted(priced.keys() - held.keys()):
        cause = f"it prices no product of this table; {checks.nearest(strays[0], held)}"
        raise table.fault(None, priced[strays[0]], cause)
    if len(held) > 2:
        warn_if_row_numbers(table, min(held.values()))
    return held


def _price_columns(table: Table, held: dict[str, int], priced: dict[str, int]) -> list[int | None]:
    """The first product may go without: its price is then 1."""
    columns = [priced.get(table.labels[k]) for k in held.values()]
    if all(column is None for column in columns):
        return []
    for k, column in list(zip(held.values(), columns, strict=True))[1:]:
        if column is None:
            cause = f"other products have prices, so add price_{table.labels[k]} too"
            raise table.fault(None, k, cause)
    return columns
