"""The runs of a sweep: their points, their identities and their seeds."""

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks as checks
from ..history import LONG_NAMES

_TAKEN = {
    *LONG_NAMES,
    *("step", "product", "other_product", "recipe", "market", "agent"),
    *("replicate", "run", "seed", "run_seed", "failed", "error"),
}

Label = str | float | int | bool


class Grid:
    """Runs are numbered in the order of the parameters, with the replicate running fastest."""

    def __init__(self, parameters: Any, replicates: int, seed: int) -> None:
        checks.instance("parameters", parameters, Mapping, "a mapping such as {'nu': [0.1, 0.5]}")
        self.labels: dict[str, list[Label]] = {}
        self.values: dict[str, list[Any]] = {}
        for name, given in parameters.items():
            self.labels[name], self.values[name] = _axis(name, given)
        self.seed = seed
        self.shape = (*map(len, self.labels.values()), replicates)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def _pick(self, axes: dict[str, list[Any]], run: int) -> dict[str, Any]:
        picked, size = {}, len(self)
        for name, axis in axes.items():
            size //= len(axis)
            picked[name] = axis[run // size % len(axis)]
        return picked

    def point(self, run: int) -> dict[str, Any]:
        return self._pick(self.values, run)

    def identity(self, run: int) -> str:
        """The same in any grid that holds the run. Stored sweeps depend on this text."""
        labels = {name: _canonical(label) for name, label in self._pick(self.labels, run).items()}
        return json.dumps([self.seed, sorted(labels.items()), run % self.shape[-1]])

    def seed_of(self, run: int) -> int:
        digest = hashlib.blake2b(self.identity(run).encode(), digest_size=8).digest()
        return int.from_bytes(digest) >> 1

    def describe(self, run: int) -> str:
        labels = self._pick(self.labels, run) | {"replicate": run % self.shape[-1]}
        return ", ".join(f"{name}={label!r}" for name, label in labels.items())


def _canonical(label: Label) -> Label:
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _axis(name: Any, given: Any) -> tuple[list[Label], list[Any]]:
    if not isinstance(name, str) or not name.isidentifier():
        raise TypeError(f"parameters must be named like arguments, not {checks.brief(name)}")
    if name in _TAKEN:
        raise ValueError(f"the name {name!r} is taken in the result; call the parameter otherwise")
    where = f"parameters[{name!r}]"
    if hasattr(given, "dims"):
        given = given.values
    keys = given if isinstance(given, Mapping) else checks.listed(where, given, "values")
    labels = [key.item() if isinstance(key, np.generic) else key for key in keys]
    if not labels:
        raise ValueError(f"{where} is empty")
    kinds = {float if type(label) is int else type(label) for label in labels}
    if len(kinds) > 1 or not kinds <= {float, str, bool}:
        raise TypeError(
            f"{where} must be all numbers, all strings or all booleans; "
            "give other values as a mapping from a label to each"
        )
    if len(set(labels)) < len(labels) or any(label != label for label in labels):
        raise ValueError(f"{where} repeats a value or holds NaN; use replicates for repeats")
    return labels, list(given.values()) if isinstance(given, Mapping) else labels
