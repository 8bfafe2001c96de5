"""A network as a CSV file with the two ends of an edge in each row."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .atomic import PathLike
from .table import DELIMITERS, normalised, rows_of
from .text import read_text


def read_edges(path: PathLike, agents: int, names: Sequence[str] | None) -> NDArray[np.int64]:
    """Ends are agents' names if they have any, else their numbers. A header is optional."""
    text = read_text(path)
    known = {name: agent for agent, name in enumerate(names or map(str, range(agents)))}
    delimiter = max(DELIMITERS + " ", key=lambda mark: (mark in text.content) * (1 + (mark != " ")))
    edges: list[int] = []
    for line, cells in rows_of(text, delimiter):
        ends = [normalised(cell) for cell in cells[:2]]
        if not edges and not any(end in known or end.isdigit() for end in ends):
            continue
        if len(ends) < 2:
            raise ValueError(f"{path}, row {line}: an edge needs two columns")
        for column, end in enumerate(ends, 1):
            if end not in known:
                meant = "name" if names else f"number, 0 to {agents - 1}"
                raise ValueError(
                    f"{path}, row {line}, column {column}: {end!r} is no agent's {meant}"
                )
            edges.append(known[end])
    return np.array(edges, dtype=np.int64).reshape(-1, 2)
