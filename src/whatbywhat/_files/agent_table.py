"""What the columns of a table of agents mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _checks as checks
from .._checks import Floats
from .atomic import PathLike
from .numerals import CELL_BREAK, is_number
from .table import Table, normalised

_NAME_LABEL = re.compile(r"(agent[ _-]?)?(name|id|label)s?|agents?")
_INDEX_LABEL = re.compile(r"|unnamed: 0|index|#")
_PRICE_LABEL = re.compile(r"price[ _-]+(.+)")
_NU_LABELS = ("nu", "\N{GREEK SMALL LETTER NU}")
_FLOOR_HINT = "; to raise zeros to a small holding, give floor=1e-9 or the like"


class Agents(NamedTuple):
    products: tuple[str, ...]
    inventories: Floats
    prices: Floats | None
    nu: Floats | None
    names: list[str] | None
    extras: dict[str, Floats]


def read_agents(
    path: PathLike,
    products: Sequence[str] | None,
    encoding: str | None,
    decimal: str | None,
    zeros: bool,
    extras: Sequence[str] = (),
) -> Agents:
    """`zeros` allows holdings of zero. `extras` names further columns of numbers."""
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}')
    if products is not None:
        products = checks.instances("products", products, str, "columns' names")
    table = Table(path, encoding)
    free = _labelled_columns(table)

    def take(label: str) -> int:
        key = normalised(label).lower()
        if key not in free:
            raise ValueError(f"{path} has no column {label!r}; {checks.nearest(label, free)}")
        return free.pop(key)

    extra_columns = {label: take(label) for label in dict.fromkeys(extras)}
    held = None if products is None else {label: take(label) for label in products}
    nu = next((free.pop(label) for label in _NU_LABELS if label in free), None)
    priced = {m[1]: free.pop(m[0]) for m in map(_PRICE_LABEL.fullmatch, list(free)) if m}
    names = _take_names(table, free)
    if held is None:
        held = free
        table.text.vouch_for((table.place(None, k), label) for label, k in held.items())
        for k in held.values():
            if not any(map(is_number, table.columns[k].split(CELL_BREAK, 100)[:100])):
                cause = "it holds no plain numbers; delete it, or list the columns in products"
                raise table.fault(None, k, cause)
        for label in sorted(priced.keys() - held.keys()):
            cause = f"it prices no product of this table; {checks.nearest(label, held)}"
            raise table.fault(None, priced[label], cause)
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
    return Agents(
        tuple(held),
        np.column_stack(inventories),
        np.column_stack(prices) if prices else None,
        None if nu is None else table.numbers(nu, mark, checks.FRACTION),
        names,
        {label: table.numbers(k, mark, checks.FINITE) for label, k in extra_columns.items()},
    )


def _labelled_columns(table: Table) -> dict[str, int]:
    """Without empty margins, or the row numbers that pandas and R write."""
    columns: dict[str, int] = {}
    for k, label in enumerate(table.labels):
        if not label and table.is_blank(k):
            continue
        if not columns and _INDEX_LABEL.fullmatch(label):
            if all(cell.strip().isdigit() for cell in table.cells(k)) and (
                label != "index" or _counts_up(table.cells(k))
            ):
                continue
        elif not label:
            raise table.fault(None, k, "the column has no name")
        if label in columns:
            raise table.fault(None, k, f"column {columns[label] + 1} has the same name")
        columns[label] = k
    return columns


def _counts_up(cells: list[str]) -> bool:
    return bool((np.diff(np.array(cells, dtype=np.float64)) == 1).all())


def _take_names(table: Table, free: dict[str, int]) -> list[str] | None:
    labels = [label for label in free if _NAME_LABEL.fullmatch(label)]
    if not labels and free and _holds_words(table.cells(free[first := next(iter(free))])):
        labels = [first]
    if "" in free and "" not in labels:
        raise table.fault(None, free[""], "the column has no name")
    if not labels:
        return None
    # Beside an id, the name is the better label.
    column = [free.pop(label) for label in sorted(labels, key=lambda label: "name" in label)][-1]
    names = [cell.strip() for cell in table.cells(column)]
    if not table.columns[column].isascii():
        names = list(map(normalised, names))
        table.text.vouch_for((table.place(row, column), name) for row, name in enumerate(names))
    if names[-1].lower().rstrip("s:") in ("total", "sum", "grand total", "average", "mean"):
        raise table.fault(-1, column, f"{names[-1]!r} is no agent; delete this row")
    if len(set(names)) < len(names) or "" in names:
        first_row: dict[str, int] = {}
        for row, name in enumerate(names):
            if not name:
                raise table.fault(row, column, "the agent has no name")
            if first_row.setdefault(name, row) != row:
                cause = f"{name!r} is also the name in row {table.lines[first_row[name]]}"
                raise table.fault(row, column, cause)
    return names


def _holds_words(cells: list[str]) -> bool:
    """Not a column of gaps such as n/a, nor of amounts with a unit."""
    sample = [cell.strip() for cell in cells[:100]]
    amount = re.compile(r"([^\w\s#]|[A-Z]{3} )\s*\d.*|\d[\d.,]*\s*(\D{1,3})?")
    return len(set(sample)) > 1 and not any(is_number(c) or amount.fullmatch(c) for c in sample)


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
