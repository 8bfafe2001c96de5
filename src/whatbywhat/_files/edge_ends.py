"""The labels by which a table of edges marks the two columns of their ends."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

from .table import normalised

_ENDS = [
    ("source|src|from|origin|sender", "target|dst|dest|destination|to|receiver|recipient"),
    ("lender|creditor", "borrower|debtor"),
    ("exporter|reporter", "importer|partner"),
    ("seller|supplier", "buyer|customer"),
    ("ego", "alter"),
    ("u", "v"),
    ("i", "j"),
    ("(node|agent|id)[ _.-]?[1a]", "(node|agent|id)[ _.-]?[2b]"),
]
_SUFFIX = r"[ _.-]?(node|agent|bank|firm)?[ _.-]?(id|name|code)?"


def labelled_ends(labels: Sequence[str]) -> tuple[int, int] | None:
    """Return the two columns, if the labels leave no doubt of them."""
    spellings = [normalised(label).lower() for label in labels]
    for patterns in _ENDS:
        firsts, seconds = (
            [k for k, label in enumerate(spellings) if re.fullmatch(f"({one}){_SUFFIX}", label)]
            for one in patterns
        )
        if firsts and seconds:
            return firsts[0], seconds[0]
    return None


def warn_of_unused_numbers(columns: list[Any]) -> None:
    """Columns of numbers beside the ends may have been meant as the weights."""
    if columns:
        warnings.warn(
            f"every edge of the network weighs 1, and its column {columns[0]!r} is not used; if "
            f"that holds the weights, give Network(..., weight={columns[0]!r})",
            UserWarning,
            stacklevel=2,
        )
