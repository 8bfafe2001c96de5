"""A network as a CSV file with the two ends of an edge in each row."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from .atomic import PathLike
from .table import DELIMITERS, normalised, rows_of
from .text import Text, read_text


def read_edges(path: PathLike, agents: int, names: Sequence[str] | None) -> NDArray[np.int64]:
    """Ends are agents' names if they have any, else their numbers. A header is optional."""
    text = read_text(path)
    known = {name: agent for agent, name in enumerate(names or map(str, range(agents)))}
    meant = "name" if names else f"number, 0 to {agents - 1}"
    delimiter = next((mark for mark in DELIMITERS + " " if _splits(text, mark, known)), None)
    if delimiter is None:
        raise ValueError(f"{path} holds no edges: a row needs two columns, each an agent's {meant}")
    edges: list[int] = []
    headed = False
    for line, cells in rows_of(text, delimiter):
        ends = [normalised(cell) for cell in cells[:2]]
        if not (edges or headed or any(end in known or end.isdigit() for end in ends)):
            headed = len(ends) == 2 and all(ends)  # or else it is a title
            continue
        if len(ends) < 2:
            raise ValueError(f"{path}, row {line}: an edge needs two columns")
        for column, end in enumerate(ends, 1):
            if end not in known:
                raise ValueError(
                    f"{path}, row {line}, column {column}: {end!r} is no agent's {meant}"
                )
            edges.append(known[end])
    return np.array(edges, dtype=np.int64).reshape(-1, 2)


def _splits(text: Text, delimiter: str, known: dict[str, int]) -> bool:
    return any(
        len(cells) > 1 and all(normalised(cell) in known for cell in cells[:2])
        for _, cells in islice(rows_of(text, delimiter), 100)
    )
