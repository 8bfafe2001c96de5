"""Signs that a worker cannot do its work because it is a fork.

A fork has none of its parent's other threads. A library that had started some, as Polars does,
waits for them for ever, and Numba ends the process if it had started OpenMP's.
"""

import sys
from contextlib import suppress
from pathlib import Path
from time import monotonic

_LOOKS = 4  # a second apart, in which a deadlocked worker shows no sign of life


class ForkUnsafe(Exception):
    """The batch should run on a thread of the calling process instead."""


def numba_uses_openmp() -> bool:
    with suppress(KeyError, ValueError):  # it is not imported, or has run nothing in parallel
        return bool(sys.modules["numba"].threading_layer() == "omp")
    return False


class Idleness:
    """Watches a worker that has been given a batch. A false alarm costs only time."""

    def __init__(self, process: int | None) -> None:
        self.folder = Path(f"/proc/{process}")
        self.looked_at, self.idle_looks = monotonic(), 0
        self.times: list[str] = []

    def is_deadlocked(self) -> bool:
        if monotonic() - self.looked_at < 1:
            return False
        self.looked_at, waiting_in = monotonic(), "0"  # as where the system does not say
        try:
            state, *fields = (self.folder / "stat").read_text().rpartition(")")[2].split()
        except OSError:
            return False
        with suppress(OSError):
            waiting_in = (self.folder / "wchan").read_text()
        times, self.times = self.times, fields[10:14]  # on the CPU: its own, and its children's
        is_locked = state == "S" and ("futex" in waiting_in or waiting_in == "0")
        self.idle_looks = self.idle_looks + 1 if is_locked and times == self.times else 0
        return self.idle_looks >= _LOOKS - 1
