"""The box of parameters that a study explores."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import checks, spec
from .._support.checks import Floats
from ..history.dataset import new_frame

if TYPE_CHECKING:
    import pandas as pd

Bounds = Mapping[str, Sequence[float]]


class Box:
    """Studies work in the unit cube, which this maps to the parameters."""

    def __init__(self, factory: Any, bounds: Any) -> None:
        checks.instance("bounds", bounds, Mapping, "a mapping such as {'nu': (0.1, 0.9)}")
        if not bounds:
            raise ValueError("bounds is empty")
        accepted = spec.signature_of(checks.function("factory", factory)).parameters
        whole = {name for name, known in accepted.items() if known.annotation in (int, "int")}
        self.names: list[str] = list(bounds)
        self.is_whole = np.array([n in whole or isinstance(bounds[n], range) for n in bounds])
        ends = map(_ends, self.names, bounds.values(), self.is_whole)
        self.low, self.high = np.array(list(ends)).T
        # Each whole number gets an equal share of the cube's edge.
        self.width: Floats = self.high - self.low + self.is_whole

    def __len__(self) -> int:
        return len(self.names)

    def scaled(self, unit: Floats) -> Floats:
        values = self.low + unit * self.width
        values = np.where(self.is_whole, np.floor(values), values)
        return np.asarray(np.clip(values, self.low, self.high))

    def frame(self, points: Floats) -> "pd.DataFrame":
        columns = zip(self.names, points.T, self.is_whole, strict=True)
        return new_frame({name: own.astype(int) if whole else own for name, own, whole in columns})


def _ends(name: str, given: Any, is_whole: bool) -> tuple[float, float]:
    where = f"bounds[{name!r}]"
    if isinstance(given, range):
        if given.step != 1:
            raise ValueError(f"{where} must be a range in steps of 1")
        given = given.start, given.stop - 1
    ends = checks.listed(where, given, "two numbers")
    if len(ends) != 2:
        raise ValueError(f"{where} must be (low, high), not {checks.brief(given)}")
    low, high = (checks.number(where, end, checks.FINITE) for end in ends)
    if not 0 < high - low < np.inf:
        raise ValueError(f"{where} must have its low end below its high one, not {given}")
    if is_whole and not (low.is_integer() and high.is_integer()):
        raise ValueError(f"{where} must be whole numbers, as the factory takes an int")
    return low, high
