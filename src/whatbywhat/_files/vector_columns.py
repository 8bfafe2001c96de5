"""Columns labelled x[0], x[1] and so on, which `to_dataframe` writes for a vector attribute x."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from .._support.labels import BY_POSITION
from .._support.references import Labelled
from .._support.tables import NUMERIC

_ITEM = re.compile(r"(.+?)\[(.+)\]", re.DOTALL)


def with_vectors_joined(columns: dict[str, Any]) -> dict[str, Any]:
    """A lone column with a word in brackets, such as mass[kg], stays as it is."""
    items: dict[str, dict[str, str]] = defaultdict(dict)  # by vector and label, the column's name
    for name, values in columns.items():
        found = _ITEM.fullmatch(name)
        if found and np.ndim(values) == 1 and np.asarray(values).dtype.kind in NUMERIC:
            items[found[1]][found[2]] = name
    vectors = {
        next(iter(own.values())): (name, own)
        for name, own in items.items()
        if name not in columns and (len(own) > 1 or "0" in own)
    }
    joined, used = {}, {column for _, own in vectors.values() for column in own.values()}
    for name, values in columns.items():
        if name in vectors:
            vector, own = vectors[name]
            joined[vector] = _vector({label: columns[column] for label, column in own.items()})
        elif name not in used:
            joined[name] = values
    return joined


def _vector(by_label: dict[str, Any]) -> Any:
    positions = list(map(str, range(len(by_label))))
    if set(by_label) == set(positions):
        return np.column_stack([by_label[position] for position in positions])
    labels: list[Any] = list(by_label)
    if all(label.isdecimal() and label == str(int(label)) for label in labels):
        labels = list(map(int, labels))
    return Labelled.of(np.column_stack(list(by_label.values())), [BY_POSITION, labels])
