"""A DataFrame of agents as a table, and what its index says of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support import checks
from .._support.checks import Floats
from .._support.columns import is_gap, plain_column
from .._support.frames import as_pandas
from .._support.labels import RowIndex, is_default, labels_of, spelled
from . import numerals
from .agent_table import AgentTable, interpreted
from .naming_columns import require_no_summary
from .table import Table


class FrameTable(Table):
    def __init__(self, frame: Any) -> None:
        self.frame, header = frame, list(map(str, frame.columns))
        super().__init__("the frame", header)
        self.titles = header

    def __len__(self) -> int:
        return len(self.frame)

    def _column(self, column: int) -> Any:
        return self.frame.iloc[:, column]

    def first_cells(self, column: int, count: int) -> list[str]:
        items = self._column(column).iloc[:count].tolist()
        if set(map(type, items)) <= {str, int}:
            return list(map(str, items))
        return ["" if is_gap(item) else spelled(item) for item in items]

    def is_plain_numbers(self, column: int) -> bool:
        return self._column(column).dtype.kind in "iuf"

    def is_never_amounts(self, column: int) -> bool:
        kind = self._column(column).dtype
        return kind.kind in "bMm" or kind.name.startswith(("category", "period"))

    def parsed(self, column: int, mark: str) -> Floats:
        if self.is_plain_numbers(column):
            return np.asarray(self._column(column).to_numpy(np.float64, na_value=np.nan))
        return numerals.parse(numerals.CELL_BREAK.join(self.cells(column)), mark)

    def decimal_mark(self, columns: Sequence[int]) -> str:
        """Text that pandas could not read may have either mark, and nothing else says which."""
        texts = {k: self.cells(k) for k in columns if not self.is_plain_numbers(k)}
        if evident := numerals.evident_mark(map(numerals.CELL_BREAK.join, texts.values())):
            return evident
        for k, cells in texts.items():
            for row, cell in enumerate(cells):
                if "," in cell and numerals.is_number(cell):
                    cause = f"the ',' in {cell} could mark decimals or thousands; make it a number"
                    raise self.fault(row, k, cause)
        return "."

    def typed(self, column: int) -> NDArray[Any]:
        return plain_column(self._column(column))

    def row_place(self, row: int | None) -> str:
        return "header" if row is None else f"row {self.frame.index[[row]].tolist()[0]!r}"


def read_frame(given: Any, products: Any, zeros: bool) -> AgentTable:
    frame = as_pandas(given)
    if not hasattr(frame, "iloc") or frame.ndim != 2:
        raise TypeError(f"frame must be a pandas or Polars DataFrame, not {checks.brief(given)}")
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"the frame has the column {repeated!r} twice")
    if products is not None:
        products = [str(label) for label in checks.listed("products", products, "columns' names")]
    table, index, labels = FrameTable(frame), frame.index, (labels_of(frame) or [()])[0]
    names = None if is_default(labels) else _names(labels)
    if names and set(map(type, names)) != {int}:
        require_no_summary(table, [str(index.get_level_values(0)[-1])])
    # A filter or a sort leaves row numbers as the index, and an id then says more than they do.
    is_row_numbers = index.names == [None] and index.dtype.kind in "iu"
    table.row_names = names if index.is_unique else None
    found = interpreted(
        table, products, None, zeros, is_named=index.is_unique and not is_row_numbers
    )
    if names and index.is_unique and not (is_row_numbers and found.namings):
        found = found._replace(namings=[names])
    levels = () if names is None else tuple(map(index.get_level_values, range(index.nlevels)))
    titles = tuple(None if level.name is None else str(level.name) for level in levels)
    rows = RowIndex(titles, tuple(map(plain_column, levels)))
    attributes = dict(found.attributes)
    if found.name_column is not None:
        attributes[table.titles[found.name_column]] = table.typed(found.name_column)
    if index.nlevels > 1 or not index.is_unique:
        attributes |= {title: level for title, level in zip(*rows, strict=True) if title}
    is_text = all(isinstance(label, str) for label in given.columns) if frame is given else False
    return found._replace(
        products=found.products if is_text else found.products_or_positions,
        attributes={
            name: attributes[name] for name in (*table.titles, *titles) if name in attributes
        },
        row_index=rows,
        row_labels=labels,
    )


def _names(labels: Sequence[Any]) -> list[Any]:
    """Whole numbers, or else text."""
    kinds = set(map(type, labels))
    if kinds == {float} and all(label.is_integer() for label in labels):
        return list(map(int, labels))
    return list(labels) if kinds in ({int}, {str}) else list(map(str, labels))
