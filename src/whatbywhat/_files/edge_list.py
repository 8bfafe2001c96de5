"""A network as a text file with an edge in each row, as pandas, NumPy, networkx, Gephi, SNAP and
KONECT write it. docs/reference/formats.md says how its ends are matched with agents."""

import re
import warnings
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support import checks
from .atomic import PathLike
from .csv_rows import DELIMITERS, Row, count_filled, rows_of
from .edge_ends import labelled_ends, warn_of_unused_numbers
from .naming_columns import counts_up
from .numerals import CELL_BREAK, evident_mark, is_number, parse
from .table import ERROR_CELL, normalised
from .text import Text, read_text

_SAMPLE = 100  # rows
_USUAL = object()  # stands for the column of weights, if the file has one
_ROW_NUMBERS = re.compile(r"|unnamed: 0|index|#|(edge[ _-]?)?id")
_NEVER_AN_END = re.compile(
    r"w|weights?|amount|value|count|volume|strength|t|time|date|year|quarter|month|day|type|key"
)
_WHOLE = re.compile(r"\+?(\d{1,30})([.,]0*)?")
_SCIENTIFIC = re.compile(r"\+?\d([.,]\d*)?[eE]\+?(0?\d|1[0-5])")
_OTHER_FORMATS = {  # by how a file begins
    r"\*(vertices|network)\b": "Pajek's format",
    r"(creator\b.*\s+(version\b.*\s+)?)?graph\s*\[": "GML",
    r"<(\?xml|graphml|gexf)": "GraphML or GEXF",
    r"(strict\s+)?(di)?graph\b[^,;\n]*\{": "Graphviz's format",
    r"[\[{]\s*[\[{\"]": "JSON",
    r"dl\s+n\s*=": "UCINET's format",
    r"(c\b.*\n)*p (edge|sp|col) ": "the DIMACS format",
}
_CONVERT = "read it with networkx, and save it with write_edgelist"
_NAME_THE_ENDS = (
    "name the two columns, by their labels or by their numbers from 1, as in "
    '{ edges = "...", source = 2, target = 3 } or Network(..., source=2, target=3)'
)

Numbering = dict[str | int, int]
GivenEnds = tuple[str | int, str | int]  # the columns' labels, or their numbers from 1


class Ends(NamedTuple):
    """The different cells that stand for nodes, and the edges among them."""

    cells: list[str]
    places: list[str]  # where each first occurs
    edges: NDArray[np.int64]
    weights: list[str]  # the cells, if they were asked for and the file has any


def read_edges(
    path: PathLike, agents: int, namings: Sequence[Sequence[str]], given: GivenEnds | None = None
) -> NDArray[np.int64]:
    """Return pairs of agents' positions. `namings` are the agents' lists of names or ids."""
    return _read(read_text(path), agents, namings, given, None)[0]


def read_weighted_edges(
    text: Text, agents: int, namings: Sequence[Sequence[str]], given: GivenEnds | None, weight: Any
) -> tuple[NDArray[np.int64], NDArray[np.float64], bool]:
    """Return the weights too, and whether the format has directions. `weight` is a column's label,
    its number from 1, or None for the usual one."""
    if not isinstance(weight, str | int | None):
        raise TypeError("weight must be the label or the number of one of the file's columns")
    edges, cells = _read(text, agents, namings, given, _USUAL if weight is None else weight)
    column = CELL_BREAK.join(cells)
    weights = parse(column, evident_mark([column]) or ".") if cells else np.ones(len(edges))
    if not np.isfinite(weights).all():
        k = int(np.isfinite(weights).argmin())
        raise ValueError(f"{text.path}: the weight of edge {k + 1} is {cells[k]!r}, and no number")
    return edges, weights, bool(re.match(r"%%MatrixMarket.* general|%\s*asym\b", text.content))


def _read(
    text: Text, agents: int, namings: Sequence[Sequence[str]], given: GivenEnds | None, weight: Any
) -> tuple[NDArray[np.int64], list[str]]:
    path = text.path
    numberings = [{_key(name): agent for agent, name in enumerate(names)} for names in namings]
    meant = "name" if namings else f"number, 0 to {agents - 1}"
    _refuse_other_formats(text)
    ends = _EdgeFile(text, agents, numberings, given).ends(weight)
    if ends is None:
        raise ValueError(
            f"{path} holds no edges: a row needs two columns, each an agent's {meant}. "
            f"If it has them, {_NAME_THE_ENDS}"
        )
    keys = list(map(_key, ends.cells))
    readings = {
        tuple(known[key] for key in keys) for known in numberings if known.keys() >= {*keys}
    }
    if len(readings) > 1:
        raise ValueError(
            f"{path}: its nodes fit both the agents' names and their ids, which differ"
        )
    if readings:
        return np.array(readings.pop())[ends.edges], ends.weights
    known = max(numberings, key=lambda known: len(known.keys() & keys), default={})
    if not known.keys() & keys and not any(isinstance(key, int) for key in known):
        known = _by_number(keys, agents, text.content.startswith("%"), ranked=not namings)
    for key, cell, place in zip(keys, ends.cells, ends.places, strict=True):
        if key not in known:
            count = "" if namings else f", and the file has {len(set(keys)):,} nodes"
            raise ValueError(
                f"{path}, {place}: {cell.strip()!r} is no agent's {meant}{count}. "
                f"If that column holds no ends, {_NAME_THE_ENDS}"
            )
    return np.array([known[key] for key in keys])[ends.edges], ends.weights


def _key(cell: str) -> str | int:
    """7, 7.0 and 7.0e+00 are one node."""
    cell = normalised(cell)
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    if _SCIENTIFIC.fullmatch(cell) and (number := float(cell.replace(",", "."))).is_integer():
        return int(number)
    return cell


def _by_number(keys: list[str | int], agents: int, from_one: bool, ranked: bool) -> Numbering:
    """Numbers are positions. With as many nodes as agents, they may also have gaps."""
    numbers = sorted({key for key in keys if isinstance(key, int)})
    if len(numbers) == agents and (ranked or numbers[-1] <= agents):
        return {number: agent for agent, number in enumerate(numbers)}
    first = int(from_one and 0 not in numbers)
    return {number: number - first for number in numbers if number - first < agents}


def _refuse_other_formats(text: Text) -> None:
    start = re.sub(r"\A(\s*[%#].*\n)*\s*", "", text.content[:10_000]).lower()
    for beginning, name in _OTHER_FORMATS.items():
        if re.match(beginning, start):
            raise ValueError(f"{text.path} is in {name}, and is no list of edges; {_CONVERT}")
    if re.match(r"%\s*bip\b", text.content):
        raise ValueError(
            f"{text.path} is bipartite, with two sets of numbers; give each node its own"
        )
    if re.match(r"%%MatrixMarket matrix array", text.content, re.IGNORECASE):
        raise _matrix_refusal(text)


def _matrix_refusal(text: Text) -> ValueError:
    return ValueError(
        f"{text.path} looks like an adjacency matrix, and not like a list of edges; save the rows "
        f"of np.argwhere(matrix) instead. If it is such a list, {_NAME_THE_ENDS}"
    )


class _EdgeFile:
    """Finds a file's header and the two columns of its ends, or says what is in doubt."""

    def __init__(
        self, text: Text, agents: int, numberings: list[Numbering], given: GivenEnds | None
    ) -> None:
        self.text, self.agents, self.numberings, self.given = text, agents, numberings, given

    def ends(self, weight: Any) -> Ends | None:
        for delimiter in DELIMITERS + " ":
            rows: Iterator[Row] = filter(self._is_no_remark, rows_of(self.text, delimiter))
            if self.text.content.startswith("%%MatrixMarket"):
                rows = self._stored_entries(rows)
            sample = list(islice(rows, _SAMPLE))
            if 2 * sum(count_filled(cells) > 1 for _, cells in sample) < max(len(sample), 1):
                continue
            header, start = self._header(sample)
            body = [cells for _, cells in sample[start:]]
            if not any(self._is_node(cell) for cells in body for cell in cells):
                continue
            columns = self._columns(header, body, has_convention=delimiter in " \t")
            if self._could_be_an_edge(header, body[0]):
                warnings.warn(
                    f"{self.text.path}: row {sample[start - 1][0]} names no agent, and is read as "
                    f"the header; if it is one, {_NAME_THE_ENDS}",
                    UserWarning,
                    stacklevel=2,
                )
            read_weight = self._weight_reader(weight, header, body, columns)
            return self._collect(chain(sample[start:], rows), columns, read_weight)
        return None

    def _weight_reader(
        self, weight: Any, header: list[str], body: list[list[str]], ends: tuple[int, int]
    ) -> Callable[[list[str]], str] | None:
        """networkx writes an edge's attributes as a dictionary, after its ends."""
        after, name = max(ends) + 1, "weight" if weight is _USUAL else weight
        if weight is None:
            return None
        if isinstance(name, str) and "".join(body[0][after:]).lstrip().startswith("{"):
            entry = re.compile(rf"'{re.escape(name)}':\s*(?:np\.\w+\()?([^\s,)}}]+)")
            lacking = "1" if weight is _USUAL else ""
            return lambda cells: (entry.findall(" ".join(cells[after:])) or [lacking])[0]
        if len(body[0]) == len(header) + 1 and header:
            header = ["", *header]  # R leaves the row numbers' label out
        if weight is not _USUAL or "weight" in header:
            column = self._column_of(name, header)
        elif not header and all(count_filled(cells) == 3 for cells in body):
            column = after
        else:
            numbers = [k for k, cell in enumerate(body[0]) if k > min(ends) and is_number(cell)]
            warn_of_unused_numbers([_label(header, k) or k + 1 for k in numbers if k not in ends])
            return None
        return lambda cells: cells[column] if column < len(cells) else ""

    def _is_node(self, cell: str) -> bool:
        return isinstance(_key(cell), int) or self._is_name(cell)

    def _is_name(self, cell: str) -> bool:
        return any(_key(cell) in known for known in self.numberings)

    def _is_no_remark(self, row: Row) -> bool:
        first = row[1][0]
        if not first.startswith(("#", "%")):
            return True
        return bool(first.strip("# ") and ERROR_CELL.fullmatch(first)) or self._is_node(first)

    def _stored_entries(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Matrix Market's first row has the sizes, and a zero that it stores is no edge."""
        sizes = next(rows, (0, []))[1]
        if len(sizes) > 1 and sizes[0] != sizes[1]:
            raise ValueError(
                f"{self.text.path} has a matrix that is not square, so it is no network"
            )
        for line, cells in rows:
            values = [cell for cell in cells[2:] if cell]
            if not values or not all(re.fullmatch(r"[-+]?[0.]+(e.*)?", v.lower()) for v in values):
                yield line, cells

    def _header(self, sample: list[Row]) -> tuple[list[str], int]:
        """Return the labels, which are none without a header, and where the edges start."""
        width = count_filled(sample[-1][1])
        for start, (line, cells) in enumerate(sample[:-1]):
            labels = [normalised(cell).lower() for cell in cells]
            is_asked_for = any(normalised(str(end)).lower() in labels for end in self._labels_given)
            is_by_pandas = labels[:3] == ["", "0", "1"]
            if (
                is_asked_for
                or is_by_pandas
                or (labelled_ends(labels) and not self._has_name(cells))
            ):
                return labels, start + 1
            if any(map(self._is_node, cells[:3])) and count_filled(cells) > 1:
                if self._is_title(line, cells, sample[start + 1], width=0):
                    continue
                return [], start
            if not self._is_title(line, cells, sample[start + 1], width):
                return ([], start) if any(map(is_number, cells)) else (labels, start + 1)
        return [], len(sample) - 1

    @property
    def _labels_given(self) -> list[str]:
        return [end for end in self.given or () if isinstance(end, str)]

    def _has_name(self, cells: list[str]) -> bool:
        return any(map(self._is_name, cells))

    def _is_title(self, line: int, cells: list[str], below: Row, width: int) -> bool:
        if count_filled(cells) == 1:
            return not any(map(self._is_node, cells))
        if self._has_name(cells) or self._is_node(cells[0]) or not cells[0].strip():
            return False
        is_above_the_header = labelled_ends(below[1]) is not None and not self._has_name(below[1])
        is_apart = below[0] > line + 1 and not any(map(self._is_node, below[1]))
        return is_above_the_header or is_apart or count_filled(cells) < width - 1

    def _could_be_an_edge(self, header: list[str], first_row: list[str]) -> bool:
        """Unknown labels above agents' names may be two agents who are missing."""
        has_words = any(isinstance(key, str) for known in self.numberings for key in known)
        is_vouched_for = self.given or labelled_ends(header) or "" in header
        has_label_above_numbers = any(
            is_number(cell) and not self._is_name(cell) for cell in first_row[: len(header)]
        )
        return bool(header) and has_words and not (is_vouched_for or has_label_above_numbers)

    def _columns(
        self, header: list[str], body: list[list[str]], has_convention: bool
    ) -> tuple[int, int]:
        """The programs that split by spaces or tabs have the convention that ends come first."""
        margin = min(next(k for k, cell in enumerate(cells) if cell.strip()) for cells in body)
        width = min(map(len, body))
        is_numbered = width > margin + 2 and counts_up([cells[margin] for cells in body])
        if is_numbered and len(body[0]) == len(header) + 1:
            header = ["", *header]  # R leaves the row numbers' label out
        if self.given:
            return self._column_of(self.given[0], header), self._column_of(self.given[1], header)
        if named := labelled_ends(header):
            return named
        if self._is_matrix(body):
            raise _matrix_refusal(self.text)
        has_index = len(header) > margin + 2 and _ROW_NUMBERS.fullmatch(header[margin])
        first = margin + bool(has_index and (is_numbered or not header[margin]))
        if not header and has_convention:
            return first, first + 1
        free = [k for k in range(first, width) if not _NEVER_AN_END.fullmatch(_label(header, k))]
        candidates = self._columns_of_agents(free, body)
        if len(candidates) > 2:
            doubt = f"any two of the columns {', '.join(str(k + 1) for k in candidates)}"
            numbers = "the first column could number the rows, and " * (is_numbered and not header)
            raise ValueError(
                f"{self.text.path}: {numbers}{doubt} could be the ends; {_NAME_THE_ENDS}"
            )
        if len(candidates) == 2 and (header or self._has_name(body[0])):
            return candidates[0], candidates[1]
        return (free[0], free[1]) if len(free) > 1 else (first, first + 1)

    def _column_of(self, end: str | int, header: list[str]) -> int:
        if isinstance(end, int):
            return end - 1
        if (label := normalised(end).lower()) not in header:
            hint = checks.nearest(end, header) if header else "it has no header"
            raise ValueError(f"{self.text.path} has no column {end!r}; {hint}")
        return header.index(label)

    def _columns_of_agents(self, columns: list[int], body: list[list[str]]) -> list[int]:
        """Words that name agents count for more than numbers, which may be amounts."""
        keys = {k: {_key(cells[k]) for cells in body} for k in columns}
        names = {key for known in self.numberings for key in known}
        named = [k for k in columns if any(isinstance(key, str) for key in keys[k] & names)]
        if len(named) > 1:
            return named

        def has_ids(k: int) -> bool:
            numbers = [key for key in keys[k] if isinstance(key, int)]
            is_whole = not any(isinstance(key, str) and is_number(key) for key in keys[k])
            return is_whole and any(key in names or key <= self.agents for key in numbers)

        found = list(filter(has_ids, columns))
        return [k for k in found if k in found[:2] or keys[k] != {1}]  # all weights may be 1

    def _is_matrix(self, body: list[list[str]]) -> bool:
        """It is square and all numbers, apart from any first row and first column of labels."""
        for first_row, first_column in product((0, 1), repeat=2):
            rows = [list(filter(str.strip, cells[first_column:])) for cells in body[first_row:]]
            size = len(rows[0]) if rows else 0
            is_square = len(rows) == size or size > len(rows) >= _SAMPLE - 2
            if size < 3 or not is_square or any(len(row) != size for row in rows):
                continue
            values = {_key(cell) for row in rows for cell in row}
            is_typical = values <= {0, 1} or all(_key(row[k]) == 0 for k, row in enumerate(rows))
            are_numbers = all(is_number(str(value)) for value in values)
            if are_numbers and (is_typical or 3 < size == self.agents):
                return True
        return False

    def _collect(self, rows: Iterator[Row], columns: tuple[int, int], read_weight: Any) -> Ends:
        weights: list[str] = []
        numbers: dict[str, int] = {}
        places: list[str] = []
        ends, last, widths = array("q"), max(columns), set[int]()
        for line, cells in rows:
            if len(cells) not in widths:
                self._check_width(line, cells, last, widths)
            for column in columns:
                number = numbers.setdefault(cells[column], len(numbers))
                if number == len(places):
                    places.append(f"row {line}, column {column + 1}")
                ends.append(number)
            if read_weight:
                weights.append(read_weight(cells))
        return Ends(list(numbers), places, np.frombuffer(ends, np.int64).reshape(-1, 2), weights)

    def _check_width(self, line: int, cells: list[str], last: int, widths: set[int]) -> None:
        """Rows of many widths that hold only nodes list each agent's neighbours."""
        widths.add(len(cells))
        are_nodes = all(map(self._is_node, cells))
        is_ragged = are_nodes and len(widths) > 1 and max(widths) > 3 and not self.given
        if len(cells) <= last or is_ragged:
            raise ValueError(
                f"{self.text.path}, row {line}: an edge needs two columns. If the file lists each "
                f"agent's neighbours, {_CONVERT}"
            )


def _label(header: list[str], column: int) -> str:
    return header[column] if column < len(header) else ""
