"""The distribution of an attribute, as the overview and the explorer draw it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .checks import Floats

_MOST_BINS = 50
_LONG_TAIL = 50  # the largest value over the median, from which logarithms show more


class Histogram(NamedTuple):
    label: str  # of the values
    edges: Floats
    shares: Floats  # of all agents, of whom those without a number are in no bin


def histogram_of(name: str, values: NDArray[Any]) -> Histogram:
    """Whole numbers get bins of a whole width, so that no bin holds more of them than another."""
    numbers, is_whole = values[np.isfinite(values)].astype(float), values.dtype.kind != "f"
    if not len(numbers):
        return Histogram(name, np.array([0.0, 1.0]), np.zeros(1))
    if not is_whole and numbers.min() > 0 and numbers.max() / _LONG_TAIL > np.median(numbers):
        name, numbers = f"log10 of {name}", np.log10(numbers)
    low, high = numbers.min(), numbers.max()
    if is_whole or low == high:
        width = max(np.ceil((high - low + 1) / _MOST_BINS), np.ceil(abs(low) * 1e-9))
        edges = low - 0.5 + width * np.arange((high - low) // width + 2)
    else:
        count = int(np.clip(np.sqrt(len(numbers)), 5, _MOST_BINS))
        edges = np.unique(2 * np.linspace(low / 2, high / 2, count + 1))  # halves cannot overflow
        edges = np.unique([low, *edges[1:-1], high])
    return Histogram(name, edges, np.histogram(numbers, edges)[0] / len(values))
