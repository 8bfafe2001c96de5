"""The runs of a sweep: their points, their identities and their seeds."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sized
from typing import Any, NamedTuple

import numpy as np

from .._support import checks

MOST_RUNS = 10**7
# These were refused from the start. A newer variable gives way to a parameter of its name.
_TAKEN = {
    *("step", "product", "other_product", "recipe", "market", "agent"),
    *("replicate", "run", "seed", "run_seed", "failed", "error"),
    *("log_total", "mean_log_price", "var_log_price", "log_fundamental_price", "trade_share"),
    *("trades", "capped_share", "roundoff_share", "largest_gain", "closing_price"),
    *("log_closing_price", "volume_share", "maker_profit", "maker_asset", "maker_cash"),
    *("recipe_share", "pair_trades", "spread", "log_inventory", "log_price"),
}

Label = str | float | int | bool


class PlannedRun(NamedTuple):
    """All that a worker needs to know of one run."""

    number: int
    seed: int
    point: dict[str, Any]


def require_few_runs(count: int, what: str) -> None:
    if count > MOST_RUNS:
        raise ValueError(f"{what} asks for {count:,} runs, and a sweep takes at most {MOST_RUNS:,}")


class Grid:
    """Runs are numbered in the order of the parameters, with the replicate running fastest."""

    def __init__(self, parameters: Any, replicates: int, seed: int, common_seeds: bool) -> None:
        require_few_runs(replicates, "replicates")
        self.replicates, self.seed, self.common_seeds = replicates, seed, common_seeds
        self.labels: dict[str, list[Label]] = {}  # by parameter
        self.values: dict[str, list[Any]] = {}  # what the factory gets for each label
        self.axes: dict[str, Any] = self._read(parameters) | {"replicate": range(replicates)}
        self.shape = tuple(map(len, self.axes.values()))
        self._size = math.prod(self.shape)
        require_few_runs(self._size, "the grid")
        self._last_text: tuple[int | None, str] = -1, ""  # a point, and how its runs' texts begin

    def _read(self, parameters: Any) -> dict[str, Any]:
        wording = "a mapping such as {'nu': [0.1, 0.5]}, or a DataFrame of points"
        checks.instance("parameters", parameters, Mapping, wording)
        sizes = (_length(given) for given in parameters.values() if isinstance(given, Sized))
        require_few_runs(self.replicates * math.prod(sizes), "the grid")
        for name, given in parameters.items():
            self.labels[name], self.values[name] = _axis(name, given)
        return dict(self.labels)

    def __len__(self) -> int:
        return self._size

    def coordinates(self) -> dict[str, Any]:
        return self.axes

    def _pick(self, axes: dict[str, list[Any]], run: int) -> dict[str, Any]:
        picked, size = {}, len(self)
        for name, axis in axes.items():
            size //= len(axis)
            picked[name] = axis[run // size % len(axis)]
        return picked

    def run(self, number: int) -> PlannedRun:
        return PlannedRun(number, self.seed_of(number), self._pick(self.values, number))

    def identity(self, run: int) -> str:
        """The same in any grid that holds the run. Stored sweeps depend on this text."""
        return self._text(run // self.replicates, run % self.replicates)

    def _text(self, point: int | None, replicate: int) -> str:
        """Return the JSON of the seed, the point's labels and the replicate."""
        known, start = self._last_text
        if known != point:
            picked = {} if point is None else self._pick(self.labels, point * self.replicates)
            labels = sorted((name, _canonical(label)) for name, label in picked.items())
            start = json.dumps([self.seed, labels]).removesuffix("]")
            self._last_text = point, start
        return f"{start}, {replicate}]"

    def seed_of(self, run: int) -> int:
        text = self._text(None, run % self.replicates) if self.common_seeds else self.identity(run)
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()) >> 1

    def varied(self, runs: list[int], most: int) -> list[int]:
        """A few of them, which differ in as many parameters' values as they can."""
        labels = {run: self._pick(self.labels, run).items() for run in runs}
        seen: set[tuple[str, Label]] = set()
        chosen = list(dict.fromkeys(runs[:1] + runs[-1:]))
        while 0 < len(chosen) < most:
            seen.update(item for run in chosen for item in labels[run])
            news = {run: len(own - seen) for run, own in labels.items()}
            if not (most_news := max(news.values())):
                break
            best = (run for run in runs if news[run] == most_news)
            chosen.append(max(best, key=lambda run: min(abs(run - other) for other in chosen)))
        return chosen

    def describe(self, run: int) -> str:
        labels = self._pick(self.labels, run) | {"replicate": run % self.replicates}
        return ", ".join(f"{name}={label!r}" for name, label in labels.items())


class Points(Grid):
    """A point in each row of a DataFrame. It has the seeds that it would have in a grid."""

    def _read(self, parameters: Any) -> dict[str, Any]:
        if "point" in parameters:
            raise ValueError("the name 'point' is taken in the result; call the column otherwise")
        if parameters.empty or not parameters.columns.is_unique:
            raise ValueError("the table of points needs rows, and columns with different names")
        require_few_runs(self.replicates * len(parameters), "the table of points")
        for name, column in parameters.items():
            if column.isna().any():
                row = column.index[column.isna()][0]
                raise ValueError(f"the table of points has no value of {name!r} in row {row}")
            self.labels[name] = self.values[name] = _labels(name, column.tolist())
        self._repeats = parameters.groupby(list(parameters), observed=True).cumcount().to_numpy()
        index = parameters.index.tolist()
        is_plain = parameters.index.is_unique and set(map(type, index)) in ({int}, {str})
        return {"point": index if is_plain else range(len(index))}

    def coordinates(self) -> dict[str, Any]:
        return self.axes | {name: ("point", labels) for name, labels in self.labels.items()}

    def _pick(self, axes: dict[str, list[Any]], run: int) -> dict[str, Any]:
        return {name: column[run // self.replicates] for name, column in axes.items()}

    def identity(self, run: int) -> str:
        """A row that repeats an earlier one is another run."""
        repeats = self._repeats[run // self.replicates]
        return super().identity(run) + (f" {repeats}" if repeats else "")


def _length(values: Any) -> int:
    """len() overflows for a long range, and fails for an array without axes."""
    if isinstance(values, range):
        return max(0, -((values.start - values.stop) // values.step))
    return len(values) if getattr(values, "ndim", 1) else 1


def _canonical(label: Label) -> Label:
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _axis(name: Any, given: Any) -> tuple[list[Label], list[Any]]:
    where = f"parameters[{name!r}]"
    if hasattr(given, "dims"):
        given = given.values
    labels = _labels(
        name, given if isinstance(given, Mapping) else checks.listed(where, given, "values")
    )
    if len(set(labels)) < len(labels) or any(label != label for label in labels):
        raise ValueError(f"{where} repeats a value or holds NaN; use replicates for repeats")
    return labels, list(given.values()) if isinstance(given, Mapping) else labels


def _labels(name: Any, keys: Iterable[Any]) -> list[Label]:
    if not isinstance(name, str) or not name.isidentifier():
        raise TypeError(f"parameters must be named like arguments, not {checks.brief(name)}")
    if name in _TAKEN:
        raise ValueError(f"the name {name!r} is taken in the result; call the parameter otherwise")
    where = f"parameters[{name!r}]"
    labels = [key.item() if isinstance(key, np.generic) else key for key in keys]
    if not labels:
        raise ValueError(f"{where} is empty")
    kinds = {float if type(label) is int else type(label) for label in labels}
    if len(kinds) > 1 or not kinds <= {float, str, bool}:
        raise TypeError(
            f"{where} must be all numbers, all strings or all booleans; "
            "give other values as a mapping from a label to each"
        )
    return labels
