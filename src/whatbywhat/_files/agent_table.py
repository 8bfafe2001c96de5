"""What the columns of a table of agents mean, in a file and in a DataFrame alike."""

import difflib
import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.checks import Floats
from .._support.columns import gaps_in, plain_column
from .._support.labels import Labels, RowIndex
from .atomic import PathLike
from .csv_table import CsvTable
from .naming_columns import (
    GAPS,
    NU_LABELS,
    PRICE_LABEL,
    SAMPLE,
    counts_up,
    holds_row_numbers,
    holds_text,
    is_id_label,
    take_naming_columns,
    truths_in,
    warn_if_row_numbers,
    warn_if_seldom_a_product,
)
from .numerals import is_number
from .table import Table, normalised

_FEWEST_SUMMED = 3  # rows, below which a sum may well be chance


class AgentTable(NamedTuple):
    products: tuple[Any, ...]
    inventories: Floats
    prices: Floats | None
    nu: Floats | None
    namings: list[list[Any]]  # the columns that tell the agents apart, the best first
    name_column: int | None  # where the first of those stands
    extras: dict[str, Floats]  # the further columns of numbers that were asked for
    attributes: dict[str, Any]  # all that is no holding, price, nu or name
    row_index: RowIndex | None = None  # what `to_dataframe` gives back
    row_labels: Labels | None = None  # by which a Series from the same frame is matched

    @property
    def names(self) -> list[Any] | None:
        return self.namings[0] if self.namings else None

    @property
    def products_or_positions(self) -> tuple[Any, ...]:
        """Columns 0, 1, 2, ... are products without labels."""
        positions = tuple(range(len(self.products)))
        return positions if self.products == tuple(map(str, positions)) else self.products


def read_agents(
    path: PathLike,
    products: Sequence[Any] | None,
    encoding: str | None,
    decimal: str | None,
    header_row: int | None,
    zeros: bool,
    extras: Sequence[str] = (),
) -> AgentTable:
    if header_row is not None:
        header_row = checks.integer("header_row", header_row, 1)
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}')
    if products is not None:
        products = [str(label) for label in checks.listed("products", products, "columns' names")]
    table = CsvTable(path, encoding, products, header_row)
    found = interpreted(table, products, decimal, zeros, extras)
    if not found.products:
        # A row of gaps can be an agent only if no column names the agents or numbers them.
        is_unnamed = len(found.attributes) == len(table.labels) or len(table) < 2
        if table.account_for_empty_rows(may_be_agents=is_unnamed):
            found = interpreted(table, products, decimal, zeros, extras)
    return found._replace(products=found.products_or_positions, row_index=_index(table, found))


def _index(table: Table, found: AgentTable) -> RowIndex:
    """Row numbers that a filter or a sort has left are kept, for `to_dataframe` to give back."""
    if found.name_column is not None:
        return RowIndex((table.titles[found.name_column] or None,), ())
    if not table.labels[0] and holds_row_numbers(table, 0) and not counts_up(table.cells(0)):
        return RowIndex((None,), (plain_column([int(cell) for cell in table.cells(0)]),))
    return RowIndex((None,), ())


def interpreted(
    table: Table,
    products: Sequence[str] | None,
    decimal: str | None,
    zeros: bool,
    extras: Sequence[str] = (),
    is_named: bool = False,
) -> AgentTable:
    """`zeros` allows holdings of zero. `extras` names further columns of numbers. If the rows are
    named already, no column needs to tell them apart."""
    free = _labelled_columns(table, products)
    labelled = list(free.values())

    def take(label: str) -> int:
        key = label if label in free else normalised(label).lower()
        if key not in free:
            raise ValueError(
                f"{table.source} has no column {label!r}; {checks.nearest(label, free)}"
            )
        return free.pop(key)

    extra_columns = {label: take(label) for label in dict.fromkeys(extras)}
    held = None if products is None else {label: take(label) for label in dict.fromkeys(products)}
    special = [] if held == {} else list(free)  # without products, these are attributes too
    nu = next((free.pop(label) for label in NU_LABELS if label in special), None)
    priced = {m[1]: free.pop(m[0]) for m in map(PRICE_LABEL.fullmatch, special) if m}
    namings = take_naming_columns(table, free, keeping=priced, is_named=is_named)
    name_column = next(iter(namings), None)
    table.row_names = table.row_names if name_column is None else namings[name_column]
    if held is None:
        held = _product_columns(table, free, priced)
    if len(held) < 2 and (held or products is None):
        raise ValueError(f"{table.source} needs a column for each of at least two products")
    price_columns = _price_columns(table, held, priced)
    numeric = [*held.values(), *price_columns, nu, *extra_columns.values()]
    numeric += [] if held else [k for k in free.values() if not holds_text(table, k)]
    mark = decimal or table.decimal_mark([k for k in numeric if k is not None])
    holdings = checks.NOT_NEGATIVE if zeros else checks.POSITIVE
    inventories = [table.numbers(k, mark, holdings, checks.FLOOR_HINT) for k in held.values()]
    if held:
        _warn_of_sum(table, inventories, min(held.values()))
    prices = [
        np.ones(len(table)) if k is None else table.numbers(k, mark, checks.POSITIVE)
        for k in price_columns
    ]
    used = {*held.values(), *price_columns, nu, name_column}
    attributes = {
        k: _attribute(table, k, mark) for k in labelled if table.titles[k] and k not in used
    }
    if not held:
        _warn_of_strays(table, attributes, mark)
    for k in labelled:
        if k not in used and k not in attributes:
            _warn(table, None, k, "the column has no name, so it is skipped")
    return AgentTable(
        tuple(held),
        np.array(inventories).reshape(len(held), len(table)).T,  # each column stays in one piece
        np.column_stack(prices) if prices else None,
        None if nu is None else table.numbers(nu, mark, checks.FRACTION),
        list(namings.values()),
        name_column,
        {label: table.numbers(k, mark, checks.FINITE) for label, k in extra_columns.items()},
        {table.titles[k]: values for k, values in attributes.items()},
    )


def _warn(table: Table, row: int | None, column: int, cause: str) -> None:
    warnings.warn(table.remark(row, column, cause), UserWarning, stacklevel=6)


def _warn_of_sum(table: Table, columns: list[Floats], first: int) -> None:
    """Warn of a row of totals, whatever it is called."""
    row = int(columns[0].argmax()) if len(table) > _FEWEST_SUMMED else None
    with np.errstate(over="ignore", invalid="ignore"):
        if row is not None and all(abs(c.sum() - 2 * c[row]) < 1e-6 * c[row] for c in columns):
            _warn(
                table, row, first, "this row is the sum of all others; if it is no agent, delete it"
            )


def _warn_of_strays(table: Table, attributes: dict[int, Any], mark: str) -> None:
    """Warn of a row or a cell that looks wrong, in a table without holdings to show that."""
    is_empty = np.full(len(table), bool(attributes))
    for k, values in attributes.items():
        kind = values.dtype.kind
        is_empty &= gaps_in(values).reshape(len(values), -1).all(axis=1)
        if kind == "U" and not holds_text(table, k):
            strays = np.isnan(table.parsed(k, mark)) & ~np.isin(np.char.lower(values), list(GAPS))
            if strays.any():
                row = int(strays.argmax())
                cause = f"{str(values[row])!r} is no plain number, so the column is read as text"
                _warn(table, row, k, cause)
    if is_empty.any():
        cause = "this row has no values; if it is no agent, delete it"
        _warn(table, int(is_empty.argmax()), min(attributes), cause)


def _attribute(table: Table, column: int, mark: str) -> Any:
    """Numbers if every filled cell is one, and text otherwise. Nothing in it is an error."""
    if (typed := table.typed(column)) is not None:
        return typed
    if (truths := truths_in(table, column)) is not None:
        return truths
    if not holds_text(table, column):
        values = table.parsed(column, mark)
        gaps = np.isnan(values)
        is_large = bool((np.abs(values) >= 2**53).any())  # or infinite
        cells = [cell.strip() for cell in table.cells(column)] if gaps.any() or is_large else []
        if all(cells[row].lower() in GAPS for row in np.flatnonzero(gaps).tolist()):
            items = [None if gap else cell for cell, gap in zip(cells, gaps, strict=False)]
            if is_large and all(item is None or item.lstrip("-").isdecimal() for item in items):
                return plain_column(np.array([item and int(item) for item in items], object))
            if not _are_codes(table, column, values):
                is_whole = not (is_large or gaps.any() or checks.first_fraction(values))
                return values.astype(np.int64) if is_whole else values
    return np.array([cell.strip() for cell in table.cells(column)])


def _are_codes(table: Table, column: int, values: Floats) -> bool:
    """1.1 and 1.10 are two districts, but one amount. Only the label can tell which is meant."""
    is_code = is_id_label(table.spellings[column])
    cells = table.first_cells(column, len(table) if is_code else SAMPLE)
    spellings: dict[float, str] = {}
    for cell, value in zip(map(str.strip, cells), values.tolist(), strict=False):
        other = spellings.setdefault(value, cell)
        if other != cell and other.isdecimal() == cell.isdecimal():
            if not is_code:
                remedy = f"if they are different codes, call the column {table.titles[column]}_code"
                _warn(table, None, column, f"{other} and {cell} are read as one number; {remedy}")
            return is_code
    return False


def _labelled_columns(table: Table, products: Sequence[str] | None) -> dict[str, int]:
    """Return the columns by their labels, without empty margins or a first one of row numbers.

    Given the `products`, another column that has no name of its own is skipped with a warning.
    """
    is_strict, wanted = products is None, {normalised(label).lower() for label in products or ()}
    wanted |= {*NU_LABELS, *(f"price_{label}" for label in wanted)}
    titles_of = defaultdict(set)
    for label, title in zip(table.labels, table.titles, strict=True):
        titles_of[label].add(title)
    columns: dict[str, int] = {}
    for k, label in enumerate(table.labels):
        is_first = not columns and label not in wanted
        if (not label and table.is_blank(k)) or (is_first and holds_row_numbers(table, k)):
            continue
        if len(titles_of[label]) > 1:
            label = table.titles[k]  # which tells "a" from "A"
        if label in columns and label:
            cause = f"column {columns[label] + 1} has the same name"
        elif not label and not is_first:
            cause = "the column has no name"
        else:
            columns[label] = k
            continue
        if is_strict or label.lower() in wanted:
            raise table.fault(None, k, cause)
        _warn(table, None, k, f"{cause}, so it is skipped")
    return columns


def _product_columns(table: Table, free: dict[str, int], priced: dict[str, int]) -> dict[str, int]:
    """Return all that is left but text, unless prices say which are products."""
    held = {label: k for label, k in free.items() if label in priced or not holds_text(table, k)}
    for stray in sorted(priced.keys() - held.keys()):
        cause = f"it prices no product of this table; {checks.nearest(stray, held)}"
        if difflib.get_close_matches(stray, held.keys() - priced.keys()):
            raise table.fault(None, priced[stray], cause)
        _warn(table, None, priced.pop(stray), "it prices no product, so it is read as an attribute")
    if len(priced) > 1 and next(iter(held)) in priced:
        for label in [label for label in held if label not in priced]:
            if (k := held.pop(label)) < min(priced.values()):  # `to_dataframe` puts them after
                _warn(table, None, k, f"there is no price_{label}, so it is read as an attribute")
    table.vouch_for((table.place(None, k), label) for label, k in held.items())
    for k in held.values():
        if not any(map(is_number, table.first_cells(k, 100))):
            cause = "it holds no plain numbers; delete it, or list the columns in products"
            raise table.fault(None, k, cause)
        if not priced:
            warn_if_seldom_a_product(table, k)
    if len(held) > 2:
        warn_if_row_numbers(table, min(held.values()))
    return {table.titles[k]: k for k in held.values()}


def _price_columns(table: Table, held: dict[str, int], priced: dict[str, int]) -> list[int | None]:
    """The first product may go without: its price is then 1."""
    columns = [priced.get(table.titles[k], priced.get(table.labels[k])) for k in held.values()]
    if all(column is None for column in columns):
        return []
    for k, column in list(zip(held.values(), columns, strict=True))[1:]:
        if column is None:
            cause = f"other products have prices, so add price_{table.titles[k]} too"
            raise table.fault(None, k, cause)
    return columns
