"""A network as a text file with an edge in each row, as pandas, NumPy, networkx, Gephi, SNAP and
KONECT write it. docs/reference/formats.md says how its ends are matched with agents."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .atomic import PathLike
from .csv_table import DELIMITERS, Row, rows_of
from .naming_columns import counts_up
from .numerals import is_number
from .table import ERROR_CELL, normalised
from .text import Text, read_text

_SAMPLE = 100  # rows
_FIRST_END = re.compile(r"(source|src|from)[ _.-]?(node|agent)?[ _.-]?(id)?")
_SECOND_END = re.compile(r"(target|dst|dest|to)[ _.-]?(node|agent)?[ _.-]?(id)?")
_ROW_NUMBERS = re.compile(r"|unnamed: 0|index|#|(edge[ _-]?)?id")
_WHOLE = re.compile(r"\+?(\d{1,30})([.,]0*)?")
_SCIENTIFIC = re.compile(r"\+?\d([.,]\d*)?[eE]\+?(0?\d|1[0-5])")

Numbering = dict[str | int, int]


class Ends(NamedTuple):
    """The different cells that stand for nodes, and the edges among them."""

    cells: list[str]
    places: list[str]  # where each first occurs
    edges: NDArray[np.int64]


def read_edges(path: PathLike, agents: int, namings: Sequence[Sequence[str]]) -> NDArray[np.int64]:
    """Pairs of agents' positions. `namings` are the lists of names or ids that the agents have."""
    text = read_text(path)
    numberings = [{_key(name): agent for agent, name in enumerate(names)} for names in namings]
    meant = "name" if namings else f"number, 0 to {agents - 1}"
    ends = _read_ends(text, numberings)
    if ends is None:
        raise ValueError(f"{path} holds no edges: a row needs two columns, each an agent's {meant}")
    keys = list(map(_key, ends.cells))
    readings = {
        tuple(known[key] for key in keys) for known in numberings if known.keys() >= {*keys}
    }
    if len(readings) > 1:
        raise ValueError(
            f"{path}: its nodes fit both the agents' names and their ids, which differ"
        )
    if readings:
        return np.array(readings.pop())[ends.edges]
    known = max(numberings, key=lambda known: len(known.keys() & keys), default={})
    if not known.keys() & keys and not any(isinstance(key, int) for key in known):
        known = _by_number(keys, agents, text.content.startswith("%"), ranked=not namings)
    for key, cell, place in zip(keys, ends.cells, ends.places, strict=True):
        if key not in known:
            count = "" if namings else f", and the file has {len(set(keys)):,} nodes"
            raise ValueError(f"{path}, {place}: {cell.strip()!r} is no agent's {meant}{count}")
    return np.array([known[key] for key in keys])[ends.edges]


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


def _read_ends(text: Text, numberings: list[Numbering]) -> Ends | None:
    if re.match(r"%\s*bip\b", text.content):
        raise ValueError(
            f"{text.path} is bipartite, with two sets of numbers; give each node its own"
        )
    for delimiter in DELIMITERS + " ":
        rows = _without_comments(rows_of(text, delimiter), numberings)
        if text.content.startswith("%%MatrixMarket"):
            next(rows, None)  # the sizes
        start = list(islice(rows, _SAMPLE))
        if found := _find_columns(text, start, numberings):
            skipped, columns = found
            return _collect(text, chain(start[skipped:], rows), columns)
    return None


def _is_node(cell: str, numberings: list[Numbering]) -> bool:
    key = _key(cell)
    return isinstance(key, int) or any(key in known for known in numberings)


def _without_comments(rows: Iterator[Row], numberings: list[Numbering]) -> Iterator[Row]:
    for line, cells in rows:
        first = cells[0]
        is_error = first.startswith("#") and first.strip("# ") and ERROR_CELL.fullmatch(first)
        if not first.startswith(("#", "%")) or is_error or _is_node(first, numberings):
            yield line, cells


def _find_columns(
    text: Text, start: list[Row], numberings: list[Numbering]
) -> tuple[int, tuple[int, int]] | None:
    """How many rows are titles or a header, and the two columns of the ends."""
    header: list[str] = []
    skipped = 0
    for _, cells in start:
        labels = [normalised(cell).lower() for cell in cells]
        is_pandas_header = labels[:3] == ["", "0", "1"]
        if is_pandas_header or not any(_is_node(cell, numberings) for cell in cells[:3]):
            if header and len(cells) >= len(header) and _has_ends(header):
                break  # a row of unknown names
            header = labels if sum(map(bool, labels)) > 1 else header
        elif sum(map(bool, labels)) > 1 or header:
            break
        skipped += 1
    else:
        return None
    body = [cells for _, cells in start[skipped:]]
    columns = _columns_of(text, header, body, numberings)
    has_edge = any(
        len(cells) > max(columns) and all(_is_node(cells[k], numberings) for k in columns)
        for cells in body
    )
    return (skipped, columns) if has_edge else None


def _has_ends(header: list[str]) -> bool:
    return any(map(_FIRST_END.fullmatch, header)) and any(map(_SECOND_END.fullmatch, header))


def _columns_of(
    text: Text, header: list[str], body: list[list[str]], numberings: list[Numbering]
) -> tuple[int, int]:
    margin = min(next((k for k, cell in enumerate(cells) if cell.strip()), 0) for cells in body)
    is_numbered = min(map(len, body)) > margin + 2 and counts_up([cells[margin] for cells in body])
    if is_numbered and len(body[0]) == len(header) + 1:
        header = ["", *header]  # R leaves the row numbers' label out
    if _has_ends(header):
        first, second = (
            next(k for k, label in enumerate(header) if end.fullmatch(label))
            for end in (_FIRST_END, _SECOND_END)
        )
        return first, second
    if len(header) > margin + 2 and _ROW_NUMBERS.fullmatch(header[margin]):
        if is_numbered or not header[margin]:
            return margin + 1, margin + 2
    elif is_numbered and not header and len(body) > 2:
        third = {cells[margin + 2] for cells in body}
        are_ids = not any(is_number(cell) and not cell.strip().isdecimal() for cell in third)
        is_csv = "," in text.content[:1000]
        if is_csv and are_ids and len(third) > 1 and all(_is_node(c, numberings) for c in third):
            raise ValueError(
                f"{text.path}: the first column could number the rows, or be an edge's end; "
                "add a header that calls the two ends source and target"
            )
    return margin, margin + 1


def _collect(text: Text, rows: Iterator[Row], columns: tuple[int, int]) -> Ends:
    numbers: dict[str, int] = {}
    places: list[str] = []
    ends = array("q")
    for line, cells in rows:
        if len(cells) <= max(columns):
            raise ValueError(f"{text.path}, row {line}: an edge needs two columns")
        for column in columns:
            number = numbers.setdefault(cells[column], len(numbers))
            if number == len(places):
                places.append(f"row {line}, column {column + 1}")
            ends.append(number)
    return Ends(list(numbers), places, np.frombuffer(ends, np.int64).reshape(-1, 2))
